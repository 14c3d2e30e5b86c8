;; Fixnums. The commonest operations are primitives.
(define-library (srfi 143)
  (export
   fixnum? fx* fx*/carry fx+ fx+/carry fx- fx-/carry fx-greatest fx-least fx-width fx<=? fx<? fx=? fx>=? fx>? fxabs
   fxand fxarithmetic-shift fxarithmetic-shift-left fxarithmetic-shift-right fxbit-count fxbit-field
   fxbit-field-reverse fxbit-field-rotate fxbit-set? fxcopy-bit fxeven? fxfirst-set-bit fxif fxior fxlength fxmax fxmin
   fxneg fxnegative? fxnot fxodd? fxpositive? fxquotient fxremainder fxsqrt fxsquare fxxor fxzero?)
  (import (tracejit internal) (tracejit internal checks) (srfi 151))
  (begin
    (define fx-width 61)
    (define fx-greatest (- (expt 2 (- fx-width 1)) 1))
    (define fx-least (- -1 fx-greatest))

    (define-syntax define-on-fixnums
      (syntax-rules ()
        ((_ (name i ...) body ...) (define (name i ...) (check 'name (fixnum? i) "a fixnum" i) ... body ...))))

    (define-syntax check-places
      (syntax-rules ()
        ((_ who count ...) (begin (check who (<= 0 count fx-width) "a number of bits within a fixnum" count) ...))))

    (define-on-fixnums (fxarithmetic-shift-left i count)
      (check-places 'fxarithmetic-shift-left count)
      (fxarithmetic-shift i count))

    (define-on-fixnums (fxarithmetic-shift-right i count)
      (check-places 'fxarithmetic-shift-right count)
      (fxarithmetic-shift i (- count)))

    (define-on-fixnums (fxsqrt i)
      (check-count 'fxsqrt i)
      (exact-integer-sqrt i))

    (define-on-fixnums (fxbit-count i) (bit-count i))
    (define-on-fixnums (fxlength i) (integer-length i))
    (define-on-fixnums (fxfirst-set-bit i) (first-set-bit i))
    (define-on-fixnums (fxif mask i j) (fxior (fxand mask i) (fxand (fxnot mask) j)))

    (define-on-fixnums (fxbit-set? index i)
      (check-count 'fxbit-set? index)
      (fxodd? (fxarithmetic-shift i (- index))))

    (define (fxcopy-bit index i bit)
      (check 'fxcopy-bit (fixnum? i) "a fixnum" i)
      (check-index 'fxcopy-bit index fx-width)
      (wrapped (copy-bit index i bit)))

    (define-syntax define-on-field
      (syntax-rules ()
        ((_ (name i ...) generic)
         (define-on-fixnums (name i ... start end)
           (check-range 'name start end fx-width)
           (wrapped (generic i ... start end))))))

    (define-on-field (fxbit-field i) bit-field)
    (define-on-field (fxbit-field-rotate i count) bit-field-rotate)
    (define-on-field (fxbit-field-reverse i) bit-field-reverse)

    ;; The fixnum with the same low bits.
    (define (wrapped n)
      (if (fixnum? n) n (+ fx-least (modulo (- n fx-least) (* -2 fx-least)))))

    (define (with-carry n)
      (let ((low (wrapped n)))
        (values low (arithmetic-shift (- n low) (- fx-width)))))

    (define-on-fixnums (fx+/carry i j k) (with-carry (+ i j k)))
    (define-on-fixnums (fx-/carry i j k) (with-carry (- i j k)))
    (define-on-fixnums (fx*/carry i j k) (with-carry (+ (* i j) k)))))
