//! No kind of control flow throws a hot loop back to the interpreter: 200,000 iterations take few exits.

use crate::observed::{Observed, observe_against_interpreter};

/// Each test is some definitions, and an expression of `i` that is summed.
macro_rules! stay_compiled {
    ($($name:ident: $definitions:literal, $expression:literal;)+) => {$(
        #[test]
        fn $name() {
            sum($definitions, $expression, 200_000).expect_native().expect_traces(..200);
        }
    )+};
}

fn sum(definitions: &str, expression: &str, count: u32) -> Observed {
    let program =
        format!("{definitions} (display (do ((i 0 (+ i 1)) (sum 0 (+ sum {expression}))) ((= i {count}) sum)))");
    observe_against_interpreter(&program, &[])
}

/// Indirect jumps pass through the interpreter until their targets are compiled, and never after that.
fn assert_exits_cease(definitions: &str, expression: &str) {
    let [short, long] = [200_000, 400_000].map(|count| sum(definitions, expression, count));
    long.expect_traces(..100)
        .expect("code_bytes", 1..)
        .expect("exits_to_interpreter", ..short.count("exits_to_interpreter") + 100);
}

#[test]
fn a_call_with_many_targets_settles_in_native_code() {
    let procedures: String = (0..24).map(|n| format!("(lambda (x) (+ x {n}))")).collect();
    assert_exits_cease(&format!("(define table (vector {procedures}))"), "((vector-ref table (modulo i 24)) i)");
}

#[test]
fn a_return_with_many_targets_settles_in_native_code() {
    let calls: String = (0..16).map(|n| format!("(count (modulo i {}))", 2 + n % 6)).collect();
    assert_exits_cease("(define (count n) (do ((k 0 (+ k 1))) ((>= k n) k)))", &format!("(+ {calls})"));
}

#[test]
fn an_escape_moves_its_frames_without_a_call() {
    let run = sum("", "(call/cc (lambda (k) (k i)))", 200_000);
    for trace in run.expect_native().traces.iter() {
        trace.expect("call ", 0..=0);
    }
}

stay_compiled! {
    nested_loops: "", "(do ((j 0 (+ j 1)) (a 0 (do ((k 0 (+ k 1)) (b a (+ b k))) ((= k j) b)))) ((= j (modulo i 5)) a))";
    linear_recursion: "(define (depth n) (if (= n 0) 0 (+ 1 (depth (- n 1)))))", "(depth (modulo i 20))";
    tree_recursion: "(define (fib n) (if (< n 2) n (+ (fib (- n 1)) (fib (- n 2)))))", "(fib (modulo i 8))";
    deep_recursion: "(define (depth n) (if (= n 0) 0 (+ 1 (depth (- n 1)))))", "(if (= i 1000) (depth 1000000) 0)";
    mutual_recursion:
        "(define (ping n) (if (= n 0) 0 (+ 1 (pong (- n 1))))) (define (pong n) (if (= n 0) 1 (ping (- n 1))))",
        "(ping (modulo i 15))";
    mixed_number_types:
        "(define (power x n) (if (= n 0) x (power (+ x x) (- n 1))))", "(power (if (odd? i) 1.5 3) (modulo i 9))";
    higher_order_procedures: "", "(apply + (map (lambda (x) (* x i)) '(1 2 3)))";
    apply: "(define (add a b c) (+ a b c))", "(apply add i (list 1 i))";
    apply_with_varying_lengths: "(define (count . xs) (length xs))", "(apply count (make-list (modulo i 30) i))";
    rest_arguments: "(define (second . xs) (cadr xs))", "(second 1 i 3)";
    case_lambda: "(define f (case-lambda ((a) a) ((a b) (+ a b)) (rest 0)))", "(+ (f i) (f i 1) (f))";
    multiple_values: "", "(call-with-values (lambda () (floor/ i 7)) (lambda (q r) (let-values (((a b) (values r q))) (- a b))))";
    parameters: "(define p (make-parameter 1)) (define (get) (p))", "(+ (get) (parameterize ((p i)) (get)))";
    dynamic_wind: "(define n 0) (define (tick) (set! n (+ n 1)))", "(dynamic-wind tick (lambda () n) tick)";
    call_cc_escape: "", "(call/cc (lambda (k) (if (odd? i) (k i) 1)))";
    call_cc_from_a_loop: "", "(call/cc (lambda (k) (for-each (lambda (x) (if (> x (modulo i 4)) (k x))) '(1 2 3)) 0))";
    guard_without_raise: "", "(guard (e (#t 0)) (+ i 1))";
    guard_with_raise: "", "(guard (e ((number? e) e)) (if (odd? i) (raise i) 1))";
    guard_with_error: "", "(guard (e ((error-object? e) 2)) (if (odd? i) (error \"odd\" i) 1))";
    raise_continuable: "", "(with-exception-handler (lambda (e) (+ e 1)) (lambda () (raise-continuable i)))";
    generator_by_call_cc:
        "(define return #f)
         (define resume (lambda (_) (do ((n 0 (+ n 1))) (#f) (call/cc (lambda (k) (set! resume k) (return n))))))
         (define (next) (call/cc (lambda (k) (set! return k) (resume #f))))",
        "(next)";
    generator_by_shift:
        "(define state (reset (do ((n 0 (+ n 1))) (#f) (shift k (cons n k)))))
         (define (next) (let ((n (car state))) (set! state ((cdr state) #f)) n))",
        "(next)";
    promises: "", "(force (delay (+ i 1)))";
    bignums_and_strings: "", "(string-length (number->string (* i 100000000000000000000)))";
}
