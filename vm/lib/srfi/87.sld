(define-library (srfi 87)
  (re-export (only (scheme base) => case else)))
