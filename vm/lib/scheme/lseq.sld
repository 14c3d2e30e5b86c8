(define-library (scheme lseq)
  (re-export (srfi 127)))
