;; The error is at the use of the macro, and the backtrace is the transformer's.
(import (scheme base) (scheme write) (srfi 211 explicit-renaming))

(define (second items) (+ 1 (cadr items)))
(define-syntax next (er-macro-transformer (lambda (form rename compare) (list (rename 'list) (second form)))))

(display "nothing runs")
(display (next one))
