;; Vectors of numbers of one type. Those of bytes are bytevectors.
(define-library (srfi 4)
  (export
   list->s8vector make-s8vector s8vector s8vector->list s8vector-length s8vector-ref s8vector-set! s8vector?
   list->u16vector make-u16vector u16vector u16vector->list u16vector-length u16vector-ref u16vector-set! u16vector?
   list->s16vector make-s16vector s16vector s16vector->list s16vector-length s16vector-ref s16vector-set! s16vector?
   list->u32vector make-u32vector u32vector u32vector->list u32vector-length u32vector-ref u32vector-set! u32vector?
   list->s32vector make-s32vector s32vector s32vector->list s32vector-length s32vector-ref s32vector-set! s32vector?
   list->u64vector make-u64vector u64vector u64vector->list u64vector-length u64vector-ref u64vector-set! u64vector?
   list->s64vector make-s64vector s64vector s64vector->list s64vector-length s64vector-ref s64vector-set! s64vector?
   list->f32vector make-f32vector f32vector f32vector->list f32vector-length f32vector-ref f32vector-set! f32vector?
   list->f64vector make-f64vector f64vector f64vector->list f64vector-length f64vector-ref f64vector-set! f64vector?
   list->u8vector u8vector->list (rename make-bytevector make-u8vector) (rename bytevector u8vector)
   (rename bytevector-length u8vector-length) (rename bytevector-u8-ref u8vector-ref)
   (rename bytevector-u8-set! u8vector-set!) (rename bytevector? u8vector?))
  (import (tracejit internal)))
