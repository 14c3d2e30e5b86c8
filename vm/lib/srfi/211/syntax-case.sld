(define-library (srfi 211 syntax-case)
  (export ... _ bound-identifier=? datum->syntax free-identifier=? generate-temporaries identifier?
          make-variable-transformer quasisyntax syntax syntax->datum syntax-case syntax-violation unsyntax
          unsyntax-splicing with-syntax)
  (import (tracejit internal) (tracejit core) (tracejit internal lists) (tracejit internal syntax))
  (begin
    (define-syntax with-syntax
      (syntax-rules ()
        ((_ ((pattern value) ...) body1 body2 ...)
         (syntax-case (list value ...) () ((pattern ...) (let () body1 body2 ...))))))

    (define-syntax unsyntax
      (syntax-rules () ((_ . operands) (syntax-error "`unsyntax` belongs inside a quasisyntax"))))

    (define-syntax unsyntax-splicing
      (syntax-rules () ((_ . operands) (syntax-error "`unsyntax-splicing` belongs in a list inside a quasisyntax"))))

    ;; Each part that is evaluated becomes a pattern variable of a plain template.
    (define-syntax quasisyntax
      (lambda (form)
        (define bindings '())
        ;; Returns what stands for the values of `expression` among the elements of a template.
        (define (bind! expression splices?)
          (let* ((variable (car (generate-temporaries '(1))))
                 (elements (if splices? (list variable #'(... ...)) (list variable))))
            (set! bindings (cons (list (if splices? elements variable) expression) bindings))
            elements))
        (define (splice expressions splices? tail depth)
          (let ((elements (map (lambda (expression) (bind! expression splices?)) expressions)))
            (append (apply append elements) (walk tail depth))))
        (define (walk template depth)
          (syntax-case template (quasisyntax unsyntax unsyntax-splicing)
            ((unsyntax expression) (= depth 0) (car (bind! #'expression #f)))
            (((unsyntax expression ...) . tail) (= depth 0) (splice #'(expression ...) #f #'tail depth))
            (((unsyntax-splicing expression ...) . tail) (= depth 0) (splice #'(expression ...) #t #'tail depth))
            ((unsyntax-splicing expression) (= depth 0) (syntax-violation 'quasisyntax "misplaced splice" template))
            ((unsyntax . operands) (> depth 0) (cons (car template) (walk #'operands (- depth 1))))
            ((unsyntax-splicing . operands) (> depth 0) (cons (car template) (walk #'operands (- depth 1))))
            ((quasisyntax inner) (list (car template) (walk #'inner (+ depth 1))))
            ((first . rest) (let ((head (walk #'first depth))) (cons head (walk #'rest depth))))
            (#(element ...) (list->vector (walk #'(element ...) depth)))
            (_ template)))
        (syntax-case form ()
          ((_ template)
           (let ((plain (walk #'template 0)))
             (list #'with-syntax (reverse bindings) (list #'syntax plain)))))))))
