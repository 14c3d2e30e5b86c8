;; Calls, templates and bindings with thousands of computed parts.
(import (scheme base) (scheme eval) (scheme write))
(define (show x) (write x) (newline))

(define (each make) (do ((i 9000 (- i 1)) (all '() (cons (make i) all))) ((= i 0) all)))
(define (variable i) (string->symbol (string-append "v" (number->string i))))
(define (run expression)
  (eval `(let ((f (vector-ref (vector (lambda (i) (car (make-list 20 (- i))))) 0))) ,expression)
        (environment '(scheme base))))

(show (run `(+ ,@(each (lambda (i) `(f ,i))))))
(show (vector-ref (run (list 'quasiquote (list->vector (each (lambda (i) (list 'unquote `(f ,i))))))) 8999))
(show (run `(let ,(each (lambda (i) `(,(variable i) (f ,i)))) (min ,@(each variable)))))
(show (run `(let* ,(each (lambda (i) `(,(variable i) (if (odd? ,i) (f ,i) 0)))) (+ ,@(each variable)))))
