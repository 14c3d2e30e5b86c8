;; A frame at a `call-site` keeps `tag`, a constant of the guest's trace, in the slot that then takes the call's result.
(import (scheme base) (scheme write) (tracejit control) (tracejit hints))

(define (combine a b) (+ a b))

;; No trace unrolls this, so the frames beneath it go to the stack.
(define (count-to n) (do ((i 0 (+ i 1))) ((>= i n) i)))

(define (step n tag)
  (combine n (call-site counting (count-to n))))

(write (let loop ((i 0) (sum 0))
         (can-start-loop)
         (if (= i 5000) sum (loop (+ i 1) (+ sum (step (modulo i 7) 1000))))))
(newline)
