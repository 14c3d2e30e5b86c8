//! Closure specialisation, and its fallback.

use crate::observed::{Observed, observe, observe_against_interpreter};

/// 12,345 as a fixnum.
const X: &str = "98760";

fn map_once(options: &[&str]) -> Observed {
    let program = "
        (define (add-to-each x items) (map (lambda (y) (+ x y)) items))
        (display (car (add-to-each (string->number \"12345\") (make-list 100000 1))))";
    observe(program, options, "12346")
}

#[test]
fn the_hot_loop_holds_a_captured_value_as_a_constant() {
    let run = map_once(&[]);
    let adding: Vec<_> =
        run.traces.iter().filter(|trace| trace.repeated(X) > 0 && trace.repeated("checked add") > 0).collect();
    assert!(adding.iter().any(|trace| trace.is_loop()), "{:#?}", run.traces);
    // What a closure has captured is immutable, which is class 0.
    for trace in adding.iter().filter(|trace| trace.is_loop()) {
        trace.expect("class 0", 0..=0);
    }
    run.expect_native();
}

#[test]
fn specialisation_can_be_turned_off() {
    let run = map_once(&["--disable=specialize"]);
    assert!(run.expect_native().traces.iter().all(|trace| trace.repeated(X) == 0), "{:#?}", run.traces);
}

#[test]
fn a_million_closures_share_one_trace() {
    let program = "
        (define (add-to-each x items) (map (lambda (y) (+ x y)) items))
        (define items (make-list 8 1))
        (display (do ((x 0 (+ x 1)) (sum 0 (+ sum (car (add-to-each x items))))) ((= x 1000000) sum)))";
    observe(program, &[], "500000500000").expect_native().expect_traces(..40);
}

#[test]
fn a_call_with_a_new_target_each_time_is_not_guessed_again_and_again() {
    let guesses = |count: usize| {
        let rules: String = (0..count).map(|k| format!("(lambda (x) (+ x {k}))")).collect();
        let program = format!(
            "(define rules (vector {rules}))
             (define (total) (do ((i 0 (+ i 1)) (s 0 ((vector-ref rules (modulo i {count})) s))) ((= i 20000) s)))
             (display (total))"
        );
        let run = observe_against_interpreter(&program, &[]);
        run.traces.iter().filter(|trace| trace.title.contains("guard") && trace.title.contains("in total")).count()
    };
    assert!((1..=3).contains(&guesses(100)));
    assert!((7..=9).contains(&guesses(8)));
}
