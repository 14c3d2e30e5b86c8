;; Generators that need no other.

(define (list->generator items)
  (check 'list->generator (or (pair? items) (null? items)) "a list" items)
  (lambda ()
    (if (pair? items)
        (let ((item (car items))) (set! items (cdr items)) item)
        (eof-object))))

(define (generator . items) (list->generator items))

(define (circular-generator first . others)
  (let ((left '()))
    (lambda ()
      (when (null? left) (set! left (cons first others)))
      (let ((item (car left))) (set! left (cdr left)) item))))

;; Evaluates `item` for each `at` from `start` up to `end`.
(define-syntax counting
  (syntax-rules ()
    ((_ (at start end) item)
     (let ((next start))
       (lambda ()
         (let ((at next))
           (if (< at end) (begin (set! next (+ at 1)) item) (eof-object))))))))

(define (first-of who start step)
  (check who (number? start) "a number" start)
  (check who (number? step) "a number" step)
  (if (exact? step) start (inexact start)))

(define/optional (make-iota-generator count (start 0) (step 1))
  (check 'make-iota-generator (real? count) "a real number" count)
  (let ((start (first-of 'make-iota-generator start step)))
    (counting (at 0 count) (+ start (* at step)))))

(define/optional (make-range-generator start (end #f) (step 1))
  (check 'make-range-generator (or (not end) (real? end)) "a real number" end)
  (let ((next (first-of 'make-range-generator start step)))
    (lambda ()
      (let ((n next))
        (if (or (not end) (< n end)) (begin (set! next (+ n step)) n) (eof-object))))))

(define-syntax define-indexed
  (syntax-rules ()
    ((_ name kind? what size-of ref)
     (define/optional (name items (start 0) (end (and (kind? items) (size-of items))))
       (check 'name (kind? items) what items)
       (check-range 'name start end (size-of items))
       (counting (at start end) (ref items at))))))

(define-indexed vector->generator vector? "a vector" vector-length vector-ref)
(define-indexed string->generator string? "a string" string-length string-ref)
(define-indexed bytevector->generator bytevector? "a bytevector" bytevector-length bytevector-u8-ref)

(define/optional (reverse-vector->generator items (end (and (vector? items) (vector-length items))) (start 0))
  (check-vector 'reverse-vector->generator items)
  (check-range 'reverse-vector->generator start end (vector-length items))
  (counting (at start end) (vector-ref items (- (+ start end) at 1))))

(define (make-unfold-generator stop? mapper successor seed)
  (check-procedure 'make-unfold-generator stop? mapper successor)
  (let ((done? #f))
    (lambda ()
      (when (and (not done?) (stop? seed)) (set! done? #t))
      (if done? (eof-object) (let ((item (mapper seed))) (set! seed (successor seed)) item)))))

;; The coroutine is a delimited continuation, so it runs under the handlers and parameters of whoever asks for an item.
(define (make-coroutine-generator proc)
  (check-procedure 'make-coroutine-generator proc)
  (let ((prompt (make-prompt)))
    (define (finished nothing) (eof-object))
    (define (yield item) (capture prompt (lambda (rest) (set! resume rest) item)))
    (define (resume nothing) (proc yield) (eof-object))
    (lambda ()
      (let ((rest resume))
        (set! resume finished)
        (with-prompt prompt (rest (if #f #f)))))))

(define (make-for-each-generator for-each collection)
  (check-procedure 'make-for-each-generator for-each)
  (make-coroutine-generator (lambda (yield) (for-each yield collection))))
