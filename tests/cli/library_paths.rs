//! Where a library is found: among the built-in ones, by `-I`, by `TRACEJIT_PATH`, or beside the program.

use crate::process::{Folder, Outcome, finish};

fn library(name: &str, value: &str) -> String {
    format!("(define-library ({name}) (export origin) (import (scheme base)) (begin (define origin '{value})))")
}

fn run_with_path(folder: &Folder, path: &str, arguments: &[&str]) -> Outcome {
    finish(folder.command(arguments).env("TRACEJIT_PATH", path).spawn().unwrap(), "")
}

#[test]
fn the_option_comes_before_the_variable_and_that_before_the_program() {
    let folder = Folder::with(&[
        ("main.scm", "(import (scheme write) (mine)) (write origin)"),
        ("mine.sld", &library("mine", "beside")),
        ("a/mine.sld", &library("mine", "a")),
        ("b/mine.sld", &library("mine", "b")),
    ]);
    run_with_path(&folder, "", &["main.scm"]).prints("beside");
    run_with_path(&folder, "missing::b:a", &["main.scm"]).prints("b");
    run_with_path(&folder, "b", &["-I", "a", "main.scm"]).prints("a");
    run_with_path(&folder, "b", &["eval", "(import (mine)) origin"]).prints("b\n");
    run_with_path(&folder, "b", &["compile", "main.scm", "-o", "main.tjb"]).prints("");
    run_with_path(&folder, "a", &["main.tjb"]).prints("b");
}

#[test]
fn a_file_wins_over_a_library_that_was_not_always_built_in() {
    let program = "(import (scheme base) (scheme write) (srfi 1) (srfi 14) (srfi 13))
                   (write (list origin (iota 2) (string-trim \" a\")))";
    let folder = Folder::with(&[
        ("main.scm", program),
        ("lib/srfi/1.sld", "(never read"),
        ("lib/srfi/14.sld", &library("srfi 14", "own")),
    ]);
    let expected = "(own (0 1) \"a\")";
    folder.run(&["-I", "lib", "main.scm"]).prints(expected);
    run_with_path(&folder, "lib", &["main.scm"]).prints(expected);
    folder.run(&["compile", "-I", "lib", "main.scm", "-o", "main.tjb"]).prints("");
    std::fs::remove_dir_all(folder.path("lib")).unwrap();
    folder.run(&["main.tjb"]).prints(expected);
}

#[test]
fn a_program_may_define_a_library_that_was_not_always_built_in() {
    let program = library("scheme list", "own") + "(import (scheme write) (scheme list)) (write origin)";
    Folder::with(&[("main.scm", &program)]).run(&["main.scm"]).prints("own");
}

#[test]
fn the_features_name_exactly_the_built_in_srfis() {
    let program = "
        (define (holds? test) (eval `(cond-expand (,test #t) (else #f))))
        (do ((n 0 (+ n 1))) ((= n 300))
          (unless (eq? (holds? (string->symbol (string-append \"srfi-\" (number->string n))))
                       (holds? `(or (library (srfi ,n)) (library (srfi ,n syntax-case)))))
            (display n)))
        (holds? 'srfi-115)";
    Folder::with(&[]).run(&["eval", program]).prints("#t\n");
}
