(define-library (scheme ideque)
  (re-export (srfi 134)))
