;; Checks on the arguments of procedures written in Scheme. `who` is the procedure's name, and the messages read
;; like those of primitives. A check is a macro, so that passing it costs no call.
(define-library (tracejit internal checks)
  (export check check-count check-end check-entry check-index check-list check-procedure check-range check-string
          check-vector expected fail)
  (import (tracejit internal) (tracejit core))
  (begin
    (define (fail who message . irritants)
      (apply error (string-append (symbol->string who) ": " message) irritants))

    ;; `what` has its article, as in "a pair".
    (define (expected who what found)
      (fail who (string-append "expected " what) found))

    (define-syntax check
      (syntax-rules ()
        ((_ who holds? what found) (unless holds? (expected who what found)))))

    (define-syntax check-procedure
      (syntax-rules ()
        ((_ who x ...) (begin (check who (procedure? x) "a procedure" x) ...))))

    (define-syntax check-vector
      (syntax-rules ()
        ((_ who x ...) (begin (check who (vector? x) "a vector" x) ...))))

    (define-syntax check-string
      (syntax-rules ()
        ((_ who x ...) (begin (check who (string? x) "a string" x) ...))))

    (define-syntax check-list
      (syntax-rules ()
        ((_ who x ...) (begin (check who (list? x) "a proper list" x) ...))))

    (define-syntax check-entry
      (syntax-rules ()
        ((_ who x) (check who (pair? x) "a pair in the association list" x))))

    (define-syntax check-count
      (syntax-rules ()
        ((_ who x ...) (begin (check who (and (exact-integer? x) (>= x 0)) "an exact non-negative integer" x) ...))))

    ;; `tail` is what a walk along `items` found in place of a pair.
    (define-syntax check-end
      (syntax-rules ()
        ((_ who tail items) (check who (null? tail) "a proper list" items))))

    (define-syntax check-index
      (syntax-rules ()
        ((_ who index size)
         (unless (and (exact-integer? index) (<= 0 index) (< index size))
           (out-of-range who "index" size index)))))

    (define-syntax check-range
      (syntax-rules ()
        ((_ who start end size)
         (unless (and (exact-integer? start) (exact-integer? end) (<= 0 start) (<= start end) (<= end size))
           (out-of-range who "start and end" size start end)))))

    (define (out-of-range who what size . irritants)
      (apply fail who (string-append what " out of range for length " (number->string size)) irritants))))
