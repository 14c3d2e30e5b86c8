;; The algorithm of benches/tiny/tak.tiny.
(import (scheme base) (scheme write))

(define (tak x y z)
  (if (< y x) (tak (tak (- x 1) y z) (tak (- y 1) z x) (tak (- z 1) x y)) z))
(define (main) (tak 33 22 11))
(display (main))
