(define-library (srfi 28)
  (re-export (srfi 48)))
