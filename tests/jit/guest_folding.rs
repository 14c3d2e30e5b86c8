//! A guest's globals and return addresses cost no call, and a change to them is seen at once.

use crate::observed::{observe, observe_against_interpreter};

#[test]
fn a_field_that_holds_a_procedure_folds_until_it_changes() {
    let program = |change: &str| {
        format!(
            "(define-record-type cell (make-cell value) cell? (value value-of set-value!))
             (define global (make-cell (lambda (x) (+ x 1))))
             (define (spin n sum)
               (can-start-loop 'spin)
               (when (= n 4000) {change})
               (if (> n 0) (spin (- n 1) ((value-of global) sum)) sum))
             (display (spin 10000 0))"
        )
    };
    observe(&program("#f"), &[], "10000").looping("guest label spin").expect("load", 0..=0);
    observe(&program("(set-value! global (lambda (x) (+ x 2)))"), &[], "14000").expect("traces/invalidated", 1..);
}

#[test]
fn a_constant_key_is_found_without_a_call_while_its_table_changes() {
    let program = "
        (import (scheme base) (scheme write) (srfi 69) (tracejit hints))
        (define globals (alist->hash-table '((step . 1) (sum . 0)) eq?))
        (define (get name) (hash-table-ref/default globals name 0))
        (define (spin n)
          (can-start-loop 'spin)
          (hash-table-set! globals 'sum (+ (get 'sum) (get 'step) (get 'bonus)))
          (if (> n 1) (spin (- n 1)) (write (list (get 'sum)))))
        (spin 1000)";
    observe(program, &[], "(1000)").looping("guest label spin").expect("call", 0..=0);
    let changes = "
        (hash-table-set! globals 'bonus 10)
        (spin 1000)
        (do ((i 0 (+ i 1))) ((= i 100)) (hash-table-set! globals i i))
        (spin 1000)
        (hash-table-delete! globals 'step)
        (spin 1000)";
    observe(&format!("{program}{changes}"), &[], "(1000)(12000)(23000)(33000)");
}

#[test]
fn a_return_to_one_of_many_callers_stays_native() {
    // Instruction 0 returns, and each of the next forty calls it, except that the last goes round.
    let program = "
        (define (run pc back n)
          (can-start-loop pc)
          (cond ((= pc 0) (run (vector-ref back 0) back (+ n 1)))
                ((> n 400000) n)
                (else (vector-set! back 0 (+ 1 (modulo (* n n pc) 41))) (run 0 back n))))
        (display (run 1 (vector 0) 0))";
    observe_against_interpreter(program, &[]).expect_traces(..200).expect("exits_to_interpreter", ..10_000);
}
