;; What a name means above and below its definitions, in a file that is compiled as a whole.
(define-library (maker)
  (export define-counter)
  (import (scheme base))
  (begin
    (define-syntax define-counter
      (syntax-rules ()
        ((_ next)
         (begin (define n 0)
                (define-syntax next (syntax-rules () ((_) (begin (set! n (+ n 10)) n))))))))))
(define-library (made) (export next) (import (maker)) (begin (define-counter next)))
(import (scheme base) (scheme write) (scheme lazy) (made) (prefix (only (srfi 26) cut) s:))

(define (show . values) (write values) (newline))

(next)
(show (next) ((s:cut list <> 2 <...>) 1 3 4))

;; Any closure above a variable sees it, though the name is syntax so far.
(define table (vector (lambda () (delay 1)) (let ((x 2)) (lambda () (delay x)))))
(show (force (delay 'standard)))
(define (delay x) (list 'own x))
(show ((vector-ref table 0)) ((vector-ref table 1)))

;; Defining a macro again changes only what follows, and hides no later definition from what came before.
(define-syntax version (syntax-rules () ((_) 1)))
(define (old) (list (version) (defined-later)))
(define-syntax version (syntax-rules () ((_) 2)))
(define-syntax defined-later (syntax-rules () ((_) 'later)))
(define (new) (version))
(define version 3)
(show (old) (new) version)
