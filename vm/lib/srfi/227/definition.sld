(define-library (srfi 227 definition)
  (export define-optionals define-optionals*)
  (import (tracejit internal) (srfi 227))
  (begin
    (define-syntax define-optionals
      (syntax-rules ()
        ((_ (name . formals) body1 body2 ...) (define name (opt-lambda formals body1 body2 ...)))))

    (define-syntax define-optionals*
      (syntax-rules ()
        ((_ (name . formals) body1 body2 ...) (define name (opt*-lambda formals body1 body2 ...)))))))
