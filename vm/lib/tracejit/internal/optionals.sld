;; Optional parameters. A procedure gets a clause for each number of arguments, so a call makes no list.
(define-library (tracejit internal optionals)
  (export define/optional optional-clauses)
  (import (tracejit internal))
  (begin
    ;; (define/optional (name required ... (optional default) ...) body ...)
    ;; A default sees the parameters before it.
    (define-syntax define/optional
      (syntax-rules ()
        ((_ (name . formals) body ...) (define name (optional-clauses name sequential formals (body ...))))))

    ;; A `case-lambda` whose shorter clauses call `self`. With `parallel`, a default sees no parameter.
    (define-syntax optional-clauses
      (syntax-rules ()
        ((_ self order formals body) (required self order formals () () body))))

    ;; The shorter clauses have the names in `given`, and the full one those in `names`.
    (define-syntax required
      (syntax-rules (parallel)
        ((_ self order ((name default) . formals) given names body)
         (optional self order ((name default) . formals) given names () body))
        ((_ self parallel (name . formals) (given ...) (names ...) body)
         (required self parallel formals (given ... hidden) (names ... name) body))
        ((_ self order (name . formals) (given ...) (names ...) body)
         (required self order formals (given ... name) (names ... name) body))
        ((_ self order rest given names body) (optional self order rest given names () body))))

    (define-syntax optional
      (syntax-rules (parallel)
        ((_ self parallel ((name default) (later others) ... . rest) (given ...) (names ...) (clause ...) body)
         (optional self parallel ((later others) ... . rest) (given ... hidden) (names ... name)
                   (clause ... ((given ...) (self given ... default others ...)))
                   body))
        ((_ self order ((name default) (later others) ... . rest) (given ...) (names ...) (clause ...) body)
         (optional self order ((later others) ... . rest) (given ... name) (names ... name)
                   (clause ... ((given ...) (let* ((name default) (later others) ...) (self given ... name later ...))))
                   body))
        ((_ self order (malformed . formals) given names clauses body)
         (syntax-error "an optional parameter is written (name default), and this is not:" malformed))
        ((_ self order rest given (names ...) (clause ...) body)
         (case-lambda clause ... ((names ... . rest) . body)))))))
