(define-library (srfi 6)
  (re-export (only (scheme base) get-output-string open-input-string open-output-string)))
