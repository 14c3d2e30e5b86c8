;; What a file without `import` gets for a name that it leaves undefined: the names that most Schemes and the textbooks
;; take for granted.
(define-library (tracejit everyday)
  (export -1+ 1+ add1 assert call-with-output-string cons-stream false nil runtime stream-car stream-cdr stream-null?
          stream-pair? sub1 the-empty-stream true with-output-to-string)
  (re-export (only (srfi 95) sort) (only (srfi 130) string-contains string-join string-split)
             (only (srfi 211 define-macro) define-macro gensym) (tracejit internal pretty))
  (import (tracejit internal) (tracejit core) (tracejit internal checks) (tracejit internal ports) (scheme lazy))
  (begin
    (define true #t)
    (define false #f)
    (define nil '())

    (define-syntax define-step
      (syntax-rules () ((_ name step) (define (name n) (check 'name (number? n) "a number" n) (+ n step)))))

    (define-step 1+ 1)
    (define-step add1 1)
    (define-step -1+ -1)
    (define-step sub1 -1)

    (define (runtime) (/ (current-jiffy) (inexact (jiffies-per-second))))

    ;; It is no macro, so that a program may define its own later.
    (define (assert holds? . details) (or holds? (apply error "assertion failed" details)))

    (define (call-with-output-string proc)
      (check-procedure 'call-with-output-string proc)
      (let ((port (open-output-string)))
        (proc port)
        (get-output-string port)))

    (define (with-output-to-string thunk)
      (check-procedure 'with-output-to-string thunk)
      (call-with-output-string (lambda (port) (parameterize ((current-output-port port)) (thunk)))))

    ;;; The textbooks' streams: pairs whose cdr is a promise

    (define-syntax cons-stream
      (syntax-rules () ((_ first rest) (cons first (delay rest)))))

    (define the-empty-stream '())

    (define (stream-null? x) (null? x))
    (define (stream-pair? x) (and (pair? x) (promise? (cdr x))))

    (define (stream-car s)
      (check 'stream-car (stream-pair? s) "a stream that is not empty" s)
      (car s))

    (define (stream-cdr s)
      (check 'stream-cdr (stream-pair? s) "a stream that is not empty" s)
      (force (cdr s)))))
