;; Pattern matching, in the notation of Wright and Shinn.
(define-library (tracejit match)
  (export match match-lambda match-lambda* match-let match-let* match-letrec)
  (import (tracejit internal) (tracejit core) (tracejit internal lists) (srfi 211 syntax-case))
  (include "match/patterns.scm")
  (begin
    ;; The code is built with symbols for what it introduces, which all get their meaning here at the end. The user's
    ;; identifiers are no symbols, so they stay as they are.
    (define (introduced code) (datum->syntax #'here code))

    (define (clauses-code value clauses)
      (if (null? clauses)
          `(error "match: no clause matches" ,value)
          (let ((next (temporary)))
            (define (with-body pattern body)
              `(let ((,next (lambda () ,(clauses-code value (cdr clauses)))))
                 ,(pattern-code pattern value '() (lambda (bound) body) `(,next))))
            (syntax-case (car clauses) ()
              ((pattern (arrow name) body1 body2 ...)
               (and (keyword? #'arrow '=>) (identifier? #'name))
               (with-body #'pattern `(let ((,#'name ,next)) ,@#'(body1 body2 ...))))
              ((pattern body1 body2 ...) (with-body #'pattern `(let () ,@#'(body1 body2 ...))))
              (_ (syntax-violation #f "a clause is written (pattern body ...)" #f (car clauses)))))))

    (define-syntax match
      (lambda (form)
        (syntax-case form ()
          ((_ expression clause ...)
           (introduced `(let ((value ,#'expression)) ,(clauses-code 'value #'(clause ...))))))))

    (define-syntax match-lambda
      (syntax-rules () ((_ clause ...) (lambda (value) (match value clause ...)))))

    (define-syntax match-lambda*
      (syntax-rules () ((_ clause ...) (lambda arguments (match arguments clause ...)))))

    (define-syntax match-let*
      (syntax-rules ()
        ((_ () body1 body2 ...) (let () body1 body2 ...))
        ((_ ((pattern value) binding ...) body1 body2 ...)
         (match value (pattern (match-let* (binding ...) body1 body2 ...))))))

    (define-syntax match-let
      (lambda (form)
        (define (code name patterns values body)
          (let ((variables (generate-temporaries patterns)))
            (introduced `(let ,@name ,(map list variables values) (match-let* ,(map list patterns variables) ,@body)))))
        (syntax-case form ()
          ((_ ((pattern value) ...) body1 body2 ...) (code '() #'(pattern ...) #'(value ...) #'(body1 body2 ...)))
          ((_ name ((pattern value) ...) body1 body2 ...)
           (code (list #'name) #'(pattern ...) #'(value ...) #'(body1 body2 ...))))))

    (define-syntax match-letrec
      (lambda (form)
        (syntax-case form ()
          ((_ ((pattern value) ...) body1 body2 ...)
           (let ((variables (variables-of #'(pattern ...) '())))
             (introduced `(let ()
                            (define-values ,variables
                              (match (list ,@#'(value ...)) (,#'(pattern ...) (values ,@variables))))
                            (let () ,@#'(body1 body2 ...)))))))))))
