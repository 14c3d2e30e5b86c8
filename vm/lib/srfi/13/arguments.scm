;; For programs that take an optional start and end themselves. `who` is a procedure or its name.

(define (substring-spec-ok? text start end)
  (and (string? text) (exact-integer? start) (exact-integer? end) (<= 0 start end (string-length text))))

(define (check-substring-spec who text start end)
  (if (symbol? who)
      (check-span who text start end)
      (check 'check-substring-spec (substring-spec-ok? text start end) "a string with a start and an end in it"
             (list who text start end))))

(define (string-parse-start+end who text arguments)
  (check-list 'string-parse-start+end arguments)
  (let* ((start (if (pair? arguments) (car arguments) 0))
         (rest (if (pair? arguments) (cdr arguments) '()))
         (end (if (pair? rest) (car rest) (size-of text))))
    (check-substring-spec who text start end)
    (values (if (pair? rest) (cdr rest) '()) start end)))

(define (string-parse-final-start+end who text arguments)
  (let-values (((rest start end) (string-parse-start+end who text arguments)))
    (check (if (symbol? who) who 'string-parse-final-start+end) (null? rest) "no argument after the end" rest)
    (values start end)))

(define-syntax let-string-start+end
  (syntax-rules ()
    ((_ (start end) who text arguments body1 body2 ...)
     (let-values (((start end) (string-parse-final-start+end who text arguments))) body1 body2 ...))
    ((_ (start end rest) who text arguments body1 body2 ...)
     (let-values (((rest start end) (string-parse-start+end who text arguments))) body1 body2 ...))))
