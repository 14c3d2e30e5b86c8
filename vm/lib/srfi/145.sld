(define-library (srfi 145)
  (export assume)
  (import (tracejit internal) (tracejit core))
  (begin
    (define-syntax assume
      (syntax-rules ()
        ((_ expression message ...) (or expression (error "assume: this does not hold" 'expression message ...)))))))
