;; SRFI 4, 60, 143 and 144.
(import (scheme base) (scheme read) (scheme write) (examples) (srfi 4) (srfi 60) (srfi 69) (scheme fixnum) (scheme flonum))

(define (written x) (let ((port (open-output-string))) (write x port) (get-output-string port)))

(examples
 (list (s8vector -128 127) (make-u16vector 2 65535) (list->u64vector '(18446744073709551615)) (f32vector 1/2 1))
 => (#s8(-128 127) #u16(65535 65535) #u64(18446744073709551615) #f32(0.5 1.0))
 (written (list #s64(-9223372036854775808) #f32(0.1) #f64(1 +nan.0))) => "(#s64(-9223372036854775808) #f32(0.10000000149011612) #f64(1.0 +nan.0))"
 (s16vector->list (after (v (read (open-input-string "#S16(1 #;0 2 3)"))) (s16vector-set! v 1 -2)) 1) => (-2 3)
 (list (u8vector? #u8()) (s8vector? #u8()) (bytevector? #s8()) (vector? #f64()) (f64vector-length (make-f64vector 3)))
 => (#t #f #f #f 3)
 (list (equal? #s8(1) #u8(1)) (equal? #s32(1) #u32(1)) (equal? #f64(0.0) #f64(-0.0)) (equal? (f64vector (- +nan.0)) #f64(+nan.0)))
 => (#f #f #f #t)
 (= (hash #u16(1 2)) (hash (u16vector 1 2))) => #t
 (s8vector 128) !! "s8vector: expected an exact integer from -128 to 127"
 (u32vector-set! (make-u32vector 1) 0 1.0) !! "u32vector-set!: expected an exact integer from 0 to 4294967295"
 (f64vector-ref #f32(1) 0) !! "f64vector-ref: expected an f64vector"
 (f64vector-ref #f64(1) 1) !! "f64vector-ref: index out of range for length 1"
 (guard (e ((read-error? e) 'refused)) (read (open-input-string "#u16(-1)"))) => refused

 (list (logand 12 10) (ash -3 -1) (logtest 4 3) (copy-bit-field 0 -1 1 3) (rotate-bit-field 1 1 0 2)) => (8 -2 #f 6 2)
 (list (integer->list 6 4) (booleans->integer #t #f)) => ((#f #t #t #f) 2)

 (list (fixnum? fx-greatest) (fixnum? (+ fx-greatest 1)) (fx<? 1 2 2) (fxquotient -7 2) (fxarithmetic-shift-right -7 1))
 => (#t #f #f -3 -4)
 (fx+/carry fx-greatest 1 0) => (values -1152921504606846976 1)
 (fx+ fx-greatest 1) !! "fx+: the result is not a fixnum"
 (fx* 1 2.0) !! "fx*: expected a fixnum"
 (fxremainder 1 0) !! "fxremainder: division by zero"

 (list (fl+) (fl- 1.0) (fl/ 1.0 0.0) (flsqrt -1.0) (fllog 0.0) (flmax 1.0 +nan.0) (flround 2.5) (fl+* 2.0 3.0 1.0))
 => (0.0 -1.0 +inf.0 +nan.0 -inf.0 1.0 2.0 7.0)
 (list (flgamma 5.0) (flexponent 8.0) (fladjacent 0.0 1.0) (flquotient 7.0 2.0) (flonum 1/2)) => (24.0 3.0 5e-324 3.0 0.5)
 (flinteger-fraction -1.5) => (values -1.0 -0.5)
 (fl+ 1 2.0) !! "fl+: expected a flonum")
(report)
