(define (show . values) (write values) (newline))

(define (attempt thunk)
  (guard (e ((error-object? e) (error-object-message e)) (else e)) (thunk)))

(define (enter form) (eval form (interaction-environment)))
