;; Procedures that use generators up, and accumulators.

;; Evaluates `step` for each item for as long as it calls (next value), and `result` at the end.
(define-syntax each-item
  (syntax-rules ()
    ((_ who proc next (item gen) (variable initial) step result)
     (begin
       (check-procedure who proc gen)
       (let next ((variable initial))
         (let ((item (gen)))
           (if (eof-object? item) result step)))))))

(define (reversed-items who gen limit)
  (check-procedure who gen)
  (when limit (check-count who limit))
  (let loop ((left (or limit -1)) (items '()))
    (let ((item (if (eq? left 0) (eof-object) (gen))))
      (if (eof-object? item) items (loop (- left 1) (cons item items))))))

(define/optional (generator->reverse-list gen (limit #f)) (reversed-items 'generator->reverse-list gen limit))
(define/optional (generator->list gen (limit #f)) (reverse (reversed-items 'generator->list gen limit)))
(define/optional (generator->vector gen (limit #f))
  (list->vector (reverse (reversed-items 'generator->vector gen limit))))

(define/optional (generator->string gen (limit #f))
  (let ((chars (reverse (reversed-items 'generator->string gen limit))))
    (for-each (lambda (char) (check 'generator->string (char? char) "a character" char)) chars)
    (list->string chars)))

(define (generator->vector! items at gen)
  (check-vector 'generator->vector! items)
  (check-range 'generator->vector! at (vector-length items) (vector-length items))
  (vector-copy! items at (list->vector (reverse (reversed-items 'generator->vector! gen (- (vector-length items) at)))))
  items)

;; (define-consumer (name proc parameter ...) (call gen) body): takes one or more generators after the parameters.
;; In the body, (call item extra ...) applies `proc` to an item of `gen`, which stands for one of each, and the extras.
(define-syntax define-consumer
  (syntax-rules ()
    ((_ (name proc parameter ...) (call gen) body)
     (define name
       (case-lambda
         ((proc parameter ... gen) (let-syntax ((call (syntax-rules () ((_ . arguments) (proc . arguments))))) body))
         ((proc parameter ... first . others)
          (let ((gen (in-step 'name (cons first others))))
            (let-syntax ((call (syntax-rules () ((_ items . extras) (apply proc (append items (list . extras)))))))
              body))))))))

(define-consumer (generator-fold proc seed) (call gen)
  (each-item 'generator-fold proc next (item gen) (result seed) (next (call item result)) result))

(define-consumer (generator-for-each proc) (call gen)
  (each-item 'generator-for-each proc next (item gen) (nothing (if #f #f)) (begin (call item) (next nothing)) nothing))

(define-consumer (generator-map->list proc) (call gen)
  (each-item 'generator-map->list proc next (item gen) (items '()) (next (cons (call item) items)) (reverse items)))

(define (generator-find pred gen)
  (each-item 'generator-find pred next (item gen) (none #f) (if (pred item) item (next none)) none))

(define (generator-count pred gen)
  (each-item 'generator-count pred next (item gen) (count 0) (next (if (pred item) (+ count 1) count)) count))

(define (generator-any pred gen)
  (each-item 'generator-any pred next (item gen) (none #f) (or (pred item) (next none)) none))

(define (generator-every pred gen)
  (each-item 'generator-every pred next (item gen) (last #t) (let ((last (pred item))) (and last (next last))) last))

(define (generator-unfold gen unfold . arguments)
  (check-procedure 'generator-unfold gen unfold)
  (apply unfold eof-object? values (lambda (item) (gen)) (gen) arguments))

;;; Accumulators

(define (make-accumulator kons state finalizer)
  (check-procedure 'make-accumulator kons finalizer)
  (lambda (item) (if (eof-object? item) (finalizer state) (set! state (kons item state)))))

(define (gathering finalizer) (make-accumulator cons '() (lambda (items) (finalizer (reverse items)))))

(define (count-accumulator) (make-accumulator (lambda (item count) (+ count 1)) 0 values))
(define (sum-accumulator) (make-accumulator + 0 values))
(define (product-accumulator) (make-accumulator * 1 values))
(define (reverse-list-accumulator) (make-accumulator cons '() values))
(define (reverse-vector-accumulator) (make-accumulator cons '() list->vector))
(define (list-accumulator) (gathering values))
(define (vector-accumulator) (gathering list->vector))
(define (string-accumulator) (gathering list->string))
(define (bytevector-accumulator) (gathering list->u8vector))

(define-syntax define-filler
  (syntax-rules ()
    ((_ name kind? what size-of store!)
     (define (name items start)
       (check 'name (kind? items) what items)
       (check-index 'name start (+ (size-of items) 1))
       (make-accumulator (lambda (item at) (check-index 'name at (size-of items)) (store! items at item) (+ at 1))
                         start
                         (lambda (at) items))))))

(define-filler vector-accumulator! vector? "a vector" vector-length vector-set!)
(define-filler bytevector-accumulator! bytevector? "a bytevector" bytevector-length bytevector-u8-set!)
