//! Procedural macros under each command. `tests/programs/macros` has what they mean.

use crate::process::{Folder, await_stderr, finish, press_ctrl_c};

const LIBRARY: &str = "
    (define-library (tables)
      (export squares)
      (import (scheme base) (srfi 1) (srfi 211 syntax-case))
      (begin
        (define (up-to n) (map square (iota n)))
        (define-syntax squares (lambda (form) (syntax-case form () ((_ n) #`'#,(up-to #'n)))))))";

#[test]
fn compiling_runs_transformers_and_nothing_else() {
    let closed = "(import (scheme base) (scheme write) (tables)) (display 'ran) (display (squares 3))";
    let open = "(import (scheme base) (scheme write) (tables)) (display 'ran)
                (define-macro (last x) `(cddr ,x)) (display (cons 0 (cons 1 (last (squares 3)))))";
    for program in [closed, &open.replace("(import (scheme base) (scheme write) (tables))", "#t (import (tables))")] {
        let folder = Folder::with(&[("main.scm", program), ("tables.sld", LIBRARY)]);
        folder.run(&["compile", "main.scm", "-o", "main.tjb"]).prints("");
        let listing = folder.run(&["disasm", "main.scm"]).stdout;
        assert!(listing.contains("(0 1 4)") && !listing.starts_with("ran"), "{listing}");
        std::fs::remove_file(folder.path("tables.sld")).unwrap();
        folder.run(&["main.tjb"]).prints("ran(0 1 4)");
    }
}

#[test]
fn a_transformer_that_never_ends_is_an_error_at_the_use() {
    let program = "(define (spin n) (if (< n 0) n (spin n)))\n(define-macro (stuck) (list (spin 1)))\n(list (stuck))";
    let outcome = Folder::with(&[("main.scm", program)]).run(&["main.scm"]);
    outcome.fails(1, "in the macro `stuck`").tells("5 s").tells("--> main.scm:3:7").tells("spin at main.scm:1");
}

#[test]
fn a_transformer_that_passes_a_limit_is_an_error_at_the_use() {
    let folder = Folder::with(&[
        ("heap.scm", "(define-macro (m) (let loop ((x '())) (loop (cons x x))))\n(m)"),
        ("stack.scm", "(define-macro (m) (let deeper () (list (deeper))))\n(m)"),
        ("again.scm", "(define-macro (m) '(list (m)))\n(m)"),
    ]);
    folder.run(&["--max-heap", "16M", "heap.scm"]).fails(1, "heap");
    folder.run(&["--max-stack", "1M", "stack.scm"]).fails(1, "stack");
    folder.run(&["again.scm"]).fails(1, "again.scm:2:1");
}

#[test]
fn ctrl_c_and_exit_end_a_transformer() {
    let program = "(define-macro (m) (display \"in\\n\" (current-error-port)) (let loop () (loop))) (m)";
    let folder = Folder::with(&[("main.scm", program), ("exit.scm", "(define-macro (m) (exit 7)) (m)")]);
    let mut child = folder.command(&["main.scm"]).spawn().unwrap();
    assert_eq!(await_stderr(&mut child), "in\n");
    press_ctrl_c(&child);
    assert_eq!(finish(child, "").status, Some(130));
    assert_eq!(folder.run(&["exit.scm"]).status, Some(7));
}

#[test]
fn the_repl_outlives_a_failed_transformer() {
    let input = "(define n 0)\n(define-macro (m x) (set! n (+ n 1)) (car x))\n(m 5)\n(m (6))\nn\n";
    Folder::with(&[]).feed(&[], input).prints("6\n2\n").tells("in the macro `m`: car: expected a pair");
}
