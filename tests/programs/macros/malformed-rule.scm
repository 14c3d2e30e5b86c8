;; A malformed rule is a warning, until a use matches it.
(define-syntax m
  (syntax-rules ()
    ((_ (a a)) 'twice)
    ((_ #(a ...)) a)
    ((_ a) 'fine)))
(display (m 1))
(newline)
(eval '(m (1 2)))
