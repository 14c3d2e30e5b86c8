//! Procedures whose numbers change their types at random.

use crate::observed::{Observed, observe_against_interpreter};

/// Calls forty procedures on arguments that `pick` makes of `k`, a random number below 1000.
fn run(pick: &str, options: &[&str]) -> Observed {
    let procedure =
        |k| format!("(lambda (a b c d) (if (< a b) (+ (* a {k}) (- b c) (* d d)) (- (* c b) (+ a d {k}))))");
    let program = format!(
        "(define seed 1)
         (define (number i) (set! seed (modulo (* seed 48271) 2147483647)) (let ((k (modulo seed 1000))) {pick}))
         (define procedures (list {}))
         (define (digest x) (modulo (exact (round x)) (if (exact? x) 1009 1013)))
         (define (work i) (map (lambda (f) (digest (f (number i) (number i) (number i) (number i)))) procedures))
         (display (do ((i 0 (+ i 1)) (sum 0 (apply + sum (work i)))) ((= i 4000) sum)))",
        (0..40).map(procedure).collect::<String>()
    );
    observe_against_interpreter(&program, options)
}

fn calls_routines(observed: &Observed) -> bool {
    observed.traces.iter().flat_map(|trace| &trace.lines).any(|line| line.contains("multiply"))
}

#[test]
fn a_large_program_takes_no_trace_for_each_mix_of_types() {
    let observed = run("(if (odd? k) k (* k 0.25))", &[]);
    assert!(calls_routines(observed.expect_traces(..1200)));
}

#[test]
fn overflows_and_ratios_leave_the_routines_for_small_numbers() {
    let pick = "(cond ((and (> i 2000) (< k 5)) (expt 2 (+ 56 k))) ((and (> i 3000) (< k 20)) (/ k 7)) ((odd? k) k) (else (* k 0.25)))";
    assert!(calls_routines(&run(pick, &[])));
    assert!(calls_routines(&run(pick, &["--disable=speculation"])));
}

#[test]
fn types_that_stay_the_same_are_guessed() {
    assert!(!calls_routines(&run("(* k 0.25)", &["--disable=speculation"])));
}
