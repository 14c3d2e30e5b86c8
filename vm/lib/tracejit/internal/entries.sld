;; The entries of `tracejit repl --connect`. The VM finds these by name.
(define-library (tracejit internal entries)
  (export open-transcript run-entry)
  (import (tracejit internal) (tracejit core) (tracejit internal ports))
  (begin
    (define (open-transcript) (open-output-string))

    (define (run-entry steps transcript)
      (let-values ((results (parameterize ((current-output-port transcript) (current-error-port transcript))
                              (run-parts steps #f))))
        (do ((results results (cdr results))) ((null? results))
          (unless (eq? (car results) (if #f #f))
            (%write (car results) transcript)
            (%newline transcript)))))))
