(define-library (srfi 9)
  (re-export (only (scheme base) define-record-type)))
