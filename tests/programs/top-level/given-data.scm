;; A library that `eval` defines keeps the very objects that it quotes, whenever it first runs.
(import (scheme base) (scheme write) (scheme eval) (scheme repl))

(define shared (list 1 "two" (vector 3)))
(define (define-holder name export)
  (eval `(define-library (holder) (export ,export) (import (scheme base)) (begin (define ,export '(,name ,shared))))
        (interaction-environment)))

(define-holder 'one 'first)
(do ((i 0 (+ i 1))) ((= i 100)) (eval `'(,(make-vector 100000 i)) (environment '(scheme base))))
(define held (eval '(car (list first '(a b c))) (environment '(scheme base) '(holder))))
(define-holder 'two 'second)
(write (list held (eq? (cadr held) shared) (car (eval 'second (environment '(holder))))))
(newline)
