//! Files that are compiled in parts, through each command.

use crate::process::Folder;

const MACROS: &str = "(define-syntax pairs (syntax-rules () ((_ (a ...) ...) '((a ...) ...))))";
const LIBRARY: &str = "(define-library (answer) (export answer) (import (scheme base)) (begin (define answer 42)))";

#[test]
fn a_bytecode_file_has_what_its_later_parts_import_and_include() {
    let program = "(load \"macros.scm\") (import (answer)) (include \"end.scm\") (write (pairs () (1)))";
    let sources = [("a.scm", program), ("answer.sld", LIBRARY), ("end.scm", "(write answer)")];
    let folder = Folder::with(&[sources[0], sources[1], sources[2], ("macros.scm", MACROS)]);
    folder.run(&["compile", "a.scm", "-o", "a.tjb"]).prints("").tells("unless an earlier `load` or `eval`");
    sources.iter().for_each(|(name, _)| std::fs::remove_file(folder.path(name)).unwrap());
    folder.run(&["a.tjb"]).prints("42(() (1))");
}

#[test]
fn listings_show_every_part() {
    let folder = Folder::with(&[("a.scm", "(eval 1) (define (after-the-eval) 2)")]);
    assert!(folder.run(&["disasm", "a.scm"]).stdout.contains("after-the-eval"));
    folder.run(&["--dump=bytecode", "a.scm"]).prints("").tells("after-the-eval");
}

#[test]
fn nothing_runs_if_an_error_is_certain() {
    for program in [
        "(display 1) (let ((x)) x)",
        "(display 1) (eval 2) (display \"never closed)",
        "(import (scheme base) (scheme write) (scheme eval)) (display (eval 1)) (let ((x)) x)",
    ] {
        let folder = Folder::with(&[("a.scm", program)]);
        assert_eq!(folder.run(&["a.scm"]).fails(1, "a.scm:1:").stdout, "", "{program}");
    }
    assert_eq!(Folder::with(&[]).run(&["eval", "(display 1) (let ((x)) x)"]).fails(1, "malformed").stdout, "");
}

#[test]
fn an_entry_sees_what_it_has_loaded() {
    let folder = Folder::with(&[("macros.scm", MACROS)]);
    folder.run(&["eval", "(load \"macros.scm\") (pairs ())"]).prints("(())\n");
    let entries = "(define (f) (square 3))\n(define (square x) 'mine)\n(define write #f)\n(f)\n";
    folder.feed(&[], entries).prints("mine\n");
}
