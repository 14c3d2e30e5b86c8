(define-library (srfi 16)
  (re-export (scheme case-lambda)))
