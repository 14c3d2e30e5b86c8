//! `(tracejit hints)` in programs without `import`: well placed, and misplaced.

use crate::folder::Folder;
use crate::observed::{Observed, observe, observe_against_interpreter, observe_case, observe_in};

const HINTS_ALONE: &str = "--disable=auto-loops,auto-merge";

fn hinted(program: &str) -> Observed {
    observe_against_interpreter(program, &[HINTS_ALONE])
}

#[test]
fn a_label_that_is_reached_again_closes_a_loop() {
    let program = "
        (define (countdown n)
          (can-start-loop 'countdown)
          (if (> n 0) (countdown (- n 1)) (displayln 'liftoff)))
        (countdown 100000)";
    hinted(program).expect_native().looping("guest label countdown");
    observe(program, &[HINTS_ALONE, "--disable=hints"], "liftoff\n").expect_traces(0..=0);
}

#[test]
fn can_close_loop_bounds_a_trace() {
    let program = "
        (define (hypotenuse a b)
          (can-start-loop 'hypotenuse)
          (define squares (+ (sqr a) (sqr b)))
          (define root (sqrt squares))
          (can-close-loop 'hypotenuse)
          (* root 1001.0))
        (displayln (do ((i 0 (+ i 1)) (sum 0 (+ sum (hypotenuse 3.0 4.0)))) ((= i 20000) sum)))";
    let run = observe(program, &[HINTS_ALONE], "100100000.0\n");
    let traces = run.expect("code_bytes", 1..).traces.iter();
    let bounded: Vec<_> = traces.filter(|trace| trace.title.contains("guest label hypotenuse")).collect();
    assert!(bounded.iter().any(|trace| trace.repeated("fsqrt") == 1));
    assert!(bounded.iter().all(|trace| !trace.is_loop() && trace.repeated("f:1001.0") == 0));
}

#[test]
fn hotness_is_counted_for_each_label_of_any_type() {
    let run = hinted(
        "(define (repeat label n) (can-start-loop label) (if (> n 0) (repeat label (- n 1)) (displayln n)))
         (repeat 'cold 20) (repeat 'chilly 20) (repeat 'cool 20) (repeat 'hot 10000)
         (repeat #t 10000) (repeat 2.5 10000) (repeat car 10000) (repeat (list 1 2) 10000)",
    );
    ["hot", "#t", "2.5", "#<procedure", "(1 2)"]
        .iter()
        .for_each(|label| _ = run.looping(&format!("guest label {label}")));
    assert!(!run.log.iter().any(|line| line.contains("guest label c")), "{run}");
}

#[test]
fn a_random_branch_fails_its_guard_and_gets_a_trace() {
    let program = "
        (define (toss n)
          (can-start-loop 'toss)
          (if (= (random 2) 0) (displayln 'heads) (displayln 'tails))
          (when (> n 1) (toss (- n 1))))
        (toss 20000)";
    let folder = Folder::with(&[("a.scm", program)]);
    for (options, guard_traces, exits) in
        [("--hot-exit=10", 1..50, 0..2000), ("--disable=guard-traces", 0..1, 9000..21_000)]
    {
        let run = observe_in(&folder, &[HINTS_ALONE, options, "a.scm"]);
        let count = |side| run.stdout.lines().filter(|line| *line == side).count();
        assert!(count("heads") + count("tails") == 20_000 && (9000..11_000).contains(&count("heads")));
        run.expect("traces/guard", guard_traces).expect("exits_to_interpreter", exits);
    }
}

#[test]
fn guards_watch_the_procedure_called_and_the_length_of_an_applied_list() {
    observe_case("tracing/guards", &[]).expect_native().expect("traces/guard", 2..);
    observe_case("tracing/guards", &[HINTS_ALONE]).expect("code_bytes", 1..).expect("traces/guard", 2..);
}

#[test]
fn nested_splits_merge_from_the_inside_out() {
    let run = hinted(
        "(define (classify n score)
           (can-start-loop 'classify)
           (define x (modulo (* n n 7) 11))
           (if (begin (< x 7) (splits-control-flow))
               (begin (if (begin (odd? n) (splits-control-flow)) (set! score (+ score 1)) (set! score (+ score 2)))
                      (merges-control-flow)
                      (set! score (+ score (if (= x 2) 10 11))))
               (begin (if (begin (even? n) (splits-control-flow)) (set! score (+ score 3)) (set! score (+ score 4)))
                      (merges-control-flow)
                      (set! score (+ score (if (= x 7) 20 21)))))
           (merges-control-flow)
           (if (> n 0) (classify (- n 1) score) (displayln score)))
         (classify 100000 0)",
    );
    run.expect_native()
        .expect_traces(..30)
        .expect_logged(&["merge at a.scm:6:"])
        .expect_logged(&["merge at a.scm:11:"]);
    run.expect_logged(&["merge at a.scm:9:"]);
}

#[test]
fn a_promoted_value_makes_an_elidable_call_fold() {
    let program = |argument: &str| {
        format!(
            "(define table (list (cons 'a 1) (cons 'b 1001)))
             (define-elidable (look-up key) (cdr (assq key table)))
             (define keys (vector 'b))
             (define (spin n sum)
               (can-start-loop 'spin)
               (if (> n 0) (spin (- n 1) (+ sum (look-up {argument}))) (display sum)))
             (spin 100000 0)"
        )
    };
    let folded = observe(&program("(promote (vector-ref keys 0))"), &[], "100100000");
    folded.expect_native().looping("guest label spin").expect(", 8008", 1..=1).expect("call", 0..=0);
    observe(&program("(vector-ref keys 0)"), &[], "100100000").expect_logged(&["not folded", "look-up"]);
}

#[test]
fn a_helper_s_loop_over_variable_data_is_not_unrolled() {
    let run = observe_against_interpreter(
        "(define (count items) (do ((items items (cdr items)) (n 0 (+ n 1))) ((null? items) n)))
         (define (spin n sum)
           (can-start-loop 'spin)
           (if (> n 0) (spin (- n 1) (+ sum (count (make-list (+ 100 (modulo n 50)) 0)))) (display sum)))
         (spin 20000 0)",
        &[],
    );
    run.expect_native().expect_traces(..30).looping("loop in count");
    assert!(run.traces.iter().all(|trace| trace.lines.len() < 200), "{run}");
}

#[test]
fn labels_may_move_and_die() {
    let program = "
        (define (spin label n) (can-start-loop label) (if (> n 0) (spin label (- n 1)) (car label)))
        (define (churn) (vector-length (make-vector 500000 0)))
        (display (do ((r 0 (+ r 1)) (sum 0 (let ((label (list r))) (+ sum (spin label 500) (churn) (spin label 500)))))
                     ((= r 100) sum)))";
    let run = observe_against_interpreter(program, &[HINTS_ALONE, "--max-heap=64M"]);
    run.expect("collections/major", 1..).expect("traces/invalidated", 1..).expect_traces(..=400);
}

#[test]
fn a_guest_looks_up_constant_keys_without_a_call_and_sees_the_list_change() {
    let program = "
        (define env (list (cons 'a 1) (cons 'b 0) (cons 'c 3)))
        (define (spin label n)
          (can-start-loop label)
          (set-cdr! (assq 'b env) (+ (cdr (assq 'b env)) (cdr (assq 'c env)) (if (assq 'd env) 10 0)))
          (if (> n 1) (spin label (- n 1)) (displayln (cdr (assq 'b env)))))
        (spin 'loop 1000)";
    observe(program, &[HINTS_ALONE], "3000\n").looping("guest label").expect("call ", 0..=0);
    let changes = "
        (set-car! (cddr env) (cons 'c 1))
        (spin 'loop 1000)
        (set-car! (car env) 'd)
        (spin 'loop 1000)
        (set-cdr! env (cons (cons 'b 0) (cdr env)))
        (spin 'loop 1000)";
    observe(&format!("{program}{changes}"), &[HINTS_ALONE], "3000\n4000\n15000\n11000\n").expect("traces/guard", 1..);
}

#[test]
fn the_search_for_a_constant_name_is_unrolled_and_its_environment_stays_virtual() {
    let run = hinted(
        "(define (get env name) (if (eq? (caar env) name) (cdar env) (get (cdr env) name)))
         (define (put env name x)
           (if (eq? (caar env) name) (cons (cons name x) (cdr env)) (cons (car env) (put (cdr env) name x))))
         (define (spin label env)
           (can-start-loop label)
           (if (< (get env 'i) 1000000) (spin label (put env 'i (+ (get env 'i) (get env 'step)))) (displayln env)))
         (spin 'loop (list (cons 'step 1) (cons 'other 0) (cons 'i 0)))",
    );
    run.expect_native().expect("allocated_bytes", ..1_000_000);
}

/// Misplaced hints in a loop of 200,000 iterations cost few traces, and leave it compiled.
fn assert_harmless(statements: &str) -> Observed {
    let program = format!(
        "(define (spin i sum) {statements} (if (< i 200000) (spin (+ i 1) (+ sum i)) sum)) (display (spin 0 0))"
    );
    let run = observe(&program, &[], "19999900000");
    run.expect("code_bytes", 1..).expect_traces(..60).expect("exits_to_interpreter", ..40_000);
    run
}

#[test]
fn a_label_that_is_new_every_time_is_harmless() {
    assert_harmless("(can-start-loop i)");
    assert_harmless("(can-start-loop (list i))");
}

#[test]
fn promoting_a_counter_is_harmless() {
    assert_harmless("(promote i)").expect_logged(&["not promoted", "a.scm:1:"]);
}

#[test]
fn unpaired_hints_are_harmless() {
    assert_harmless("(merges-control-flow)");
    assert_harmless("(splits-control-flow)");
    assert_harmless("(can-start-loop 'spin) (splits-control-flow)");
    assert_harmless("(can-close-loop 'never-started)");
}

#[test]
fn an_escape_between_split_and_merge_is_harmless() {
    assert_harmless(
        "(can-start-loop 'spin)
         (call/cc (lambda (k) (if (begin (odd? i) (splits-control-flow)) (k 0)) (merges-control-flow)))",
    );
}

#[test]
fn stress_can_name_an_impure_elidable() {
    let program = "
        (define counter (vector 0))
        (define-elidable (next!) (vector-set! counter 0 (+ (vector-ref counter 0) 1)) (vector-ref counter 0))
        (do ((i 0 (+ i 1))) ((= i 10000)) (next!))";
    let folder = Folder::with(&[("a.scm", program)]);
    let mut runs = (1..=8).map(|seed| folder.run(&["run", &format!("--stress={seed}"), "a.scm"]));
    assert!(runs.any(|ended| ended.status == Some(1) && ended.stderr.contains("next! is declared elidable")));
}

#[test]
fn stress_does_not_accuse_an_elidable_whose_symbols_were_collected() {
    let program = "
        (define (fresh prefix i) (string->symbol (string-append prefix (number->string i))))
        (define-elidable (label i) (fresh \"label-\" i))
        (define (use) (do ((i 0 (+ i 1)) (sum 0 (+ sum (string-length (symbol->string (label 7)))))) ((= i 500) sum)))
        (define (churn) (do ((i 0 (+ i 1))) ((= i 40000)) (fresh \"\" i)))
        (display (do ((round 0 (+ round 1)) (sum 0 (+ sum (use)))) ((= round 4) sum) (churn)))";
    for seed in ["1", "2", "3"] {
        observe(program, &["--stress", seed, "--max-heap=4M"], "14000");
    }
}
