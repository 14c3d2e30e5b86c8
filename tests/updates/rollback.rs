//! An update that fails, at any stage and in any way, leaves everything as it was.

use crate::scenario::{scenario, scenario_with};

const PROGRAM: &str = r#"
(define-library (scale) (export scale) (import (scheme base)) (begin (define (scale x) x)))
(import (scale) (srfi 27) (srfi 69))
(define-record-type account (make-account cents) account? (cents account-cents set-account-cents!))
(define-syntax double (syntax-rules () ((_ x) (* 2 x))))
(define accounts (list (make-account 1) (make-account 2)))
(define data (list (vector 1 2 3) (string-copy "odd λ") (bytevector 1 2 3 4 5 6 7 8 9) '(quoted) (make-vector 300000 0)))
(define table (make-hash-table eq?))
(hash-table-set! table (car accounts) 'first)
(define tick! (let ((n 0)) (case-lambda (() (set! n (+ n 1))) ((peek) n))))
(define parameter (make-parameter 'outer))
(define (fee) 1)
(define escape #f)
(define (state local)
  (let ((port (open-output-string)))
    (write (list local accounts (map account-cents accounts) (list-copy (cdr (reverse data)))
                 (vector-ref (list-ref data 4) 7) (hash-table-ref table (car accounts)) (hash-table-size table)
                 (tick! 'peek) (parameter) (fee) (scale 3) (eval '(double 4)) (random-source-state-ref default-random-source)
                 (guard (e (#t 'unbound)) (eval 'added)) (eq? local (car accounts)))
           port)
    (get-output-string port)))
(define (try n . timeout)
  (parameterize ((parameter 'inner))
    (let* ((local (car accounts)) (before (state local)))
      (dynamic-wind
       values
       (lambda () (call/cc (lambda (k) (set! escape k) (apply update n timeout))))
       (lambda () (show (if (string=? before (state local)) 'as-before (list before (state local)))))))))
"#;

/// Changes every kind of state. `FAIL-IN-...` mark the stages.
const PATCH: &str = r#"
(define-library (scale) (export scale) (import (scheme base)) (begin (define (scale x) (* 10 x))))
(define-syntax double (syntax-rules () ((_ x) 0)))
(define (fee) 2)
(define added 1)
(define (damage!)
  (vector-fill! (car data) (list 'young))
  (vector-copy! (list-ref data 4) 6 (car data))
  (string-set! (cadr data) 4 #\x)
  (string-copy! (cadr data) 1 "ab")
  (bytevector-copy! (caddr data) 2 (caddr data) 0 7)
  (set-car! (cadddr data) (string #\s))
  (set-cdr! (cadddr data) data)
  (do ((i 0 (+ i 1))) ((= i 3000)) (hash-table-set! table (make-vector 200) i) (tick!))
  (random-integer 100))
(damage!)
((previous set-account-cents!) (car accounts) 100)
(define-record-type account (make-account cents currency) account? (currency account-currency) (cents account-cents))
(define-converter (previous account)
  (lambda (old)
    (damage!)
    (when (= ((previous account-cents) old) 2) (parameterize ((parameter 'patched)) FAIL-IN-CONVERTER #f))
    (make-account ((previous account-cents) old) 'eur)))
(compensate ()
  (lambda (k)
    (damage!)
    (unless (eq? 'first (hash-table-ref table (car accounts))) (error "lost a key"))
    (account-currency (car accounts))
    (parameterize ((parameter 'patched)) FAIL-IN-COMPENSATION #f)
    (lambda () (reinstate k #f))))
(parameterize ((parameter 'patched)) FAIL-IN-BODY #f)
"#;

const STAGES: [&str; 3] = ["FAIL-IN-BODY", "FAIL-IN-CONVERTER", "FAIL-IN-COMPENSATION"];

/// Fails each stage by evaluating `fault`. The error's message, without its position, must start with `message`.
fn fail_each_stage(fault: &str, timeout: &str, message: &str) {
    let patches = STAGES.map(|failing| {
        STAGES
            .iter()
            .fold(PATCH.to_string(), |patch, stage| patch.replace(stage, if *stage == failing { fault } else { "" }))
    });
    let update = format!(
        r#"(define (contains? text part)
             (let ((end (string-length part)))
               (and (<= end (string-length text))
                    (or (string=? (substring text 0 end) part) (contains? (string-copy text 1) part)))))
           (define (update n . timeout)
             (guard (e ((update-error? e) (show (or (contains? (error-object-message e) "{message}") e))))
               (apply apply-update (string-append (number->string n) ".patch") timeout)))"#
    );
    scenario_with(
        &["--max-heap", "64M", "--max-stack", "8M"],
        &format!("{PROGRAM} {update} (do ((i 0 (+ i 1))) ((= i 3)) (try i {timeout}))"),
        &patches.each_ref().map(String::as_str),
        &"#t \n as-before \n".repeat(3),
    );
}

#[test]
fn after_a_raise() {
    fail_each_stage("(raise 'fault)", "", "uncaught exception: fault");
    fail_each_stage("(raise-continuable 'fault)", "", "uncaught exception: fault");
}

#[test]
fn after_an_escape() {
    fail_each_stage("(escape #f)", "", "a continuation cannot");
}

#[test]
fn after_an_exit() {
    fail_each_stage("(exit 3)", "", "the patch tried to exit");
    fail_each_stage("(emergency-exit 3)", "", "the patch tried to exit");
}

#[test]
fn after_an_endless_loop_that_handles_every_error() {
    fail_each_stage("(let again () (guard (e (#t (again))) (do () (#f) (tick!))))", "0.5", "timed out after 0.5 s");
}

#[test]
fn after_an_endless_recursion() {
    fail_each_stage("(let deeper () (+ 1 (deeper)))", "", "stack overflow");
}

#[test]
fn after_filling_the_heap() {
    fail_each_stage("(do () (#f) (set! data (cons (make-vector 1000) data)))", "", "out of memory");
}

#[test]
fn after_an_update_within_the_update() {
    fail_each_stage("(apply-update \"0.patch\")", "", "cannot be applied from within another");
}

#[test]
fn a_patch_that_leaves_too_much_live_does_not_commit() {
    scenario_with(
        &["--max-heap", "32M"],
        "(define hoard '())
         (guard (e ((update-error? e) (show 'refused))) (apply-update \"0.patch\"))
         (show hoard)",
        &["(do ((i 0 (+ i 1))) ((= i 33)) (set! hoard (cons (make-bytevector 1048576) hoard)))"],
        "refused \n ()",
    );
}

#[test]
fn a_built_in_name_that_a_patch_defines_changes_only_if_it_commits() {
    scenario(
        "(define (sum) (do ((i 0 (+ i 1)) (total 0 (+ total (square i) (car (map abs '(1)))))) ((= i 3000) total)))
         (show (sum))
         (update 0)
         (show (sum))
         (update 1)
         (show (sum))",
        &[
            "(define (square x) 2) (define (map f items) '(5)) (show (sum)) (raise 'undone)",
            "(define (square x) 1) (define (abs x) 3)",
        ],
        "8995503500 \n 21000 \n 0.patch:1:64: uncaught exception: undone \n 8995503500 \n 12000",
    );
}

#[test]
fn a_library_that_first_ran_in_a_failed_patch_runs_again() {
    scenario(
        "(define-library (lazy) (export x) (import (scheme base) (scheme write)) (begin (display \"body \") (define x 1)))
         (update 0)
         (show (eval 'x (environment '(lazy))))",
        &["(import (lazy)) (raise 'undone)"],
        "body 0.patch:1:17: uncaught exception: undone \n body 1",
    );
}
