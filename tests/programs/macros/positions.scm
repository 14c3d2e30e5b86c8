;; What passes through a transformer keeps its position.
(define-macro (unless* test . body) `(if ,test #f (begin ,@body)))

(define (check x)
  (unless* (null? x)
    (display "first")
    (vector-ref x 0)
    'done))
(check '(1))
