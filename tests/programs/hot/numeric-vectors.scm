;; Each kind of numeric vector in a hot loop, with values at the edges of its range, and a late bad store.
(import (scheme base) (scheme write) (srfi 4) (srfi 143) (srfi 144))

(define-syntax exercise
  (syntax-rules ()
    ((_ make size ref store! values)
     (let ((v (make 7)) (all 'values))
       (write (guard (e (#t (error-object-message e)))
                (do ((i 0 (+ i 1)) (rest all (if (null? (cdr rest)) all (cdr rest))) (sum 0 (+ sum (ref v (modulo i 5)))))
                    ((= i 3000) (write (list sum v)) (do ((i 0 (+ i 1))) (#f) (store! v 0 (if (< i 500) 1 'bad))))
                  (store! v (modulo i (size v)) (car rest)))))
       (newline)))))

(exercise make-s8vector s8vector-length s8vector-ref s8vector-set! (-128 127 -1))
(exercise make-u16vector u16vector-length u16vector-ref u16vector-set! (0 65535 256))
(exercise make-s16vector s16vector-length s16vector-ref s16vector-set! (-32768 32767 -1))
(exercise make-u32vector u32vector-length u32vector-ref u32vector-set! (0 4294967295 2147483648))
(exercise make-s32vector s32vector-length s32vector-ref s32vector-set! (-2147483648 2147483647 -1))
(exercise make-u64vector u64vector-length u64vector-ref u64vector-set! (1 18446744073709551615 1152921504606846976 7))
(exercise make-s64vector s64vector-length s64vector-ref s64vector-set! (-9223372036854775808 1152921504606846975 -1 1152921504606846976))
(exercise make-f32vector f32vector-length f32vector-ref f32vector-set! (0.1 3 1/3 1e-50))
(exercise make-f64vector f64vector-length f64vector-ref f64vector-set! (0.1 3 1/3 -0.0))

(define (until-error step start)
  (let ((last start))
    (guard (e (#t (write (list last (error-object-message e))) (newline)))
      (do ((i 0 (+ i 1))) (#f) (set! last (step last i))))))

(let ((v (make-u16vector 1))) (until-error (lambda (n i) (u16vector-set! v 0 (+ n 50)) (u16vector-ref v 0)) 0))
(let ((v (make-s8vector 1))) (until-error (lambda (n i) (s8vector-set! v 0 (- (quotient i 9))) i) 0))
(let ((v (make-u64vector 1))) (until-error (lambda (n i) (u64vector-set! v 0 (+ n (expt 2 54))) (u64vector-ref v 0)) 0))
(let ((v (make-f32vector 900))) (until-error (lambda (n i) (f32vector-ref v i) i) 0))
(until-error (lambda (n i) (fx+ n (fxquotient fx-greatest 999))) 0)
(until-error (lambda (n i) (fxarithmetic-shift 1 (fxquotient i 20))) 0)
(until-error (lambda (n i) (fxand n (if (< i 900) i 1.0))) 0)
(until-error (lambda (x i) (fl+ (flsqrt x) (if (< i 900) 2.0 2))) 0.0)

;; A store to a literal is seen by the loads that a trace has folded.
(define literal '#f64(1 2))
(write (do ((i 0 (+ i 1)) (sum 0 (+ sum (f64vector-ref literal 0)))) ((= i 2000) sum)
         (when (= i 1000) (f64vector-set! literal 0 5))))
(newline)
