(define-library (scheme charset)
  (re-export (srfi 14)))
