//! The interpreters in `examples/`: a hot guest loop has no instruction fetch and no dispatch guard.
//!
//! Each test lengthens a loop's body with instructions that need no check of their own. If a fetch or a dispatch were
//! left, the loads and guards of the trace would grow with the body.

use crate::folder::Folder;
use crate::observed::{Observed, observe_in, project_file};

fn run_guest(name: &str, guest: &str, options: &[&str], expected: &str) -> Observed {
    let host = project_file(&format!("examples/{name}/{name}.scm"));
    let run = observe_in(
        &Folder::with(&[("host.scm", &host), ("guest", guest)]),
        &[options, &["host.scm", "guest"]].concat(),
    );
    assert_eq!(run.stdout, expected);
    run
}

/// `guest` makes a program with so much padding. Its loop may hold at most `most` loads and guards.
fn assert_overhead_folds(name: &str, guest: impl Fn(usize) -> String, expected: &str, most: [usize; 2]) {
    let runs = [1, 20].map(|padding| run_guest(name, &guest(padding), &[], expected));
    runs[0].expect_native();
    let [short, long] = runs.each_ref().map(|run| run.expect("code_bytes", 1..).looping("guest label"));
    short.expect("= load", ..=most[0]).expect("guard ", 1..=most[1]);
    long.expect("= load", ..=short.repeated("= load"))
        .expect("guard ", ..=short.repeated("guard "))
        .expect("call", 0..=0);
    let unhinted = run_guest(name, &guest(1), &["--disable=hints"], expected);
    assert!(!unhinted.log.iter().any(|line| line.contains("guest label")), "{unhinted}");
}

#[test]
fn brainfuck() {
    // Adds 255 times 255, which is 1 in a byte, and then 64.
    let guest = |padding| format!("-[>-[>+{}<-]<-]>>{}.", "><".repeat(padding), "+".repeat(64));
    assert_overhead_folds("brainfuck", guest, "A", [2, 3]);
}

#[test]
fn slip() {
    let guest = |padding| {
        let body = (0..padding).fold("(+ sum i)".to_owned(), |body, _| format!("(if #t (begin 'unused {body}) 0)"));
        format!("(define (count i sum) (if (= i 100000) sum (count (+ i 1) {body}))) (display (count 0 0))")
    };
    assert_overhead_folds("slip", guest, "4999950000", [4, 5]);
}

#[test]
fn svml() {
    let guest = |padding| {
        let body = (0..padding).fold("(+ sum i)".to_owned(), |body, _| format!("(? (not false) {body} 0)"));
        format!("(function (count i sum) (? (= i 100000) sum (count (+ i 1) {body}))) (count 0 0)")
    };
    // What is left looks up `count` in the environment, and checks that it is the same function.
    assert_overhead_folds("svml", guest, "4999950000\n", [5, 6]);
}

#[test]
fn guest_recursion_and_nested_loops_stay_native() {
    let slip = "(define (fib n) (if (< n 2) n (+ (fib (- n 1)) (fib (- n 2))))) (display (fib 25))";
    run_guest("slip", slip, &[], "75025").expect_native().expect_traces(..100);
    let svml = "(function (fib n) (? (< n 2) n (+ (fib (- n 1)) (fib (- n 2))))) (fib 25)";
    run_guest("svml", svml, &[], "75025\n").expect_native().expect_traces(..100);
    let whiles = "(define i 0) (define j 0) (define sum 0)
        (while (< i 5000) (set! j 0) (while (< j 20) (set! sum (+ sum j)) (set! j (+ j 1))) (set! i (+ i 1)))
        (display sum)";
    run_guest("slip", whiles, &[], "950000").expect_native().expect_traces(..100);
}

/// Increments each of so many cells 255 times 16 times.
fn run_long_loop(cells: usize) -> Observed {
    let guest = format!("{}[>-[{}{}-]<-]>>{}.", "+".repeat(16), ">+".repeat(cells), "<".repeat(cells), "+".repeat(81));
    run_guest("brainfuck", &guest, &[], "A")
}

#[test]
fn a_trace_of_over_eight_thousand_operations_compiles() {
    let run = run_long_loop(1200);
    let trace = run.expect("code_bytes", 50_000..).looping("guest label");
    assert!(trace.lines.len() > 8000, "{} lines", trace.lines.len());
}

#[test]
fn a_loop_that_is_too_long_for_a_trace_is_cut_at_few_places() {
    let run = run_long_loop(1500);
    assert!(run.traces.iter().filter(|trace| trace.lines.len() > 1000).count() < 10, "{run}");
}
