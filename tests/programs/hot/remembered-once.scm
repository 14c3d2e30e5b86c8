;; A slot of an old object is remembered for its first young value, whatever it held before.
(define (churn n) (when (> n 0) (make-vector 1000) (churn (- n 1))))
(define old (make-vector 64 0))
(churn 1000)

;; Some of these fixnums have the bits of addresses in the nursery.
(define (address-like k) (* k (expt 2 25)))
(define (stage round)
  (do ((i 0 (+ i 1))) ((= i 64))
    (vector-set! old i (address-like (- 524288 (* 64 round) i)))
    (vector-set! old i (list round i))
    (when (odd? i) (vector-set! old i (cons round (vector-ref old i))))))

(display (do ((round 0 (+ round 1))
              (sum 0 (begin (stage round)
                            (when (= 0 (modulo round 50)) (churn 600))
                            (+ sum (apply + (vector-ref old 1)) (apply + (vector-ref old 62))))))
             ((= round 600) sum)))
(newline)
