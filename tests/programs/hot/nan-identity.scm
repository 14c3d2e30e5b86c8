;; All NaNs are one value, whatever sign and payload the processor gave them.
(import (scheme base) (scheme complex) (scheme write) (srfi 69))
(define (show x) (write x) (newline))

(define zero (vector 0.))
(define nans (vector +nan.0 (- +nan.0) (/ (vector-ref zero 0) (vector-ref zero 0)) (- +inf.0 +inf.0)))

;; In how many rounds `holds?` is true of a computed NaN and a stored one.
(define (rounds holds?)
  (do ((i 0 (+ i 1))
       (count 0 (let ((a (vector-ref nans (modulo i 4))) (b (vector-ref nans (modulo (quotient i 4) 4))))
                  (if (and (holds? (+ a b) a) (holds? (* b a) b) (holds? (- a) (abs b))) (+ count 1) count))))
      ((= i 20000) count)))

(show (map rounds (list eq? eqv? equal? =)))
(show (rounds (lambda (x y) (memv x (list 1. y)))))
(show (rounds (lambda (x y) (assv x (list (cons y 0))))))
(show (rounds (lambda (x y) (case x ((+nan.0) #t) (else #f)))))
(show (rounds (lambda (x y) (equal? (vector x) (vector y)))))
(show (rounds (lambda (x y) (eqv? (make-rectangular x 1.) (make-rectangular y 1.)))))
(show (rounds (lambda (x y) (eqv? x 0.))))

(define tables (list (make-hash-table eqv?) (make-hash-table equal?)))
(show (rounds (lambda (x y) (for-each (lambda (table) (hash-table-set! table x y)) tables))))
(show (map hash-table-size tables))
