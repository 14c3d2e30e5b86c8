//! `compensate`.

use crate::scenario::scenario;

#[test]
fn a_compensation_with_names_is_held_until_one_is_entered() {
    scenario(
        "(define (version) 'old)
         (define (main) (let serve ((n 0)) (when (= n 3) (update 0) (show (version))) (serve (+ n 1))))
         (show (list (main) (version)))",
        &["(define (version) 'new)
           (compensate (main serve)
             (lambda (k) (match-cont k (head tail) (((entry serve) n) (lambda () (reinstate tail n))))))"],
        "old \n (4 new)",
    );
}

#[test]
fn the_continuation_is_whole_and_carries_extents() {
    scenario(
        "(define p (make-prompt))
         (define parameter (make-parameter 'outside))
         (define (work) (raise (parameter)))
         (show (dynamic-wind
                (lambda () (show 'in))
                (lambda ()
                  (parameterize ((parameter 'inside))
                    (call-site outer (with-prompt p (guard (e (#t (list 'caught e))) (update 0) (work))))))
                (lambda () (show 'out))))",
        &["(define (labels k)
             (match-cont k (head tail)
               (((entry work)) (cons 'work (labels tail)))
               ((outer) (cons 'outer (labels tail)))
               (() '())
               (else (labels tail))))
           (compensate (work)
             (lambda (k) (show (labels k) (parameter)) (lambda () (show (parameter)) (reinstate k #f))))"],
        "in \n (work outer) \n inside \n out \n outside \n in \n out \n (caught inside)",
    );
}

#[test]
fn a_thunk_that_returns_ends_the_program() {
    scenario("(update 0) (show 'old)", &["(compensate () (lambda (k) (lambda () (show 'new))))"], "new");
}

#[test]
fn a_compensation_sees_converted_instances_in_frames() {
    scenario(
        "(define-record-type box (make-box x) box? (x box-x))
         (define (use b) (box-x b))
         (let ((b (make-box 1))) (update 0) (show (use b)))",
        &["(define-record-type box (make-box x y) box? (y box-y) (x box-x))
           (define-converter (previous box) (lambda (old) (make-box ((previous box-x) old) 2)))
           (compensate (use)
             (lambda (k) (match-cont k (head tail) (((entry use) b) (show (box-y b)) (lambda () (k #f))))))"],
        "2 \n 1",
    );
}

#[test]
fn a_compensation_must_return_a_thunk() {
    scenario(
        "(update 0) (update 1) (show 'alive)",
        &["(compensate () (lambda (k) 5))", "(compensate () (lambda (k) car))"],
        "0.patch:1:1: a compensation must return a thunk: 5
         1.patch:1:1: a compensation must return a thunk: #<procedure car>
         alive",
    );
}

#[test]
fn a_held_patch_that_fails_or_times_out_gets_a_warning() {
    scenario(
        "(define (step) 'old)
         (define (never) #f)
         (update 0)
         (show (step))
         (update 1 0.05)
         (let ((end (+ (current-second) 0.5))) (do () ((> (current-second) end))))",
        &["(define (step) 'new)\n(compensate (step) (lambda (k) (car k)))", "(compensate (never) values)"],
        "old
         warning: an update did not commit: car: expected a pair: #<procedure continuation>
         --> 0.patch:2:32
         |
         2 | (compensate (step) (lambda (k) (car k)))
         |                                ^^^^^^^
         warning: an update did not commit: the update timed out after 0.05 s: the program did not enter `never`",
    );
}

#[test]
fn an_entry_that_is_long_in_coming_is_caught_the_first_time() {
    let patch = |name| {
        format!(
            "(compensate ({name})
               (lambda (k) (match-cont k (head tail) (((entry {name}) i) (show i) (lambda () (k #f))))))"
        )
    };
    scenario(
        "(define (direct i) i)
         (define (indirect i) i)
         (define others (vector (lambda (i) 1) (lambda (i) 2) (lambda (i) 3) (lambda (i) 4) (lambda (i) 5) indirect))
         (define (work from)
           (do ((i 0 (+ i 1))) ((= i 150000))
             (when (>= i from) (direct i) (let inner ((j 0)) (when (< j 2) (inner (+ j 1 (- i i))))))
             ((vector-ref others (modulo i (if (>= i from) 6 5))) i)))
         (work 0)
         (do ((n 0 (+ n 1))) ((= n 3)) (update n) (work 120005))",
        &[&patch("direct"), &patch("indirect"), &patch("inner")],
        "120005 \n 120005 \n 120005",
    );
}

#[test]
fn an_entry_that_is_reinstated_in_hot_code_ignores_the_value() {
    let patch = |name| format!("(compensate ({name}) (lambda (k) (lambda () (reinstate k 1000000))))");
    scenario(
        "(define (sometimes i patch) (when (= 0 (modulo i 7)) (update patch)))
         (define (procedure n sum) (if (= n 0) sum (begin (sometimes n 0) (procedure (- n 1) (+ sum n)))))
         (define (leaf x y) (- x y))
         (define (caller) (do ((i 0 (+ i 1)) (sum 0 (+ sum (leaf i 1)))) ((= i 1000) sum) (sometimes i 1)))
         (define (looping) (let again ((i 1000) (sum 0.)) (if (= i 0) sum (begin (sometimes i 2) (again (- i 1) (+ sum i))))))
         (show (procedure 1000 0) (caller) (looping))",
        &[&patch("procedure"), &patch("leaf"), &patch("again")],
        "500500 \n 498500 \n 500500.0",
    );
}
