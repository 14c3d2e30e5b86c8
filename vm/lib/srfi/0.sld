(define-library (srfi 0)
  (re-export (only (scheme base) cond-expand)))
