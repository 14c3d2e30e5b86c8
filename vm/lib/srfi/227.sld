;; Optional arguments.
(define-library (srfi 227)
  (export let-optionals let-optionals* opt*-lambda opt-lambda)
  (import (tracejit internal) (tracejit core) (tracejit internal optionals))
  (begin
    (define-syntax opt-lambda
      (syntax-rules ()
        ((_ formals body1 body2 ...)
         (letrec ((opt-lambda (optional-clauses opt-lambda parallel formals (body1 body2 ...)))) opt-lambda))))

    (define-syntax opt*-lambda
      (syntax-rules ()
        ((_ formals body1 body2 ...)
         (letrec ((opt*-lambda (optional-clauses opt*-lambda sequential formals (body1 body2 ...)))) opt*-lambda))))

    (define-syntax let-optionals
      (syntax-rules ()
        ((_ arguments formals body1 body2 ...) (apply (opt-lambda formals body1 body2 ...) arguments))))

    (define-syntax let-optionals*
      (syntax-rules ()
        ((_ arguments formals body1 body2 ...) (apply (opt*-lambda formals body1 body2 ...) arguments))))))
