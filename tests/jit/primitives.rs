//! What common primitives cost in a trace.

use crate::observed::{observe, observe_against_interpreter, observe_case};

#[test]
fn a_masked_product_is_one_multiplication() {
    let program = "(import (scheme base) (scheme write) (srfi 151))
        (display (do ((i 0 (+ i 1))
                      (h 14695981039346656037 (bitwise-and (* (bitwise-xor h i) 1099511628211) #xFFFFFFFFFFFFFFFF)))
                     ((= i 100000) h)))";
    let run = observe_against_interpreter(program, &[]);
    run.expect_native().expect_traces(..8).looping("loop").expect("call", 0..=0).expect("= mul", 1..=1);
}

#[test]
fn generators_of_64_bits_take_no_trace_for_each_size_of_value() {
    observe_case("hot/machine-words", &[]).expect_native().expect_traces(..90);
}

#[test]
fn a_division_by_a_constant_is_a_multiplication() {
    let program = "(display (do ((i 0 (+ i 1)) (sum 0 (+ sum (modulo i 7) (quotient (- 5 i) 10)))) ((= i 1000) sum)))";
    let run = observe_against_interpreter(program, &[]);
    run.looping("loop").expect("mulhi", 2..=2).expect("div ", 0..=0).expect("rem ", 0..=0);
}

#[test]
fn searching_and_updating_a_table_allocates_nothing() {
    let program = "(import (scheme base) (scheme write) (srfi 69))
        (define t (make-hash-table eqv?))
        (do ((i 0 (+ i 1))) ((= i 500000)) (hash-table-update!/default t (modulo i 100) (lambda (n) (+ n 1)) 0))
        (display (hash-table-ref t 7))";
    observe(program, &[], "5000").expect_native().expect("allocated_bytes", ..300_000);
}

#[test]
fn a_slot_that_is_written_again_and_again_is_remembered_once() {
    let program = "(define old (vector 0))
        (define (churn n) (when (> n 0) (make-vector 1000) (churn (- n 1))))
        (churn 1000)
        (do ((i 0 (+ i 1))) ((= i 1000000)) (vector-set! old 0 (cons i i)))
        (display (car (vector-ref old 0)))";
    for engine in ["--engine=jit", "--engine=trace", "--engine=interp"] {
        observe(program, &[engine], "999999").expect("allocated_bytes", 16_000_000..25_000_000);
    }
}

#[test]
fn applying_a_procedure_with_clauses_to_a_long_list_stays_in_traces() {
    let program = "(define rows (make-list 100 '(1 2)))
        (display (do ((i 0 (+ i 1)) (sum 0 (+ sum (car (apply map + rows))))) ((= i 5000) sum)))";
    observe(program, &[], "500000").expect_native();
}
