;; The forms that make streams and take them apart.

(define-syntax stream-lambda
  (syntax-rules () ((_ formals body1 body2 ...) (lambda formals (lazy (let () body1 body2 ...))))))

(define-syntax define-stream
  (syntax-rules () ((_ (name . formals) body1 body2 ...) (define name (stream-lambda formals body1 body2 ...)))))

(define-syntax stream-let
  (syntax-rules ()
    ((_ name ((variable value) ...) body1 body2 ...)
     ((letrec ((name (stream-lambda (variable ...) body1 body2 ...))) name) value ...))))

(define-syntax stream
  (syntax-rules ()
    ((_) stream-null)
    ((_ first more ...) (stream-cons first (stream more ...)))))

(define-syntax stream-match
  (syntax-rules ()
    ((_ expression clause ...)
     (let ((s expression))
       (check-stream 'stream-match s)
       (try-clauses s clause ...)))))

(define-syntax try-clauses
  (syntax-rules ()
    ((_ s) (fail 'stream-match "no clause matches"))
    ((_ s (pattern result) clause ...) (try-clauses s (pattern #t result) clause ...))
    ((_ s (pattern fender result) clause ...)
     (let ((others (lambda () (try-clauses s clause ...))))
       (try-pattern s pattern (if fender result (others)) (others))))))

(define-syntax try-pattern
  (syntax-rules (_)
    ((try s () yes no) (if (stream-null? s) yes no))
    ((try s _ yes no) yes)
    ((try s (_ . rest) yes no) (if (stream-pair? s) (let ((tail (stream-cdr s))) (try-pattern tail rest yes no)) no))
    ((try s (name . rest) yes no) (try-pattern s (_ . rest) (let ((name (stream-car s))) yes) no))
    ((try s name yes no) (let ((name s)) yes))))

(define-syntax stream-of
  (syntax-rules () ((_ element clause ...) (lazy (comprehension element stream-null clause ...)))))

;; The elements that the clauses give, followed by the stream `after`.
(define-syntax comprehension
  (syntax-rules (in is)
    ((_ element after) (stream-cons element after))
    ((_ element after (name in source) clause ...)
     (stream-let next ((s source))
       (check-stream 'stream-of s)
       (if (stream-null? s)
           after
           (let ((name (stream-car s))) (comprehension element (next (stream-cdr s)) clause ...)))))
    ((_ element after (name is value) clause ...) (let ((name value)) (comprehension element after clause ...)))
    ((_ element after test clause ...) (if test (comprehension element after clause ...) after))))
