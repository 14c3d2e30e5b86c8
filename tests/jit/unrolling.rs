//! The rule for what a guest's trace unrolls holds however its interpreter is written.

use crate::observed::{observe, observe_against_interpreter};

/// `machine` defines `(run code)`, which counts to 100,000. Nothing of it may be left in the guest's loop.
fn assert_folds(machine: &str) {
    let program = |padding: usize| {
        let padding = "'inc 'dec ".repeat(padding);
        format!(
            "(define-elidable (fetch code pc) (vector-ref code pc))
             {machine}
             (display (run (vector {padding} 'inc 'again)))"
        )
    };
    let runs = [1, 20].map(|padding| observe(&program(padding), &[], "100000"));
    for run in &runs {
        assert!(!run.expect("exits_to_interpreter", ..5000).log.iter().any(|line| line.starts_with("note:")), "{run}");
    }
    let [short, long] = runs.each_ref().map(|run| run.looping("guest label"));
    long.expect("load", ..=short.repeated("load")).expect("guard ", 1..=short.repeated("guard ")).expect("call", 0..=0);
}

/// A loop that gets its next operation from `next`, and does `jump` to go back.
fn dispatch(next: &str, jump: &str) -> String {
    format!(
        "(let loop ((n 0))
           (case {next}
             ((inc) (loop (+ n 1)))
             ((dec) (loop (- n 1)))
             (else {jump} (if (< n 100000) (loop n) n))))"
    )
}

#[test]
fn the_position_is_an_argument() {
    assert_folds(
        "(define (step code pc n)
           (case (fetch code pc)
             ((inc) (step code (+ pc 1) (+ n 1)))
             ((dec) (step code (+ pc 1) (- n 1)))
             (else (if (< n 100000) (jump code 0 n) n))))
         (define (jump code pc n) (can-start-loop pc code) (step code pc n))
         (define (run code) (jump code 0 0))",
    );
}

#[test]
fn the_position_is_a_captured_variable() {
    assert_folds(&format!(
        "(define (run code)
           (define pc 0)
           (define (next!) (let ((op (fetch code pc))) (set! pc (+ pc 1)) op))
           {})",
        dispatch("(begin (can-start-loop pc code) (next!))", "(set! pc 0)")
    ));
}

#[test]
fn the_position_is_a_global_and_the_helper_a_macro() {
    assert_folds(&format!(
        "(define pc 0)
         (define-syntax next! (syntax-rules () ((_ code) (let ((op (fetch code pc))) (set! pc (+ pc 1)) op))))
         (define (run code) {})",
        dispatch("(begin (can-start-loop pc code) (next! code))", "(set! pc 0)")
    ));
}

#[test]
fn the_position_is_a_field_and_a_helper_has_the_hint() {
    let machine = "(define-record-type machine (make-machine code pc) machine? (code code-of) (pc pc-of set-pc!))
                   (define (next! m) (let ((op (fetch (code-of m) (pc-of m)))) (set-pc! m (+ (pc-of m) 1)) op))
                   (define (mark m) (can-start-loop (pc-of m) (code-of m)))";
    for (next, jump) in [("(begin (mark m) (next! m))", "(set-pc! m 0)"), ("(next! m)", "(set-pc! m 0) (mark m)")] {
        assert_folds(&format!(
            "{machine} (define (run code) (define m (make-machine code 0)) {})",
            dispatch(next, jump)
        ));
    }
}

#[test]
fn can_unroll_turns_the_branches_of_a_walk_into_guards() {
    let program = |hint: &str| {
        format!(
            "(import (scheme base) (scheme write) (tracejit hints) (tracejit unroll))
             (define (root object) (let up ((it object)) {hint} (if (pair? it) (up (cdr it)) it)))
             (define (spin n object sum)
               (can-start-loop 'spin)
               (if (> n 0) (spin (- n 1) object (+ sum (root object))) sum))
             (display (+ (spin 100000 (cons 1 (cons 2 (cons 3 4))) 0) (spin 100 (cons 1 5) 0)))"
        )
    };
    observe_against_interpreter(&program(""), &[]).expect_logged(&["note:", "a.scm:2:", "not unrolled"]);
    let hinted = observe_against_interpreter(&program("(can-unroll)"), &[]);
    hinted.expect_native().looping("guest label spin");
    assert!(!hinted.log.iter().any(|line| line.contains("not unrolled")), "{hinted}");
}

#[test]
fn a_loop_s_head_is_its_lowest_address_wherever_it_gets_hot() {
    let program = "(define (run pc n) (can-start-loop pc) (if (< n 100000) (run (modulo (+ pc 1) 5) (+ n 1)) n))
                   (display (run 3 0))";
    let run = observe(program, &[], "100000");
    run.looping("guest label 0");
    assert!(!run.traces.iter().any(|trace| trace.is_loop() && trace.title.contains("guest label 3")), "{run}");
}
