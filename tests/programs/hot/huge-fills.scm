;; A huge fill with a new object waits for a collection, and then runs again with the same arguments.
(import (scheme base) (scheme write))

(define size 1400000)
(define (ends v) (list (vector-ref v 0) (vector-ref v (- size 1)) (eq? (vector-ref v 1) (vector-ref v 2))))
(define (make i n) (make-vector n (list i)))
(define (fill! v i) (vector-fill! v (* i 1.5) 1))

(do ((i 0 (+ i 1))) ((= i 300))
  (let ((v (make i (if (< i 298) 3 size))))
    (when (= i 298) (write (ends v)) (newline))
    (fill! v i)
    (when (= i 299) (write (ends v)) (newline))))
(write (ends (apply make-vector size (list (string #\a)))))
(newline)
