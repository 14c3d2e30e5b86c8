;; What a stream is.
;;
;; Its state is a thunk that gives another stream, or else another stream that stands for it, or else what it has turned
;; out to be: () or a cell. A thunk's stream hands its own state over and becomes a link, so a chain of any length is
;; forced in constant space.
(define-record-type <stream> (make-stream state) stream? (state stream-state set-stream-state!))

;; `first` is a thunk until `ready?`.
(define-record-type <stream-cell> (make-cell ready? first rest)
  cell?
  (ready? cell-ready? set-cell-ready?!)
  (first cell-first set-cell-first!)
  (rest cell-rest))

(define stream-null (make-stream '()))

(define-syntax lazy
  (syntax-rules () ((_ expression) (make-stream (lambda () expression)))))

(define-syntax stream-cons
  (syntax-rules () ((_ first rest) (make-stream (make-cell #f (lambda () first) (lazy rest))))))

;; The same for a first element that is known, and a rest that is a stream.
(define (stream-with first rest) (make-stream (make-cell #t first rest)))

(define-syntax check-stream
  (syntax-rules () ((_ who x ...) (begin (check who (stream? x) "a stream" x) ...))))

(define (linked s) (if (stream? (stream-state s)) (linked (stream-state s)) s))

;; () or the cell of `s`.
(define (forced s)
  (let ((state (stream-state s)))
    (cond ((procedure? state) (advance! s state) (forced s))
          ((stream? state) (forced state))
          (else state))))

;; The thunk may have forced the same stream, whose first result then stands.
(define (advance! s thunk)
  (let ((next (thunk)) (s (linked s)))
    (unless (stream? next) (error "a lazy stream's expression must give a stream" next))
    (when (procedure? (stream-state s))
      (let* ((next (linked next)) (state (stream-state next)))
        (set-stream-state! s state)
        (when (and (procedure? state) (not (eq? next s))) (set-stream-state! next s))))))

(define (first-of cell)
  (unless (cell-ready? cell)
    (let ((value ((cell-first cell))))
      (unless (cell-ready? cell)
        (set-cell-first! cell value)
        (set-cell-ready?! cell #t))))
  (cell-first cell))

(define (stream-null? x) (and (stream? x) (null? (forced x))))
(define (stream-pair? x) (and (stream? x) (cell? (forced x))))

(define (cell-of who s)
  (check-stream who s)
  (let ((cell (forced s)))
    (when (null? cell) (fail who "the stream is empty"))
    cell))

(define (stream-car s) (first-of (cell-of 'stream-car s)))
(define (stream-cdr s) (cell-rest (cell-of 'stream-cdr s)))
