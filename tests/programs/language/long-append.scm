;; `append` copies the start of a list in one pass, and the rest in another.
(import (scheme base) (scheme write) (srfi 1))

(define (fails? list) (guard (error (#t #t)) (append list '(end)) #f))
(for-each (lambda (n)
            (let* ((list (iota n)) (tail (iota 3 n)) (whole (append list tail)))
              (write (cons* n
                            (equal? whole (iota (+ n 3)))
                            (eq? (list-tail whole n) tail)
                            (equal? list (iota n))
                            (map fails? (cons* (append list 'dot) (append list (circular-list 1 2)) '()))))
              (newline)))
          '(0 1 255 256 257 1000))
