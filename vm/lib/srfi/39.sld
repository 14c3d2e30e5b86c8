(define-library (srfi 39)
  (re-export (only (scheme base) current-error-port current-input-port current-output-port make-parameter
                   parameterize)))
