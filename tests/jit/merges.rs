//! Merge traces keep the number of traces linear in the number of branches.

use crate::observed::{observe_against_interpreter, observe_case};

#[test]
fn twelve_branches_merge_and_stay_in_native_code() {
    let run = observe_case("tracing/branches", &[]);
    run.expect("traces/merge", 12..).expect("exits_to_interpreter", ..150_000).expect("code_bytes", 1..);
}

#[test]
fn without_merging_they_need_many_traces() {
    let run = observe_case("tracing/branches", &["--disable=merge", "--max-traces=200"]);
    run.expect_traces(65..).expect("traces/merge", 0..=0);
}

#[test]
fn annotations_alone_merge_them() {
    let run = observe_case("tracing/branches-annotated", &["--disable=auto-loops,auto-merge"]);
    run.expect_traces(..80).expect("traces/merge", 1..).expect_native();
}

#[test]
fn nested_cond_and_case_merge_too() {
    let step = |bit: u32| {
        format!(
            "(total (+ total (case (modulo (quotient seed {}) 3)
                               ((0) 1)
                               ((1) (cond ((odd? (quotient seed {})) 2) (else 3)))
                               (else 4))))",
            1 << (2 * bit),
            2 << (2 * bit)
        )
    };
    let steps: String = (0..8).map(step).collect();
    let program = format!(
        "(define (spin n seed total)
           (if (= n 0) total (let* ({steps}) (spin (- n 1) (modulo (* seed 48271) 2147483647) total))))
         (display (spin 200000 42 0))"
    );
    // There are 65,536 paths.
    observe_against_interpreter(&program, &[]).expect_native().expect_traces(..100).expect("traces/merge", 7..);
}
