;; A loop is traced with small data, and then given data of which one round makes many times the heap's limit.
(import (scheme base) (scheme write) (srfi 151))
(define (show x) (write x) (newline))

(define-syntax twelve-times
  (syntax-rules () ((_ f x) (f (f (f (f (f (f (f (f (f (f (f (f x)))))))))))))))

(define-syntax survives
  (syntax-rules ()
    ((_ (x expression) small large measure)
     (let-syntax ((step (syntax-rules () ((_ value) (let ((x value)) expression)))))
       (let ((run (lambda (data rounds) (do ((i 0 (+ i 1)) (data data (twelve-times step data))) ((= i rounds) data)))))
         (run small 3000)
         (show (measure (run large 2))))))))

(survives (x (reverse x)) '(1 2) (make-list 100000 0) length)
(survives (x (append x '())) '(1 2) (make-list 100000 0) length)
(survives (x (apply list x)) '(1 2) (make-list 60000 0) length)
(survives (x (apply (lambda all all) x)) '(1 2) (make-list 60000 0) length)
(survives (x (vector-copy x)) #(1 2) (make-vector 200000 0) vector-length)
(survives (x (string-append x "")) "ab" (make-string 400000) string-length)
(survives (x (if (pair? (string->list x)) x "")) "ab" (make-string 100000) string-length)
(survives (x (- x)) (expt 2 70) (expt 2 12000000) integer-length)
(survives (x (+ x 1)) (expt 2 70) (expt 2 12000000) integer-length)
(survives (x (bitwise-xor x 5)) (expt 2 70) (expt 2 12000000) integer-length)
(survives (x (quotient x -1)) (expt 2 70) (expt 2 12000000) integer-length)
