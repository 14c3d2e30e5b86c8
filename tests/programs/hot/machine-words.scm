;; Integers of 64 and 128 bits, which are fixnums or bignums at random.
(import (scheme base) (scheme write) (srfi 151))

(define mask #xFFFFFFFFFFFFFFFF)
(define (word x) (bitwise-and x mask))
(define (shift-xor x count) (word (bitwise-xor x (arithmetic-shift x count))))
(define (rotate x count) (word (bitwise-ior (arithmetic-shift x count) (arithmetic-shift x (- count 64)))))

(define-syntax iterate
  (syntax-rules ()
    ((_ (x i) step)
     (do ((i 0 (+ i 1)) (x 88172645463325252 step)) ((= i 3000) (display x) (newline))))))

(iterate (x i) (shift-xor (shift-xor (shift-xor x 13) -7) 17))
(iterate (x i) (modulo (+ (* x 6364136223846793005) 1442695040888963407) 18446744073709551616))
(iterate (x i) (word (+ (rotate x (+ 1 (modulo i 63))) (bitwise-and (bitwise-not x) 12345678901234567890) i)))
(iterate (x i) (let ((product (* (bitwise-xor x 11562461410679940143) (word (+ x 16646288086500911323)))))
                 (bitwise-xor (arithmetic-shift product -64) (word product))))
(iterate (x i) (remainder (+ (* x x) i) 18446744073709551557))
(iterate (x i) (word (- (quotient x 3) (* i 11400714819323198485))))
(iterate (x i) (if (or (odd? x) (< x 9223372036854775808)) (word (* (+ x 1) 3935559000370003845)) (bitwise-and x (- x 1))))

;; A value that leaves the words, late.
(iterate (x i) (+ (word (* x 31)) (case i ((2000) (- (expt 2 64))) ((2500) (expt 2 200)) ((2999) -1/2) (else 0))))
