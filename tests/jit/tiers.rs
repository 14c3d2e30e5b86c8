//! Which tier runs what, and the limit on native code.

use crate::observed::{Observed, observe, observe_against_interpreter, project_file};

const SUM: &str = "(display (do ((i 0 (+ i 1)) (sum 0 (if (odd? i) (+ sum i) sum))) ((= i 2000000) sum)))";
const SUM_OUTPUT: &str = "1000000000000";

/// One of `benches/ordinary`, with its `scale` replaced.
fn ordinary(name: &str, scale: u32, options: &[&str]) -> Observed {
    let program = project_file(&format!("benches/ordinary/{name}.scm"));
    let old = program.lines().find(|line| line.starts_with("(define scale")).unwrap();
    observe_against_interpreter(&program.replace(old, &format!("(define scale {scale})")), options)
}

#[test]
fn a_trace_has_native_code_before_any_region_is_compiled() {
    let program = "(display (do ((i 0 (+ i 1)) (sum 0 (+ sum i))) ((= i 60) sum)))";
    observe(program, &[], "1770").expect("code_bytes", 1..).expect("regions", 0..=0);
    observe(program, &["--disable=baseline"], "1770").expect_traces(1..).expect("code_bytes", 0..=0);
}

#[test]
fn a_loop_that_stays_hot_becomes_a_region() {
    observe(SUM, &[], SUM_OUTPUT).expect_native().expect("regions", 1..3);
    observe(SUM, &["--disable=baseline"], SUM_OUTPUT).expect_native().expect("regions", 1..4);
    observe(SUM, &["--disable=cranelift"], SUM_OUTPUT).expect_native().expect("regions", 0..=0);
}

#[test]
fn a_state_machine_takes_a_few_traces_for_each_state() {
    ordinary("lexer-states", 3, &[]).expect_traces(120..2200).expect("code_bytes", 1..500_000).expect("regions", ..5);
    ordinary("board-squares", 5, &[]).expect_traces(64..400);
}

#[test]
fn a_call_with_many_targets_is_indirect_whatever_their_parameters() {
    ordinary("shapes-dispatch", 20, &[]).expect_traces(..800);
    ordinary("optional-handlers", 400_000, &[]).expect_traces(..260);
}

#[test]
fn paths_that_come_from_different_labels_share_their_merges() {
    ordinary("scorecard", 30_000, &[]).expect("traces/merge", 80..400);
}

#[test]
fn code_is_dropped_at_its_limit_and_what_is_hot_comes_back() {
    let phase =
        |k| format!("(do ((i 0 (+ i 1))) ((= i 3000)) (set! sum (modulo (+ (* sum {k}) (if (odd? i) i 1)) 1009)))");
    let program = format!("(define sum 0) {} (display sum)", (2..400).map(phase).collect::<String>());
    let unlimited = observe_against_interpreter(&program, &[]);
    unlimited.expect("code_bytes", 200_000..);
    let limited = observe(&program, &["--max-code=48K"], &unlimited.stdout);
    limited.expect_logged(&["flush"]).expect("code_bytes", 1..70_000);
    limited.expect_traces(unlimited.trace_count()..=unlimited.trace_count());
}

#[test]
fn a_limit_below_the_hot_code_changes_no_result() {
    ordinary("lexer-states", 1, &["--max-code=1"]).expect_logged(&["flush"]);
}

#[test]
fn a_procedure_with_too_many_paths_goes_on_in_the_generic_form() {
    let sum: String =
        (0..12).map(|k| format!("(* (vector-ref v (modulo (quotient i {}) 3)) {k})", 3u32.pow(k))).collect();
    let program = format!(
        "(define v (vector 1 2.0 1/2))
         (define (f i) (vector-length (vector {sum})))
         (display (do ((i 0 (+ i 1)) (n 0 (+ n (f (* i 7919))))) ((= i 60000) n)))"
    );
    let run = observe_against_interpreter(&program, &[]);
    run.expect_logged(&["not specialised"]).expect_traces(..700).expect("exits_to_interpreter", ..8000);
}

#[test]
fn a_trace_that_keeps_being_dropped_waits_longer_each_time() {
    let each = |part: fn(u32) -> String| (0..200).map(part).collect::<String>();
    let program = format!(
        "{} (define changes (vector {}))
         (define (total n) (do ((i 0 (+ i 1)) (sum 0 (+ sum {}))) ((= i n) sum)))
         (vector-for-each (lambda (change) (change) (total 100)) changes)
         (display (total 100000))",
        each(|k| format!("(define g{k} 0)")),
        each(|k| format!("(lambda () (eval '(set! g{k} 1)))")),
        each(|k| format!(" g{k}"))
    );
    observe(&program, &[], "20000000").expect("traces/invalidated", 4..40).expect("code_bytes", 1..);
}

#[test]
fn an_unrolled_loop_can_end_in_any_round() {
    let program = "
        (define (count-up n) (do ((i 0 (+ i 1)) (l '() (cons i l))) ((= i n) l)))
        (define (total l) (do ((l l (cdr l)) (sum 0 (+ sum (car l)))) ((null? l) sum)))
        (display (do ((k 0 (+ k 1)) (sum 0 (+ sum (total (count-up (modulo k 100)))))) ((= k 100000) sum)))";
    observe(program, &[], "161700000").expect("regions", 1..).expect("collections/minor", 50..);
}

#[test]
fn the_interpreter_enters_no_trace_for_a_trivial_procedure() {
    let program =
        "(define (next x) (+ x 1)) (define n 0)".to_owned() + &"(set! n (next n))".repeat(3000) + "(display n)";
    observe(&program, &[], "3000").expect_traces(0..=0);
}

#[test]
fn new_code_that_is_called_in_a_short_burst_gets_no_trace() {
    ordinary("eval-formulas", 300, &[]).expect_traces(..200);
}
