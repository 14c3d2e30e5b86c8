(define-library (srfi 23)
  (re-export (only (scheme base) error)))
