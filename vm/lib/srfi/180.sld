;; JSON.
(define-library (srfi 180)
  (export
   json-accumulator json-error-reason json-error? json-fold json-generator json-lines-read json-nesting-depth-limit
   json-null? json-number-of-character-limit json-read json-sequence-read json-write)
  (import (tracejit internal) (tracejit core) (tracejit internal checks) (tracejit internal lists)
          (tracejit internal optionals) (tracejit internal ports) (tracejit internal sequences))
  (begin
    ;; It is an error object too, so that one which is not caught is reported well.
    (define (invalid who message . irritants)
      (raise (%make-error 'json (string-append (symbol->string who) ": " message) irritants)))

    (define (json-error? x) (and (error-object? x) (eq? (%error-kind x) 'json)))

    (define (json-error-reason x)
      (check 'json-error-reason (json-error? x) "a JSON error" x)
      (error-object-message x))

    (define (json-null? x) (eq? x 'null))

    (define (limit-parameter who) (make-parameter +inf.0 (lambda (n) (check who (real? n) "a real number" n) n)))

    (define json-nesting-depth-limit (limit-parameter 'json-nesting-depth-limit))
    (define json-number-of-character-limit (limit-parameter 'json-number-of-character-limit)))
  (include "180/scanning.scm" "180/reading.scm" "180/writing.scm"))
