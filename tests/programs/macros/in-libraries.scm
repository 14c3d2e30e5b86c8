;; A transformer uses its own library and what that imports. Each body runs once, and so does each use of a macro.
(define-library (log)
  (export note! notes)
  (import (scheme base))
  (begin (define all '())
         (define (note! x) (set! all (cons x all)))
         (define (notes) (reverse all))
         (note! 'log)))

(define-library (unused)
  (export unused)
  (import (scheme base) (log))
  (begin (define unused (note! 'unused))))

(define-library (tables)
  (export define-table inside)
  (import (scheme base) (srfi 1) (srfi 211 syntax-case) (log))
  (begin
    (define (private x) (list 'private x))
    (define (entry n) #`(private #,(* n n)))
    (define-syntax define-table
      (lambda (form)
        (syntax-case form ()
          ((_ name size)
           (begin (note! (syntax->datum #'name))
                  #`(define name (list #,@(map entry (iota (syntax->datum #'size))))))))))
    (define-table inside 1)
    (note! 'tables)))

(import (scheme base) (scheme eval) (scheme write) (srfi 211 syntax-case) (log) (tables))

(define (private x) 'wrong)
(define-table squares 3)

;; The definitions that this one needs are evaluated early, and again in their turn.
(define factor 2)
(define (scaled n) (* factor n))
(define-syntax scale (lambda (form) (scaled (cadr (syntax->datum form)))))
(set! factor 10)

(write (list inside squares (scale 4) (scaled 4) (notes)))
(newline)
