//! What large exact numbers take of the heap.

use crate::harness::{Harness, MB};
use tracejit_runtime::Value;

const LIMIT: usize = 8 * MB;

#[test]
fn every_operation_asks_for_room_before_it_boxes_a_large_number() {
    for operation in [
        "(- $0)",
        "(abs $0)",
        "(magnitude $0)",
        "(bitwise-not $0)",
        "(bitwise-and $0 -2)",
        "(bitwise-ior $0 1)",
        "(bitwise-xor $0 1)",
        "(arithmetic-shift $0 -1)",
        "(quotient $0 3)",
        "(floor/ $0 3)",
        "(modulo 3 $0)",
        "(gcd $0 0)",
        "(- $1)",
        "(round $1)",
        "(rationalize $0 1)",
        "(make-rectangular $0 1)",
        "(make-polar $0 0)",
        "(expt $0 1)",
        "(%random-integer $2 $3)",
    ] {
        let mut m = Harness::with_heap(LIMIT);
        for operand in ["(arithmetic-shift -5 2000000)", "(/ $0 7)", "(%random-state 1)", "(- $0)"] {
            m.keep(operand);
        }
        let form = format!("(cdr (cons {operation} 'done))");
        let failure = (0..100).map(|_| m.run(&form)).find(|outcome| outcome != "done");
        assert!(failure.is_some_and(|message| message.contains("--max-heap")), "{operation}");
        assert!(m.rt.heap.statistics().allocated_bytes < 2 * LIMIT as u64, "{operation}");
    }
}

#[test]
fn an_operation_on_many_arguments_leaves_no_large_garbage() {
    let mut m = Harness::with_heap(LIMIT);
    let large = m.keep("(expt 3 20000)");
    let small = (1..=3000).map(Value::fixnum);
    let arguments: Vec<_> = [large].into_iter().chain(small).collect();
    for name in ["+", "-", "*", "/", "lcm", "bitwise-xor"] {
        let before = m.rt.heap.statistics().allocated_bytes;
        let result = m.call(name, &arguments);
        assert!(m.rt.heap.statistics().allocated_bytes - before < 32 << 10, "{name}");
        let mut roomy = Harness::new();
        let first = roomy.keep("(expt 3 20000)");
        let expected = arguments[1..].iter().fold(first, |so_far, &next| roomy.call(name, &[so_far, next]));
        assert_eq!(m.written(result), roomy.written(expected), "{name}");
    }
}

#[test]
fn a_large_partial_result_meets_other_kinds_of_argument() {
    let mut m = Harness::with_heap(LIMIT);
    m.keep("(expt 2 600)");
    m.check(
        "(list (+ $0 1 (- $0) 1/2 .25) (gcd $0 $0 $0 12. 8) (* $0 +i (/ $0) +i 2)) => (1.75 4.0 -2)
         (/ $0 1 $0 0 1) => error! /: division by zero 1
         (+ $0 1 2 'a 3) => error! +: expected a number a
         (bitwise-ior $0 1 2 1/2 3) => error! bitwise-ior: expected an exact integer 1/2",
    );
    let factors = vec![m.keep("(arithmetic-shift 1 8000000)"); 100];
    assert!(m.try_call("*", &factors).is_err());
}

/// The terms are so long that one greatest common divisor of them would take minutes, which nobody could miss.
#[test]
fn a_large_ratio_is_never_reduced_again() {
    let mut m = Harness::new();
    m.keep("(expt -7/5 4000000)");
    m.check(
        "(eqv? (- (+ $0 2/35) 2/35) $0) => #t
         (eqv? (/ (* $0 10/21) 10/21) $0) => #t
         (= (/ (/ (- $0))) (- (abs $0))) => #t
         (eqv? (denominator (square $0)) (square (denominator $0))) => #t
         (list (positive? $0) (< $0 (+ $0 1)) (inexact $0) (floor (/ $0)) (round (log $0))) => (#t #t +inf.0 0 1345889.0)",
    );
}
