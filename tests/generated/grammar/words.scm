;; Machine words, as hashes and generators use them. A `word` is a natural number below 2^64, and a `wide` any integer
;; on its way to a mask.

(rule int 4 (- (modulo $word 1000003) 500) (bitwise-and $word 65535) (arithmetic-shift $word -50) (- $word $word)
  (remainder $wide 1000000007) (quotient $wide 18446744073709551616) $wide)
(rule bool 3 ($comparison $word $word) (odd? $wide) (zero? $word) (positive? $wide) (eqv? $word $word) (< $wide $word))

(base word 6
  (bitwise-and (* (+ (@variable counter) (@number 1 9)) 11400714819323198485) 18446744073709551615)
  (modulo (* checksum 14029467366897019727) 18446744073709551616))
(base word 2 0 1 1152921504606846975 1152921504606846976 9223372036854775808 18446744073709551615 (@variable counter))
(base wide 1 $word $edge)

(rule word 12 (bitwise-and $wide 18446744073709551615) (modulo $wide 18446744073709551616) (bitwise-and $wide $word)
  ($bitwise $word $word) (arithmetic-shift $word (@number -64 0)) (arithmetic-shift $word (- (modulo $int 66))))
(rule word 4 (modulo $wide 2305843009213693951) (modulo (* $word $word) (max 1 $word)) (quotient $word (max 1 $word))
  (arithmetic-shift (* $word $word) -64) (quotient $word 4096) (remainder $word 4294967296) (if $late $word $word))

(rule wide 12 (+ $word $word) (* $word $word) (- $word $word) ($sum $wide $wide) ($bitwise $wide $wide)
  (bitwise-not $wide) (- $wide) (square $word) (+ (* $word $word) $word))
(rule wide 6 (arithmetic-shift $wide (@number -64 64)) (arithmetic-shift $word (modulo $int 66)) (if $late $int $wide)
  ($sum $word $int) (remainder $wide 256) (quotient $wide 8))
