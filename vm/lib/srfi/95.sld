;; Sorting and merging of lists, vectors and strings, on the merge sort of SRFI 132.
(define-library (srfi 95)
  (export merge (rename merge merge!) sort sort! sorted?)
  (import (tracejit internal) (tracejit internal checks) (tracejit internal lists) (tracejit internal optionals)
          (srfi 132))
  (begin
    (define (elements who sequence)
      (cond ((vector? sequence) (vector->list sequence))
            ((string? sequence) (string->list sequence))
            (else (check who (list? sequence) "a list, a vector or a string" sequence)
                  sequence)))

    ;; Calls `proceed` with an ordering and lists. With a key, each element is paired with its key for that time.
    (define-syntax by-key
      (syntax-rules ()
        ((_ who (less? key) (proceed items ...) undo)
         (begin
           (check-procedure who less?)
           (if key
               (undo (proceed (lambda (a b) (less? (car a) (car b))) (keyed who key items) ...))
               (proceed less? items ...))))))

    (define (keyed who key items)
      (check-procedure who key)
      (map (lambda (item) (cons (key item) item)) items))

    (define (unkeyed items) (map cdr items))

    (define (sorted-elements who sequence less? key)
      (by-key who (less? key) (list-sort (elements who sequence)) unkeyed))

    (define/optional (sorted? sequence less? (key #f))
      (by-key 'sorted? (less? key) (list-sorted? (elements 'sorted? sequence)) values))

    (define/optional (merge a b less? (key #f))
      (check-list 'merge a b)
      (by-key 'merge (less? key) (list-merge a b) unkeyed))

    (define/optional (sort sequence less? (key #f))
      (if (and (procedure? sequence) (not (procedure? less?)))
          (sort less? sequence key)
          (let ((sorted (sorted-elements 'sort sequence less? key)))
            (cond ((vector? sequence) (list->vector sorted))
                  ((string? sequence) (list->string sorted))
                  (else sorted)))))

    (define/optional (sort! sequence less? (key #f))
      (let ((sorted (sorted-elements 'sort! sequence less? key)))
        (cond ((vector? sequence) (vector-copy! sequence 0 (list->vector sorted)))
              ((string? sequence) (string-copy! sequence 0 (list->string sorted)))
              (else (do ((to sequence (cdr to)) (from sorted (cdr from))) ((null? from))
                      (set-car! to (car from)))))
        sequence))))
