//! `tracejit update` tells what a patch has lost or left behind.

use crate::running::Program;

const LOOP: &str = "(define (serve) (do () ((eof-object? (read-line))) (write (answer)) (newline))) (serve)";

fn tally(seen: &str) -> String {
    format!(
        "(define-library (tally) (export answer) (import (scheme base) (tracejit update))
               (begin (define seen {seen}) (define limit 5) (define names '(a b)) (define table (vector 0))
                      (define (answer) (set! seen (cons 1 seen)) (length seen))))"
    )
}

#[test]
fn a_library_that_starts_afresh_has_lost_its_state() {
    let main = format!("(import (scheme base) (scheme write) (tally)) {LOOP}");
    let mut program = Program::start_with(&[], &main, &[("tally.sld", &tally("'()"))]);
    assert_eq!(program.ask(""), "1");
    program
        .update(&[], &tally("(previous seen '())"))
        .says(0, &["warning: this resets the state in `(tally) table`\n"]);
    assert_eq!(program.ask(""), "2");
    program.update(&[], &tally("'()")).says(0, &["resets the state in `(tally) seen`, `(tally) table`\n"]);
    assert_eq!(program.ask(""), "1");
}

#[test]
fn old_code_may_stay_active_or_stored() {
    let main = format!(
        "(define (greet) 1) (define (passed) 2) (define (called) 3) (define routes (list (vector greet)))
         (define (answer) (map (lambda (f) (f)) (list passed called))) {LOOP}"
    );
    let mut program = Program::start(&[], &main);
    assert_eq!(program.ask(""), "(2 3)");
    program.update(&[], "(define (serve) 0)").says(0, &["warning: the old code of `serve` is still active"]);
    program.update(&[], "(define (greet) 0)").says(0, &["warning: the old `greet` is still stored in `routes`"]);
    program.commit("(define (passed) 4) (define (called) 5)");
    program.commit("(define large (make-list 200000 0))");
    program.update(&[], "(define (passed) 6)").says(0, &["warning: the old `passed` may still be stored"]);
}
