;; A program that gives an everyday name a meaning, in any way and at any time, never sees the built-in one.
(define-library (mine) (export string-join) (import (scheme base)) (begin (define (string-join x) 'imported)))

(define (uses) (list (assert 1) (cons-stream 1 2) (sort 1) (string-join 1) (add1 1) nil (literal? true)))
(define-syntax assert (syntax-rules () ((_ x) 'macro)))
(define (cons-stream a b) 'procedure)
(define (sort x) 'defined)
(define-syntax literal? (syntax-rules (true) ((_ true) 'literal) ((_ x) 'other)))
(import (mine))
(eval '(define (add1 x) 'evaluated))
(set! nil 'assigned)
(write (uses))

;; A call in tail position stays one.
(define (down n) (if (= n 0) 'done (sub1 n)))
(eval '(define (sub1 n) (down (- n 1))))
(write (down 3000000))
(write (guard (e (#t (error-object-message e))) (runtime)))
(define (runtime) 0)
(newline)
