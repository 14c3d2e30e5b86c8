(define-library (srfi 211 define-macro)
  (export define-macro gensym lisp-transformer)
  (import (tracejit internal) (tracejit core) (tracejit internal checks) (tracejit internal syntax))
  (begin
    (define-primitive %accepts? "%accepts?" 2 2)

    (define-syntax define-macro
      (syntax-rules ()
        ((_ (keyword . parameters) body1 body2 ...) (define-macro keyword (lambda parameters body1 body2 ...)))
        ((_ keyword procedure) (define-syntax keyword (on-operands procedure)))))

    (define (on-operands procedure)
      (check-procedure 'define-macro procedure)
      (lisp-transformer
       (lambda (form)
         (unless (and (list? form) (%accepts? procedure (length (cdr form))))
           (error "wrong number of operands" form))
         (apply procedure (cdr form)))))

    (define gensym
      (case-lambda
        (() (%fresh-symbol "g"))
        ((prefix)
         (check 'gensym (or (string? prefix) (symbol? prefix)) "a string or a symbol" prefix)
         (%fresh-symbol (if (symbol? prefix) (symbol->string prefix) prefix)))))))
