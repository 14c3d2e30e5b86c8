//! Traces go when what they assume changes, and their code is reclaimed.

use crate::observed::{Observed, observe, observe_case};

#[test]
fn a_global_is_a_constant_until_it_is_assigned() {
    let program = "
        (define step 1001)
        (define (walk n) (do ((i 0 (+ i 1)) (total 0 (+ total step))) ((= i n) total)))
        (define (other n) (do ((i 0 (+ i 1))) ((= i n) i)))
        (write (list (walk 10000) (other 10000) (begin (set! step 2) (walk 10000)) (other 10000)))";
    let run = observe(program, &[], "(10010000 10000 20000 10000)");
    run.expect("traces/invalidated", 1..).expect_logged(&["invalidate", "loop in walk", "step was assigned"]);
    let first = run.traces.iter().find(|trace| trace.is_loop()).expect("walk has a loop");
    first.expect(", 8008", 1..=1).expect("load", 0..=0);
    assert!(!run.log.iter().any(|line| line.starts_with("invalidate") && line.contains("in other")), "{run}");
}

#[test]
fn a_running_trace_sees_a_redefinition() {
    observe_case("hot/global-redefine", &[]).expect("traces/invalidated", 1..).expect("code_bytes", 1..);
}

#[test]
fn a_global_that_keeps_changing_stops_being_a_constant() {
    let program = "(define n 0) (do ((i 0 (+ i 1))) ((= i 500000)) (set! n (+ n 2))) (display n)";
    observe(program, &[], "1000000").expect_native().expect("traces/invalidated", ..10);
}

/// Runs `round`, an expression of `r` that gives 3,000, that many times.
fn rounds(definitions: &str, round: &str, count: u64) -> Observed {
    let program = format!("{definitions} (display (do ((r 0 (+ r 1)) (sum 0 (+ sum {round}))) ((= r {count}) sum)))");
    observe(&program, &["--hot=10", "--max-heap=32M"], &(3000 * count).to_string())
}

/// Code dies in a major collection, and large vectors that live for a while bring those on.
#[test]
fn the_code_of_dead_lambdas_is_reclaimed() {
    let definitions = "(define kept (make-vector 10)) (define (fresh r)
        (vector-set! kept (modulo r 10) (make-vector 100000 r))
        (eval `(lambda (n) (do ((i ,r (+ i 1))) ((= i (+ n ,r)) n))) (interaction-environment)))";
    let [few, many] = [10, 400].map(|count| rounds(definitions, "((fresh r) 3000)", count));
    few.expect("code_bytes", 1..);
    many.expect_traces(400..).expect("traces/invalidated", many.trace_count() * 3 / 4..);
    many.expect("code_bytes", ..8 * few.count("code_bytes")).expect_logged(&["invalidate", "was collected"]);
}

#[test]
fn rebinding_for_ever_holds_bounded_code() {
    let definitions = "(define step #f) (define (walk n) (do ((i 0 (step i))) ((= i n) n)))";
    let round = "(begin (set! step (let ((one (- (+ r 1) r))) (lambda (i) (+ i one)))) (walk 3000))";
    let [few, many] = [200, 2000].map(|count| rounds(definitions, round, count));
    many.expect("code_bytes", 1..=3 * few.count("code_bytes"));
}

#[test]
fn only_a_write_to_a_literal_ends_the_folding_of_literals() {
    let program = |list| {
        format!(
            "(define items {list})
             (define (first) (do ((i 0 (+ i 1)) (sum 0 (+ sum (car '(1001)) (cadr items)))) ((= i 1000) sum)))
             (define (store) (do ((i 0 (+ i 1))) ((= i 1000)) (list-set! items 1 (- i 990))))
             (write (list (first) (begin (store) (first))))"
        )
    };
    observe(&program("(list 0 0)"), &[], "(1001000 1010000)").expect("traces/invalidated", 0..=0);
    observe(&program("'(0 0)"), &[], "(1001000 1010000)").expect("traces/invalidated", 1..);
}

#[test]
fn a_loop_is_native_again_after_one_of_its_primitives_is_redefined() {
    let program = "
        (define (walk i total) (if (= i 300000) total (walk (+ i 1) (+ total (abs i)))))
        (write (walk 0 0))
        (eval '(define (abs x) 2))
        (write (list (walk 0 0)))";
    let run = observe(program, &[], "44999850000(600000)");
    run.expect_native().expect_logged(&["invalidate", "abs was redefined"]);
    assert_eq!(run.traces.iter().filter(|trace| trace.is_loop()).count(), 2, "{run}");
}

#[test]
fn forms_that_are_evaluated_once_get_no_traces() {
    let program = "(display (do ((i 0 (+ i 1)) (sum 0 (+ sum (eval `(+ ,i 1))))) ((= i 20000) sum)))";
    observe(program, &["--max-heap=4M"], "200010000").expect("traces/invalidated", 0..=0);
}

#[test]
fn a_loop_whose_globals_change_one_after_another_stops_folding_them() {
    let each = |part: fn(usize) -> String| (0..40).map(part).collect::<String>();
    let program = format!(
        "{} (define changes (vector {}))
         (define (run n) (do ((i 0 (+ i 1)) (sum 0 (+ sum {}))) ((= i n) sum)))
         (display (do ((k 0 (+ k 1)) (sum 0 (+ sum (run 5000)))) ((= k 40) sum) ((vector-ref changes k))))",
        each(|k| format!("(define g{k} 0)")),
        each(|k| format!("(lambda () (set! g{k} 1))")),
        each(|k| format!(" g{k}"))
    );
    observe(&program, &[], "4100000").expect_native().expect("traces/invalidated", 1..15);
}

#[test]
fn a_region_outlives_the_code_that_it_has_returned_to() {
    let program = "
        (define (total f) (do ((x 0 (+ x 1)) (sum 0 (+ sum (f x)))) ((= x 40) sum)))
        (define (make k) (eval `(lambda (x) (if (odd? x) ,k 0))))
        (define (walk n) (if (= n 0) 0 (+ 1 (walk (- n 1)))))
        (define (deep k) (eval `(let loop ((i 0) (sum 0)) (if (= i 30) sum (loop (+ i 1) (+ sum (walk 5) ,k))))))
        (display (do ((k 0 (+ k 1)) (sum 0 (+ sum (total (make k)) (deep k)))) ((= k 400) sum) (make-vector 30000)))";
    observe(program, &["--disable=baseline", "--hot=2", "--max-heap=1M"], "4050000").expect_logged(&["was collected"]);
}
