;; Loops that are compiled for ordinary numbers, and then meet those for which the inline forms are not enough.
(import (scheme base) (scheme write) (scheme inexact) (scheme complex))

(define (after-warming procedure usual unusual)
  (let loop ((arguments (append (make-list 300 usual) unusual)) (results '()))
    (if (null? arguments)
        (list-tail (reverse results) 300)
        (loop (cdr arguments) (cons (procedure (car arguments)) results)))))

(define (show procedure usual . unusual)
  (write (after-warming procedure usual unusual))
  (newline))

(show (lambda (z) (* z z)) 1.+2.i 1e200+1e200i 1e154+0.i 3.+4.i)
(show (lambda (z) (* z 0.+1.i)) 1.+2.i +inf.0+inf.0i 1e308-1e308i +nan.0+1.i)
(show (lambda (z) (square z)) 1e200-1e200i 1e200+1e200i 1.+2.i)
(show (lambda (x) (log x)) 2. -0. 0. -1.)
(show (lambda (x) (sqrt x)) 2. -0. -inf.0)
(show (lambda (y) (atan y 0)) 2. 0. -0.)
(show (lambda (n) (/ n 1e308)) 3 (expt 10 309) 0)
