;; Each form of a file without `import` sees what the forms before it did.
(include "prelude.inc")

(define (early x) (abs x))
(define (calls-own-later) (reset 1))
(define (calls-imported-later) (fold + 0 '(1 2 3)))
(show (early -1) (unless #f 'standard))

(show (load "helpers.inc"))
(show (my-list of 1 2) (unless 3) delay (uses-later-macro))
(show (early -1) (abs -2) (calls-imported-later))

(define (reset x) (list 'own-reset x))
(show (calls-own-later))

;; So it does through a procedure, and through `eval`.
(define (make-macro name) (enter `(define-syntax ,name (syntax-rules () ((_ x) 'x)))))
(make-macro 'literally)
(show (literally (if)))

;; A continuation of the program runs all the later forms again.
(define again #f)
(define turns 0)
(show (call/cc (lambda (k) (set! again k) 'first)))
(set! turns (+ turns 1))
(if (< turns 3) (again turns))

;; A file is loaded into the environment that is given.
(define sandbox (environment '(scheme base)))
(load "helpers.inc" sandbox)
(eval '(define only-there 1) sandbox)
(show (eval '(my-list of only-there) sandbox) (attempt (lambda () only-there)))
