;; Parameters. One is a closure over its cell, and is recognised by its code.

(define (cell->parameter cell)
  (define (parameter . operands) (if (null? operands) (cell-value cell) (assign! cell operands)))
  parameter)

;; Changes the innermost binding.
(define (assign! cell operands)
  (unless (null? (cdr operands)) (apply error "parameter: expected at most 1 argument" operands))
  (set-cell-value! cell (convert cell (car operands))))

(define model-parameter (cell->parameter #f))

(define (parameter-cell parameter)
  (if (%same-code? parameter model-parameter)
      (%first-captured parameter)
      (error "parameterize: expected a parameter" parameter)))

(define make-parameter
  (case-lambda
    ((value) (cell->parameter (make-cell value #f)))
    ((value converter)
     (check-procedure "make-parameter" converter)
     (cell->parameter (make-cell (converter value) converter)))))

(define (convert cell value)
  (let ((converter (cell-converter cell)))
    (if converter (converter value) value)))

(define (call-with-binding cell value thunk)
  (enter-binding! cell value)
  (call-in-extent thunk))

;; Every value is converted before any parameter is bound.
(define-syntax parameterize
  (syntax-rules ()
    ((_ ((parameter value) ...) body1 body2 ...)
     (convert-all ((parameter value) ...) () (let () body1 body2 ...)))))

(define-syntax convert-all
  (syntax-rules ()
    ((_ () converted body) (bind-all converted body))
    ((_ ((parameter value) more ...) (converted ...) body)
     (let* ((cell (parameter-cell parameter)) (new (convert cell value)))
       (convert-all (more ...) (converted ... (cell new)) body)))))

(define-syntax bind-all
  (syntax-rules ()
    ((_ () body) body)
    ((_ ((cell value) more ...) body) (call-with-binding cell value (lambda () (bind-all (more ...) body))))))
