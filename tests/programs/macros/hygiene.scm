;; The three kinds of procedural macro keep their own names apart from the user's, also through syntax-rules.
(import (scheme base) (scheme cxr) (scheme write) (srfi 211 define-macro) (srfi 211 explicit-renaming)
        (srfi 211 syntax-case))

(define (show x) (write x) (newline))

(define-syntax case-or (lambda (x) (syntax-case x () ((_ a b) #'(let ((t a)) (if t t b))))))
(define-syntax er-or
  (er-macro-transformer (lambda (x r c) `(,(r 'let) ((,(r 't) ,(cadr x))) (,(r 'if) ,(r 't) ,(r 't) ,(caddr x))))))
(define-macro (lisp-or a b) (let ((t (gensym))) `(let ((,t ,a)) (if ,t ,t ,b))))

(show (let ((t 1) (if list)) (list (case-or #f t) (er-or #f t))))
(show (let ((t 1)) (lisp-or #f t)))

;; A template's `t` and the user's both pass through each of them.
(define-syntax both
  (syntax-rules () ((_ m user) (let ((t 'template)) (list (m #f user) (m t user) (m (not t) (list t user)))))))
(show (let ((t 'user)) (list (both case-or t) (both er-or t) (both lisp-or t))))

;; Literals are compared by what they mean.
(define-syntax case-else? (lambda (x) (syntax-case x (else) ((_ else) #t) (_ #f))))
(define-syntax er-else? (er-macro-transformer (lambda (x r c) (c (cadr x) (r 'else)))))
(define-macro (lisp-else? x) (eq? x 'else))
(define-syntax ask (syntax-rules () ((_) (list (case-else? else) (er-else? else) (lisp-else? else)))))
(show (list (ask) (let ((else 1)) (list (ask) (case-else? else) (er-else? else)))))

;; A captured name belongs to whoever wrote the keyword.
(define-syntax with-it (lambda (x) (syntax-case x () ((k v e) #`(let ((#,(datum->syntax #'k 'it) v)) e)))))
(define-macro (lisp-it v e) `(let ((it ,v)) ,e))
(define-syntax wrapped (syntax-rules () ((_ m e) (let ((it 'template)) (m 'inner (list it e))))))
(show (let ((it 'outer)) (list (with-it 1 it) (lisp-it 2 it) (wrapped with-it it) (wrapped lisp-it it))))

;; Macros that write macros of another kind.
(define-syntax define-constant
  (lambda (x) (syntax-case x () ((_ name v) #'(begin (define hidden v) (define-syntax name (syntax-rules () ((_) hidden))))))))
(define-syntax define-alias
  (syntax-rules () ((_ name v) (begin (define hidden v) (define-syntax name (lambda (x) #'hidden))))))
(define-constant one 1)
(define-alias two 2)
(define hidden 3)
(show (list (one) two (two) hidden))

;; Local macros see the scope of their definition.
(show (let ((x 'outer))
        (let-syntax ((m (lambda (form) #'x)))
          (letrec-syntax ((count (lambda (form) (syntax-case form () ((_) #'0) ((_ a . b) #'(+ 1 (count . b)))))))
            (let ((x 'inner)) (list (m) x (count a b c)))))))

(define cell (list 0))
(define-syntax first
  (make-variable-transformer
   (lambda (x) (syntax-case x (set!) ((set! _ v) #'(set-car! cell v)) (id (identifier? #'id) #'(car cell))))))
(set! first (+ first 5))
(show cell)

;; An identifier that one use has stored serves another.
(define-values (remember recall)
  (let-syntax ((both (let ((kept #f))
                       (lambda (x) (syntax-case x () ((_ name) (begin (set! kept #'name) #'#f)) ((_) kept))))))
    (let ((secret 42)) (both secret) (values #f (both)))))
(show recall)
