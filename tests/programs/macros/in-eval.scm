;; A transformer may collect and evaluate in the middle of an `eval`, also of one in a hot loop.
(define-macro (after-garbage x)
  (do ((i 0 (+ i 1))) ((= i 40)) (make-vector 50000 i))
  x)
(define-macro (constant x) (list 'quote (eval x)))

(define object (list (vector 1) "two"))
(write (eval `(list (eq? ',object (after-garbage ',object)) (eq? ',object object) (constant (after-garbage (+ 1 2))))))

(define-macro (twice x) `(* 2 ,x))
(write (do ((i 0 (+ i 1)) (sum 0 (+ sum (eval `(twice ,i))))) ((= i 300) sum)))

(define env (environment '(scheme base) '(srfi 211 syntax-case)))
(eval '(define (helper) 7) env)
(eval '(define-syntax seven (lambda (form) (helper))) env)
(write (list (eval 'seven env) (eval (eval '#'(list seven) env) env)))
(newline)

(define (failure form)
  (guard (e (#t (display (error-object-message e)) (newline))) (eval form env)))
(failure '(let-syntax ((m (lambda (x) (car 5)))) (m)))
(failure '(let-syntax ((m (lambda (x) (raise 'oops)))) (m)))
(failure '(let-syntax ((m (lambda (x) (syntax-case x () ((_ a) 1))))) (m)))
(failure '(let-syntax ((m (+ 1 2))) (m)))
(failure '(define-syntax m 5))
(failure '(let ((y 1)) (let-syntax ((m (lambda (x) y))) (m))))
(failure '(syntax-case 1 () (a a)))
(failure '(syntax-case 1 () ((a a) 1)))
(failure '(syntax-case '(1) () ((a ...) #'a)))
(failure '(set! seven 1))

;; No continuation leads out of a transformer, and what a failed one has loaded stays good.
(define escape #f)
(define-macro (leave) (escape 1))
(display (call/cc (lambda (k) (set! escape k) (guard (e (#t (error-object-message e))) (eval '(leave))))))
(newline)
(failure '(begin (import (srfi 69)) (define-syntax m (let ((t (make-hash-table))) (lambda (x) (car (hash-table-size t))))) (m)))
(write (eval '(hash-table-size (make-hash-table)) (environment '(srfi 69))))
(newline)
