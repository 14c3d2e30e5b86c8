//! Rebinding, `previous`, and the checks that come before anything runs.

use crate::scenario::scenario;

#[test]
fn new_calls_get_the_new_code_and_active_frames_finish_in_the_old() {
    scenario(
        "(define (walk n) (when (= n 2) (update 0)) (if (= n 0) '() (cons 'old (walk (- n 1)))))
         (define limit 1)
         (show (walk 3) limit)",
        &["(define (walk n) (if (= n 0) '() (cons 'new (walk (- n 1))))) (set! limit 2)"],
        "(old old new) \n 2",
    );
}

#[test]
fn previous_keeps_its_meaning_through_later_updates() {
    scenario(
        "(define (f) '(first)) (define n 1) (update 0) (update 0) (show (f) n)",
        &["(define n (* 10 (previous n))) (define (f) (cons (previous n) ((previous f))))"],
        "(10 1 first) \n 100",
    );
}

#[test]
fn a_call_of_a_previous_procedure_is_a_tail_call() {
    crate::scenario::scenario_with(
        &["--max-stack", "1M"],
        "(define (down n) (if (= n 0) 'done (down (- n 1)))) (update 0) (show (down 300000))",
        &["(define (down n) ((previous down) n))"],
        "done",
    );
}

#[test]
fn an_import_in_a_patch_leaves_the_programs_own_definitions() {
    scenario(
        "(define (square x) 'own) (update 0)",
        &["(import (scheme base) (srfi 1)) (show (square 3) (iota 2))"],
        "own \n (0 1)",
    );
}

#[test]
fn a_bad_patch_is_refused_before_it_prints() {
    let faults = [
        "(if)",
        "(car",
        "(define (g) (cuont-down 1))",
        "(set! nowhere 1)",
        "(previous nothing)",
        "(previous when)",
        "(define-converter (previous count-down) values)",
        "(define-converter count-down values)",
        "(import (no such library))",
        "(compensate (count-dwon) values)",
        "(compensate () values) (compensate () values)",
        "(define (g k) (match-cont k (h t) ((belwo) 1)))",
        "(define (g k) (match-cont k (h t) ((below n total) 1)))",
        "(define (g k) (match-cont k (h t) (((entry below)) 1)))",
        "(define (g k) (match-cont k (h t) (((entry count-down) m) 1)))",
        "(define (count-down m) m) (compensate () (lambda (k) (match-cont k (h t) (((entry count-down) m) 1))))",
    ];
    let patches = faults.map(|fault| format!("(display \"ran\")\n{fault}"));
    scenario(
        "(define (count-down n) (if (= n 0) 0 (+ 1 (call-site below (count-down (- n 1))))))
         (do ((i 0 (+ i 1))) ((= i 17)) (update i))",
        &patches.each_ref().map(String::as_str),
        "0.patch:2:1: malformed `if`: (if)
         help: it is written (if test consequent [alternative])
         1.patch:2:1: unclosed parenthesis
         2.patch:2:14: unbound variable: cuont-down
         help: did you mean `count-down`?
         3.patch:2:1: unbound variable: nowhere
         4.patch:2:11: `nothing` was not defined here before this update
         5.patch:2:11: `when` was syntax, and has no previous value
         6.patch:2:29: `count-down` was not a record type
         7.patch:2:19: malformed `define-converter`: count-down
         help: it is written (define-converter (previous type) procedure)
         8.patch:2:9: library (no such library) not found
         note: looked for no/such/library.sld; -I DIR adds a folder
         9.patch:2:14: the program has no procedure or named let called `count-dwon`
         help: did you mean `count-down`?
         10.patch:2:24: a patch may have only one `compensate`
         11.patch:2:37: the program has no call site labelled `belwo`
         help: did you mean `below`?
         12.patch:2:45: a frame at `below` has no variable `total`
         note: it has n
         13.patch:2:44: the program has no procedure or named let called `below`
         14.patch:2:56: a frame at `count-down` has no variable `m`
         note: it has n
         15.patch:2:95: a frame at `count-down` has no variable `m`
         note: it has n
         cannot read 16.patch: No such file or directory (os error 2)",
    );
}

#[test]
fn the_forms_of_a_patch_do_nothing_elsewhere_unless_they_need_a_value() {
    scenario(
        "(define (try form) (guard (e (#t (show (error-object-message e)))) (eval form (interaction-environment))))
         (for-each try '((previous try) (previous try 1) (compensate () (car 1)) (define-converter (previous try) (car 1))))
         (show (update-error? 'update) (guard (e (#t (update-error? e))) (error \"update\")))",
        &[],
        r#""`previous` belongs in a patch"
           #f
           #f"#,
    );
}
