;; Numbers and tests. An `int` is an exact integer, a `float` a flonum, and a `number` any real.

(base T 12 (@variable T))

(base int 8 (@variable counter))
(base int 5 (@number -3 9) (@number -100 1000))
(base int 1 $edge)
(base kept-int 2 (clip $int) (clip $int) (modulo $int 1009) (remainder $int 65536) (bitwise-and $int 255))
(base kept-int 1 (@variable counter) (@number -3 9))

;; Around the ends of fixnums, of machine words, and of the integers that a flonum holds.
(base edge 1
  1152921504606846975 -1152921504606846976 1152921504606846976 1152921504606846940 -1152921504606846940
  576460752303423488 1073741824 -1073741824 2147483647 4294967296 9007199254740993 9223372036854775807
  -9223372036854775808 36028797018963968 18446744073709551616)

(base sum 1 + + - *)
(base division 1 quotient remainder modulo floor-quotient)
(base divisor 1 1 2 3 4 7 8 10 256 -1 -2 -5 (nonzero $int))
(base comparison 1 < <= = >= >)
(base bitwise 1 bitwise-and bitwise-ior bitwise-xor)
(base rounding 1 floor ceiling round truncate)

(rule int 16 ($sum $int $int) ($sum $int (@number -2 5)))
(rule int 5 ($division $int $divisor))
(rule int 3 (- $int) (abs $int) (min $int $int) (max $int $int) (+ $int $int $int) (square $int) (gcd $int 360))
(rule int 3 ($bitwise $int $int) (bitwise-not $int) (arithmetic-shift $int (@number -64 64))
  (arithmetic-shift $int (- (modulo $int 70) 8)))
(rule int 4 (digest-real $float) (digest-real $number) (digest $any) (digest $U) (if $bool 1 0))

;; Overflow that arrives when a counter has grown.
(rule int 3
  (+ (@variable counter) (- 1152921504606846975 (@number 5 60)))
  (- (- (@number 5 60) 1152921504606846976) (@variable counter))
  (* (@variable counter) (quotient 1152921504606846975 (@number 5 60)))
  (- ($sum $int $edge) $edge)
  ($division (if $late -1152921504606846976 $int) -1)
  (if $late $edge $int))

(base float 5 0.5 1.0 -1.5 2.0 0.1 3.25 1e10 0.0)
(base float 1 $odd-float)
(base odd-float 1 +nan.0 -0.0 0.0 +inf.0 -inf.0 1e308 5e-324 9007199254740992.0 1152921504606846976.0)
(base kept-float 1 $float)

(rule float 16 ($sum $float $float) (/ $float $float) (inexact $int))
(rule float 5 (- $float) (abs $float) (sqrt (abs $float)) ($rounding $float) (min $float $float) (max $float $float)
  (atan $float) (inexact $number) (+ $float $int) (- $int $float))
(rule float 4 (if $late $odd-float $float) (* $float 0.0) (+ $float 0.0) (- 0.0 $float) (let ((?x $float)) (- ?x ?x)))

(base number 5 $int $float)
(base kept-number 1 (settle $number) (settle $number) $kept-int $float)

(rule number 16 ($sum $number $number))
(rule number 4 (- $number) (abs $number) (max $number $number) ($rounding $number) (/ $number $divisor))
(rule number 2 (* 1/2 $float) (- $float 22/7) (/ 2/3 (+ 1. (abs $float))) (expt $number 2))
(rule number 8 (if $late $float $int) (if $late $int $float) (if $late 1/3 $number) (if $late $odd-float $number))

;; True late in a loop, or now and then.
(base late 9 (@late =) (@late >) (@late >=) (= (modulo (@variable counter) (@number 5 23)) 4))
(base late 1 (= (modulo checksum 11) 3))
(base sometimes 1 $late (= (modulo (@variable counter) (@number 2 6)) 1))

(base bool 4 $late ($comparison $int $int) (odd? $int))
(base bool 1 #t #f)
(base kept-bool 1 $bool)

(rule bool 20 ($comparison $int $int) ($comparison $int (@number -2 40)) (even? $int) (zero? $int) (negative? $int)
  (< $int $int $int) (eqv? $int $int))
(rule bool 10 ($comparison $float $float) ($comparison $number $number) ($comparison $int $float) (nan? $float)
  (not ($comparison $float $float)) (zero? $number) (positive? $number) (exact? $number) (integer? $number)
  (eqv? $float -0.0) (let ((?x $number)) (= ?x ?x)))
(rule bool 10 (not $bool) (and $bool $bool) (or $bool $bool) $late)
