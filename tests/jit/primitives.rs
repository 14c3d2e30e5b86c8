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
fn constant_ratios_and_squares_keep_flonums_in_registers() {
    let program = "(display (do ((i 0 (+ i 1)) (x 0. (- 1/3 (/ (+ (* 1/2 (expt x 2)) 1/7) 3/2)))) ((= i 1000) x)))";
    observe_against_interpreter(program, &[]).looping("loop").expect("call", 0..=0).expect("new", 0..=0);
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

#[test]
fn bytes_and_characters_pass_through_ports_without_calls() {
    let bytes = "(define in (open-input-bytevector (make-bytevector 3000 200)))
        (define out (open-output-bytevector))
        (do () ((eof-object? (peek-u8 in))) (write-u8 (+ 1 (read-u8 in)) out))
        (display (equal? (get-output-bytevector out) (make-bytevector 3000 201)))";
    let characters = "(define in (open-input-string (make-string 3000 #\\a)))
        (define out (open-output-string))
        (do () ((eof-object? (peek-char in))) (write-char (read-char in) out))
        (display (equal? (get-output-string out) (make-string 3000 #\\a)))";
    for program in [bytes, characters] {
        let run = observe(program, &[], "#t");
        assert!(run.traces[0].is_loop(), "{run}");
        run.traces[0].expect("call", 0..=0);
    }
}

#[test]
fn a_trace_refuses_a_port_of_the_other_mode_and_what_is_no_byte() {
    let program = "(define (fails? use good bad)
          (guard (e (#t (display (error-object? e))))
            (do ((i 0 (+ i 1))) ((= i 201) (display 'passed)) (use (if (< i 200) good bad)))))
        (define (bytes) (open-input-bytevector (make-bytevector 300 97)))
        (define (text) (open-input-string (make-string 300 #\\a)))
        (define (written port write x) (write x port) port)
        (define out (open-output-bytevector))
        (fails? (lambda (port) (read-u8 port)) (bytes) (text))
        (fails? (lambda (port) (read-char port)) (text) (bytes))
        (fails? (lambda (port) (write-u8 1 port)) out (written (open-output-string) write-char #\\a))
        (fails? (lambda (port) (write-char #\\a port)) (open-output-string) out)
        (fails? (lambda (x) (write-u8 x out)) 255 256)
        (fails? (lambda (x) (write-u8 x out)) 0 -1)";
    observe(program, &["--hot=2", "--hot-exit=1"], &"#t".repeat(6));
}

#[test]
fn numeric_vectors_keep_their_elements_unboxed() {
    let program = "(import (scheme base) (scheme write) (srfi 4) (srfi 143) (srfi 144))
        (define xs (make-f64vector 100 0.5))
        (define ys (make-f32vector 100 2.))
        (define ns (make-s16vector 100 -3))
        (display (do ((i 0 (fx+ i 1)) (at 0 (fxremainder i 100))) ((fx=? i 1000000) (f64vector-ref xs 7))
                   (f64vector-set! xs at (fl+ (f64vector-ref xs at) (f32vector-ref ys at)))
                   (s16vector-set! ns at (fx- 0 (s16vector-ref ns at)))))";
    let run = observe(program, &[], "20000.5");
    run.expect_native().expect("allocated_bytes", ..100_000);
    run.looping("loop").expect("call", 0..=0);
}

#[test]
fn a_match_allocates_nothing_of_its_own() {
    let program = "(import (scheme base) (scheme write) (tracejit match))
        (define shapes '#((circle 1) (rectangle 2 3) #(4) (other)))
        (display (do ((i 0 (+ i 1))
                      (sum 0 (+ sum (match (vector-ref shapes (modulo i 4))
                                      (('circle r) r) (('rectangle w h) (* w h)) (#((? even? n)) n) (_ 0)))))
                     ((= i 1000000) sum)))";
    observe(program, &[], "2750000").expect_native().expect("allocated_bytes", ..500_000);
}
