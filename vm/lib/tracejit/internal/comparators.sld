;; The record of a comparator, and the table that goes with one.
(define-library (tracejit internal comparators)
  (export check-comparator comparator? equality-of hash-of hashable? new-comparator ordered? ordering-of table-for
          type-test-of)
  (import (tracejit internal) (tracejit internal checks) (tracejit internal tables))
  (begin
    (define-record-type comparator (new-comparator type-test equality ordering hash ordered? hashable?)
      comparator?
      (type-test type-test-of)
      (equality equality-of)
      (ordering ordering-of)
      (hash hash-of)
      (ordered? ordered?)
      (hashable? hashable?))

    (define-syntax check-comparator
      (syntax-rules ()
        ((_ who x) (check who (comparator? x) "a comparator" x))))

    ;; The runtime hashes for the equivalences that it knows. Without any hash function, all keys collide.
    (define (table-for who comparator)
      (check-comparator who comparator)
      (let ((same? (equality-of comparator)))
        (create-with-options who (cond ((memq same? (list eq? eqv? equal? string=? string-ci=?)) (list same?))
                                       ((hashable? comparator) (list same? (hash-of comparator)))
                                       (else (list same? (lambda (key) 0)))))))))
