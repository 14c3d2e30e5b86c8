(define-syntax my-list (syntax-rules (of) ((_ of x ...) (list x ...))))
(define-syntax unless (syntax-rules () ((_ x) (list 'unless x))))
(define (abs x) (list 'abs x))
(define delay 'a-variable)
(define (uses-later-macro) (later 2))
(define-syntax later (syntax-rules () ((_ x) (* x 21))))
(import (only (srfi 1) fold))
'last-value
