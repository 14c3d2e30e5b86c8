//! Hot loops become native code, side exits become guard traces, and the switches switch them off.

use crate::observed::{observe, observe_case};

const SUM: &str = "(define (sum n) (do ((i 0 (+ i 1)) (total 0 (+ total i))) ((= i n) total))) (display (sum 1000000))";
const SUM_OUTPUT: &str = "499999500000";

const ALTERNATING: &str = "
    (define (walk i total) (cond ((= i 100000) total) ((odd? i) (walk (+ i 1) (+ total 3))) (else (walk (+ i 1) total))))
    (display (walk 0 0))";

#[test]
fn a_hot_loop_runs_as_native_code() {
    let run = observe(SUM, &[], SUM_OUTPUT);
    run.expect("code_bytes", 1..).expect("exits_to_interpreter", 1..5).expect("traces/aborted", 0..=0);
    run.looping("loop in sum")
        .expect("load", 0..=0)
        .expect("store", 0..=0)
        .expect("call", 0..=0)
        .expect("guard", 1..=1);
}

#[test]
fn the_other_engines_make_no_native_code() {
    observe(SUM, &["--engine=trace"], SUM_OUTPUT).expect_traces(1..).expect("code_bytes", 0..=0);
    observe(SUM, &["--engine=interp"], SUM_OUTPUT).expect_traces(0..=0).expect("code_bytes", 0..=0);
}

#[test]
fn thresholds_decide_what_is_hot() {
    observe(SUM, &["--hot=2000000"], SUM_OUTPUT).expect_traces(0..=0);
    observe(SUM, &["--disable=auto-loops"], SUM_OUTPUT).expect_traces(0..=0);
    observe(ALTERNATING, &["--hot-exit=1000000"], "150000").expect("traces/label", 1..).expect("traces/guard", 0..=0);
}

#[test]
fn a_hot_side_exit_gets_a_guard_trace() {
    observe(ALTERNATING, &[], "150000").expect_native().expect_logged(&["guard from trace", "in walk"]);
    let without = observe(ALTERNATING, &["--disable=guard-traces"], "150000");
    without.expect("traces/guard", 0..=0).expect("exits_to_interpreter", 49_000..);
}

#[test]
fn max_traces_stops_tracing_at_any_count() {
    for limit in 0..=observe(ALTERNATING, &[], "150000").trace_count() {
        observe(ALTERNATING, &[&format!("--max-traces={limit}")], "150000").expect_traces(limit..=limit);
    }
}

#[test]
fn flonums_stay_unboxed() {
    let program = "(define (sum n) (do ((i 0 (+ i 1)) (x 0.0 (+ x 0.5))) ((= i n) x))) (display (sum 1000000))";
    let run = observe(program, &[], "500000.0");
    run.expect_native().expect("allocated_bytes", ..1_000_000).looping("loop in sum").expect("fadd", 1..=1);
    observe(program, &["--disable=virtuals"], "500000.0").expect("allocated_bytes", 8_000_000..);
}

#[test]
fn pairs_vectors_and_the_barrier_are_inline() {
    let program = "
        (define (fill! v n) (do ((i 0 (+ i 1))) ((= i n) v) (vector-set! v (remainder i 100) (cons i i))))
        (display (vector-ref (fill! (make-vector 100 #f) 3000000) 7))";
    let run = observe(program, &[], "(2999907 . 2999907)");
    run.expect_native().expect("collections/minor", 1..);
    run.looping("loop in fill!").expect("= new", 1..=1).expect("barrier", 1..=1).expect("call", 0..=0);
}

#[test]
fn short_lived_objects_are_not_allocated() {
    observe_case("tracing/no-allocation", &[]).expect_native().expect("allocated_bytes", ..2_000_000);
}

#[test]
fn late_surprises_meet_native_code() {
    for name in ["type-flip", "overflow-bignum", "nan-compare", "sunk-escape", "callcc-reentry"] {
        observe_case(&format!("hot/{name}"), &[]).expect("code_bytes", 1..).expect("exits_to_interpreter", 1..);
    }
}

#[test]
fn invariant_checks_are_peeled_off() {
    let program = "
        (define (sum v) (do ((i 0 (+ i 1)) (total 0 (+ total (vector-ref v i)))) ((= i (vector-length v)) total)))
        (display (sum (make-vector 100000 2)))";
    observe(program, &[], "200000").looping("loop in sum").expect("load", 1..=1);
    observe(program, &["--disable=peel"], "200000").looping("loop in sum").expect("load", 2..);
}

#[test]
fn a_seed_repeats_its_stress() {
    let log = |seed: &str| observe(ALTERNATING, &["--stress", seed], "150000").expect_traces(1..).log.clone();
    assert_eq!(log("7"), log("7"));
    assert_ne!(log("7"), log("8"));
}

#[test]
fn the_exits_of_a_wide_call_are_no_larger_than_those_of_a_narrower_one() {
    let longest_line = |width: usize| {
        let calls: String = (0..width).map(|i| format!("(g v {}) ", i % 3)).collect();
        let program = format!(
            "(define (g v i) (+ (vector-ref v i) (string-length (number->string i))))
             (define (f v) (+ {calls}))
             (display (do ((i 0 (+ i 1)) (sum 0 (+ sum (f (vector 1 1 1))))) ((= i 4) sum)))"
        );
        let run = observe(&program, &["--engine=trace", "--hot=2"], &(8 * width).to_string());
        let guards = run.traces.iter().flat_map(|trace| &trace.lines).filter_map(|line| line.split_once(" else "));
        guards.map(|(_, exit)| exit.matches(',').count()).max().expect("there are guards")
    };
    let [narrow, wide] = [300, 1500].map(longest_line);
    assert!(wide <= narrow + 10, "{narrow} {wide}");
}
