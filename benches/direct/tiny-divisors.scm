;; The algorithm of benches/tiny/divisors.tiny.
(import (scheme base) (scheme write))

(define (divisor-sum n)
  (let loop ((d 1) (s 0)) (if (< d n) (loop (+ d 1) (if (= (remainder n d) 0) (+ s d) s)) s)))
(define (main)
  (let loop ((n 2) (c 0)) (if (< n 20000) (loop (+ n 1) (if (< n (divisor-sum n)) (+ c 1) c)) c)))
(display (main))
