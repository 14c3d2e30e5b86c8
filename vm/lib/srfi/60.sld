;; Integers as bits: the older names of what SRFI 151 has.
(define-library (srfi 60)
  (export
   arithmetic-shift bit-count bit-field bit-set? bitwise-and bitwise-if bitwise-ior bitwise-not bitwise-xor
   booleans->integer copy-bit copy-bit-field first-set-bit integer->list integer-length list->integer
   (rename any-bit-set? any-bits-set?) (rename any-bit-set? logtest) (rename arithmetic-shift ash)
   (rename bit-count logcount) (rename bit-field-reverse reverse-bit-field) (rename bit-field-rotate rotate-bit-field)
   (rename bit-set? logbit?) (rename bitwise-and logand) (rename bitwise-if bitwise-merge) (rename bitwise-ior logior)
   (rename bitwise-not lognot) (rename bitwise-xor logxor) (rename first-set-bit log2-binary-factors))
  (import (tracejit internal) (tracejit internal checks) (tracejit internal optionals) (srfi 151))
  (begin
    (define (copy-bit-field to from start end)
      (check 'copy-bit-field (and (exact-integer? to) (exact-integer? from)) "exact integers" (list to from))
      (check-count 'copy-bit-field start end)
      (bit-field-replace to from start end))

    (define/optional (integer->list n (size (and (exact-integer? n) (integer-length n))))
      (check-count 'integer->list n size)
      (reverse (bits->list n size)))

    (define (list->integer booleans)
      (check-list 'list->integer booleans)
      (list->bits (reverse booleans)))

    (define (booleans->integer . booleans) (list->integer booleans))))
