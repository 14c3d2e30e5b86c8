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

;; What a coroutine has raised, on its way to whoever asked for an item.
(define-record-type <raised> (make-raised condition) raised? (condition raised-condition))

;; The coroutine stays in the continuation of the first call, so that those which it captures stay good. What it raises
;; goes to the handlers of the latest call, though.
(define (make-coroutine-generator proc)
  (check-procedure 'make-coroutine-generator proc)
  (let ((return #f) (handlers #f))
    (define (current-handlers) (extent-handlers (current-extent)))
    (define (finished nothing) (eof-object))
    (define (yield item) (call/cc (lambda (rest) (set! resume rest) (return item))))
    (define (resume nothing)
      (let ((first-handlers handlers))
        (with-exception-handler
         (lambda (condition)
           (if (eq? handlers first-handlers) (raise-continuable condition) (yield (make-raised condition))))
         (lambda () (proc yield)))
        (return (eof-object))))
    (lambda ()
      (let run ((rest resume) (value (if #f #f)))
        (set! resume finished)
        (set! handlers (current-handlers))
        (let ((item (call/cc (lambda (caller) (set! return caller) (rest value)))))
          (if (raised? item)
              (let ((rest resume))
                (set! resume finished)
                (run rest (raise-continuable (raised-condition item))))
              item))))))

(define (make-for-each-generator for-each collection)
  (check-procedure 'make-for-each-generator for-each)
  (make-coroutine-generator (lambda (yield) (for-each yield collection))))
