;; What procedural macros need while they run. The expander calls the last four exports by name.
;;
;; Syntax is plain data, but for its identifiers. The record of one has a base, which is a symbol or another such
;; record, the mark of the expansion that introduced it, and the scope of that expansion's macro. What the user wrote
;; has the mark 0.
(define-library (tracejit internal syntax)
  (export bound-identifier=? datum->syntax er-macro-transformer free-identifier=? generate-temporaries identifier?
          lisp-transformer make-variable-transformer name? syntax->datum syntax-violation
          prepare-transformer syntax-fill syntax-match syntax-mismatch)
  (import (tracejit internal) (tracejit core) (tracejit internal checks) (tracejit internal lists))
  (begin
    (define-primitive %same-binding? "%same-binding?" 2 2)

    ;;; Identifiers

    (define (make-identifier base mark top depth) (%record (%identifier-type) base mark top depth))
    (define (identifier? x) (%record? x (%identifier-type)))
    (define (field identifier index) (%record-get identifier (%identifier-type) index 'identifier))
    (define (base-of identifier) (field identifier 0))
    (define (mark-of identifier) (field identifier 1))

    (define (name? x) (or (symbol? x) (identifier? x)))

    (define (spelling name) (if (symbol? name) name (spelling (base-of name))))

    (define (marks-of name)
      (cond ((symbol? name) '())
            ((eqv? (mark-of name) 0) (marks-of (base-of name)))
            (else (cons (mark-of name) (marks-of (base-of name))))))

    (define-syntax check-name
      (syntax-rules ()
        ((_ who x ...) (begin (check who (name? x) "an identifier" x) ...))))

    (define (bound-identifier=? a b)
      (check-name 'bound-identifier=? a b)
      (and (eq? (spelling a) (spelling b)) (equal? (marks-of a) (marks-of b))))

    (define (free-identifier=? a b)
      (check-name 'free-identifier=? a b)
      (%same-binding? a b))

    (define (syntax->datum form) (%syntax->datum form))

    (define (datum->syntax model datum)
      (check-name 'datum->syntax model)
      (%datum->syntax (if (symbol? model) (make-identifier model 0 model 0) model) datum))

    (define (generate-temporaries items)
      (check-list 'generate-temporaries items)
      (map (lambda (item) (make-identifier (%fresh-symbol "t") 0 't 0)) items))

    (define syntax-violation
      (case-lambda
        ((who message form) (violation who message form (list form)))
        ((who message form part) (violation who message form (list part)))))

    (define (violation who message form culprits)
      (check 'syntax-violation (string? message) "a string" message)
      (let* ((who (or who (syntax->datum (if (pair? form) (car form) form))))
             (who (if (symbol? who) (symbol->string who) who)))
        (raise (%make-error 'syntax (if (string? who) (string-append who ": " message) message)
                            (syntax->datum culprits)))))

    ;;; Transformers

    ;; `convention` tells the expander how `procedure` takes identifiers.
    (define-record-type transformer (make-transformer convention procedure)
      transformer?
      (convention transformer-convention)
      (procedure transformer-procedure))

    (define-syntax define-convention
      (syntax-rules ()
        ((_ name convention)
         (define (name procedure)
           (check-procedure 'name procedure)
           (make-transformer 'convention procedure)))))

    (define-convention make-variable-transformer variable)
    (define-convention er-macro-transformer renaming)
    (define-convention lisp-transformer plain)

    ;; Templates that are filled in outside any expansion share one mark, which no expansion has.
    (define current-mark (make-parameter -1))

    (define (prepare-transformer value)
      (unless (or (procedure? value) (transformer? value))
        (error "a macro must be made by `syntax-rules` or be a procedure" value))
      (let ((convention (if (procedure? value) 'wrapped (transformer-convention value)))
            (procedure (if (procedure? value) value (transformer-procedure value))))
        (cons convention
              (lambda (form mark top depth)
                (parameterize ((current-mark mark))
                  (if (eq? convention 'renaming)
                      (procedure form (renamer mark top depth) compare)
                      (procedure form)))))))

    ;; It gives the same object for the same name.
    (define (renamer mark top depth)
      (let ((known '()))
        (lambda (name)
          (check-name 'rename name)
          (cond ((assq name known) => cdr)
                (else (set! known (cons (cons name (make-identifier name mark top depth)) known))
                      (cdar known))))))

    (define (compare a b)
      (if (and (name? a) (name? b)) (%same-binding? a b) (eq? a b)))

    ;;; Patterns and templates, as `compiler/src/macros/rules/describe.rs` lays them out

    ;; The last mark is `last`, unless that is #f.
    (define (described-identifier description last)
      (let loop ((name (car description)) (marks (cdr description)))
        (if (null? marks)
            name
            (let ((mark (car marks)))
              (loop (make-identifier name (or (and (null? (cdr marks)) last) (car mark)) (cadr mark) (caddr mark))
                    (cdr marks))))))

    (define (syntax-mismatch form) (violation #f "invalid syntax" form (list form)))

    ;; A vector of what each variable stands for, or #f.
    (define (syntax-match pattern size form)
      (define slots (make-vector size #f))
      (define (matches? pattern form)
        (cond ((eq? pattern #t) #t)
              ((not (pair? pattern)) (vector-set! slots pattern form) #t)
              (else
               (case (car pattern)
                 ((list) (elements-match? (cddr pattern) (cadr pattern) form))
                 ((vector) (and (vector? form) (elements-match? (cdr pattern) '(datum) (vector->list form))))
                 ((identifier) (and (name? form) (%same-binding? form (described-identifier (cdr pattern) #f))))
                 (else (equal? (cdr pattern) form))))))
      (define (elements-match? elements tail form)
        (cond ((null? elements) (matches? tail form))
              ((null? (cdar elements))
               (and (pair? form)
                    (matches? (caar elements) (car form))
                    (elements-match? (cdr elements) tail (cdr form))))
              (else
               (let ((variables (map car (cadar elements))))
                 (let loop ((left (- (count-pairs form) (length (cdr elements)))) (form form) (rows '()))
                   (cond ((> left 0)
                          (and (matches? (caar elements) (car form))
                               (loop (- left 1) (cdr form) (cons (map value-of variables) rows))))
                         (else (store-columns! variables rows)
                               (elements-match? (cdr elements) tail form))))))))
      (define (value-of variable) (vector-ref slots variable))
      ;; The last row comes first.
      (define (store-columns! variables rows)
        (for-each (lambda (variable) (vector-set! slots variable '())) variables)
        (for-each (lambda (row)
                    (for-each (lambda (variable value) (vector-set! slots variable (cons value (value-of variable))))
                              variables row))
                  rows))
      (and (matches? pattern form) slots))

    (define (count-pairs form)
      (do ((form form (cdr form)) (count 0 (+ count 1))) ((not (pair? form)) count)))

    ;; `bindings` has the number of each variable, followed by what that stands for.
    (define (syntax-fill template size . bindings)
      (define slots (make-vector size #f))
      (define (fill template)
        (if (pair? template)
            (case (car template)
              ((list) (fill-elements (cddr template) (fill (cadr template))))
              ((vector) (list->vector (fill-elements (cdr template) '())))
              ((identifier) (described-identifier (cdr template) (current-mark)))
              (else (cdr template)))
            (vector-ref slots template)))
      (define (fill-elements elements tail)
        (if (null? elements) tail (repeat (caar elements) (cdar elements) (fill-elements (cdr elements) tail))))
      (define (repeat template repeats tail)
        (if (null? repeats)
            (cons (fill template) tail)
            (let ((columns (map (lambda (cursor) (reverse (vector-ref slots (cdr cursor)))) (car repeats))))
              (unless (apply = (map length columns))
                (apply error "a template repeats lists of different lengths together"
                       (syntax->datum (map reverse columns))))
              (do ((columns columns (map cdr columns))
                   (tail tail (begin (for-each (lambda (cursor column) (vector-set! slots (car cursor) (car column)))
                                               (car repeats) columns)
                                     (repeat template (cdr repeats) tail))))
                  ((null? (car columns)) tail)))))
      (do ((bindings bindings (cddr bindings))) ((null? bindings))
        (vector-set! slots (car bindings) (cadr bindings)))
      (fill template))))
