;; The algorithm of benches/tiny/orbit.tiny.
(import (scheme base) (scheme write))

(define (pull x) (* -0.001 x))
(define (main)
  (let loop ((i 0) (x 1.0) (v 0.0))
    (if (< i 100000000) (let ((v (+ v (pull x)))) (loop (+ i 1) (+ x v) v)) x)))
(display (main))
