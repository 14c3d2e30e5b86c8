;; The procedures on whole streams. None holds on to the part of a stream that it has passed.

(define (check-streams who streams) (for-each (lambda (s) (check-stream who s)) streams))

;; (unless-empty (cell s) expression): a stream that is empty if `s` is, and otherwise that of the expression.
(define-syntax unless-empty
  (syntax-rules () ((_ (cell s) expression) (lazy (let ((cell (forced s))) (if (null? cell) stream-null expression))))))

;; The cells of all the streams, or #f if one is empty.
(define (cells-of streams)
  (let loop ((streams streams) (cells '()))
    (if (null? streams)
        (reverse cells)
        (let ((cell (forced (car streams))))
          (and (cell? cell) (loop (cdr streams) (cons cell cells)))))))

;;; Making streams

(define (list->stream items)
  (check-list 'list->stream items)
  (stream-let next ((items items))
    (if (null? items) stream-null (stream-with (car items) (next (cdr items))))))

(define/optional (port->stream (port (current-input-port)))
  (check 'port->stream (input-port? port) "an input port" port)
  (stream-let next ()
    (let ((char (read-char port)))
      (if (eof-object? char) stream-null (stream-with char (next))))))

(define (stream-constant . items)
  (stream-let next ((rest items))
    (cond ((pair? rest) (stream-with (car rest) (next (cdr rest))))
          ((pair? items) (next items))
          (else stream-null))))

(define-syntax check-number
  (syntax-rules () ((_ who x ...) (begin (check who (number? x) "a number" x) ...))))

(define/optional (stream-from first (step 1))
  (check-number 'stream-from first step)
  (stream-let next ((n first)) (stream-with n (next (+ n step)))))

(define/optional (stream-range first past (step (if (and (real? first) (real? past) (>= first past)) -1 1)))
  (check-number 'stream-range first past step)
  (stream-let next ((n first))
    (if (if (positive? step) (< n past) (> n past)) (stream-with n (next (+ n step))) stream-null)))

(define (stream-iterate proc first)
  (check-procedure 'stream-iterate proc)
  (let next ((x first)) (stream-with x (lazy (next (proc x))))))

(define (stream-unfold mapper continue? successor seed)
  (check-procedure 'stream-unfold mapper continue? successor)
  (stream-let next ((seed seed))
    (if (continue? seed) (stream-cons (mapper seed) (next (successor seed))) stream-null)))

(define (stream-unfolds generate seed)
  (define-stream (results seed)
    (let-values (((next . parts) (generate seed))) (stream-with parts (results next))))
  (define (column index rows)
    (stream-let next ((rows rows))
      (let ((part (list-ref (stream-car rows) index)))
        (cond ((pair? part) (stream-append (list->stream part) (next (stream-cdr rows))))
              ((null? part) stream-null)
              (else (next (stream-cdr rows)))))))
  (check-procedure 'stream-unfolds generate)
  (let ((rows (results seed)))
    (do ((index (- (length (stream-car rows)) 1) (- index 1)) (columns '() (cons (column index rows) columns)))
        ((< index 0) (apply values columns)))))

;;; From streams to streams

(define (stream-concat streams)
  (check-stream 'stream-concat streams)
  (stream-let next ((s stream-null) (streams streams))
    (let ((cell (forced s)))
      (cond ((cell? cell) (stream-cons (first-of cell) (next (cell-rest cell) streams)))
            ((stream-null? streams) stream-null)
            (else (check-stream 'stream-concat (stream-car streams))
                  (next (stream-car streams) (stream-cdr streams)))))))

(define (stream-append . streams)
  (check-streams 'stream-append streams)
  (stream-let next ((s stream-null) (streams streams))
    (if (null? streams)
        s
        (let ((cell (forced s)))
          (if (null? cell)
              (next (car streams) (cdr streams))
              (stream-cons (first-of cell) (next (cell-rest cell) streams)))))))

(define (stream-take count s)
  (check-count 'stream-take count)
  (check-stream 'stream-take s)
  (let next ((count count) (s s))
    (if (zero? count)
        stream-null
        (unless-empty (cell s) (stream-cons (first-of cell) (next (- count 1) (cell-rest cell)))))))

(define (stream-drop count s)
  (check-count 'stream-drop count)
  (check-stream 'stream-drop s)
  (let next ((count count) (s s))
    (if (zero? count) s (unless-empty (cell s) (next (- count 1) (cell-rest cell))))))

;; (define-selection (name pred) (cell next) body): a lazy loop over the cells of a stream.
(define-syntax define-selection
  (syntax-rules ()
    ((_ (name pred) (cell next) body)
     (define (name pred s)
       (check-procedure 'name pred)
       (check-stream 'name s)
       (let next ((s s)) (unless-empty (cell s) body))))))

(define-selection (stream-take-while pred) (cell next)
  (if (pred (first-of cell)) (stream-with (first-of cell) (next (cell-rest cell))) stream-null))

(define-selection (stream-drop-while pred) (cell next)
  (if (pred (first-of cell)) (next (cell-rest cell)) (make-stream cell)))

(define-selection (stream-filter pred) (cell next)
  (if (pred (first-of cell)) (stream-with (first-of cell) (next (cell-rest cell))) (next (cell-rest cell))))

(define (mapped who proc s others)
  (check-procedure who proc)
  (check-streams who (cons s others))
  (if (null? others)
      (let next ((s s))
        (unless-empty (cell s) (make-stream (make-cell #f (lambda () (proc (first-of cell))) (next (cell-rest cell))))))
      (stream-let next ((streams (cons s others)))
        (let ((cells (cells-of streams)))
          (if cells (stream-cons (apply proc (map first-of cells)) (next (map cell-rest cells))) stream-null)))))

(define (stream-map proc s . others) (mapped 'stream-map proc s others))
(define (stream-zip s . others) (mapped 'stream-zip list s others))

(define (stream-scan proc seed s)
  (check-procedure 'stream-scan proc)
  (check-stream 'stream-scan s)
  (let next ((seed seed) (s s))
    (stream-with seed (unless-empty (cell s) (next (proc seed (first-of cell)) (cell-rest cell))))))

;;; Using streams up

(define-syntax fold-cells
  (syntax-rules ()
    ((_ who (cell s) (result initial) step)
     (let ((whole s))
       (check-stream who whole)
       (let loop ((cell (forced whole)) (result initial))
         (if (null? cell) result (let ((result step)) (loop (forced (cell-rest cell)) result))))))))

(define (stream-fold proc seed s)
  (check-procedure 'stream-fold proc)
  (fold-cells 'stream-fold (cell s) (result seed) (proc result (first-of cell))))

(define (stream-length s) (fold-cells 'stream-length (cell s) (count 0) (+ count 1)))

(define (stream-reverse s)
  (check-stream 'stream-reverse s)
  (lazy (fold-cells 'stream-reverse (cell s) (reversed stream-null) (stream-cons (first-of cell) reversed))))

(define (stream-for-each proc s . others)
  (fold-cells 'stream-for-each (cell (mapped 'stream-for-each proc s others)) (nothing (if #f #f))
              (begin (first-of cell) nothing)))

;; The count comes first, or else last as in other libraries.
(define stream->list
  (case-lambda
    ((s) (reverse (fold-cells 'stream->list (cell s) (items '()) (cons (first-of cell) items))))
    ((count s)
     (if (and (stream? count) (not (stream? s)))
         (stream->list s count)
         (begin (when count (check-count 'stream->list count))
                (check-stream 'stream->list s)
                (stream->list (if count (stream-take count s) s)))))))

(define (stream-ref s index)
  (check-count 'stream-ref index)
  (let loop ((cell (cell-of 'stream-ref s)) (left index))
    (cond ((null? cell) (fail 'stream-ref "the stream ends before this index" index))
          ((zero? left) (first-of cell))
          (else (loop (forced (cell-rest cell)) (- left 1))))))
