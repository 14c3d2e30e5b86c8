(define-library (srfi 11)
  (re-export (only (scheme base) let*-values let-values)))
