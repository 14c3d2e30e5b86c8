;; Lume, a small Lox/Lua-like language. This file has its values, objects and globals.
;;
;;   statement    (var x e) (set x e) (def (f x ...) s ...) (class C Super (m (x ...) s ...) ...)
;;                (if e s s) (when e s ...) (do s ...) (while e s ...) (for (i from to) s ...)
;;                (break) (return e) (put e field e) (at! e e e) e
;;   expression   nil true false 1 1.5 "s" x (fn (x ...) s ...) (e e ...) (and e e) (or e e)
;;                (new C e ...) (get e field) (send e m e ...) (super m e ...) (at e e) (len e) (not e)
;;                (+ e e), and likewise - * / // % < <= > >= == != cat

;;; Values

(define nil '())
(define (true? v) (not (or (eq? v #f) (null? v))))
(define (fail message . irritants) (apply error message irritants))

(define-record-type <cell> (make-cell value) cell? (value cell-value set-cell-value!))
(define-record-type <closure> (make-closure function cells) closure?
  (function closure-function) (cells closure-cells))
(define-record-type <function> (make-function name arity size captures body) function?
  (name function-name) (arity function-arity) (size function-size) (captures function-captures)
  (body function-body))
(define-record-type <native> (make-native arity procedure) native?
  (arity native-arity) (procedure native-procedure))
(define-record-type <array> (make-array items count) array?
  (items array-items set-array-items!) (count array-count set-array-count!))

(define (grown items size)
  (let ((larger (make-vector size nil)))
    (do ((i 0 (+ i 1))) ((= i (vector-length items)) larger)
      (vector-set! larger i (vector-ref items i)))))

(define (check-index a i)
  (unless (and (array? a) (exact-integer? i) (<= 1 i) (<= i (array-count a))) (fail "bad index" i)))
(define (array-ref a i) (check-index a i) (vector-ref (array-items a) (- i 1)))
(define (array-set! a i v) (check-index a i) (vector-set! (array-items a) (- i 1) v))
(define (array-push! a v)
  (let ((n (array-count a)))
    (when (= n (vector-length (array-items a))) (set-array-items! a (grown (array-items a) (+ 4 (* 2 n)))))
    (vector-set! (array-items a) n v)
    (set-array-count! a (+ n 1))
    nil))

(define (->string v)
  (cond ((string? v) v) ((number? v) (number->string v)) ((null? v) "nil")
        ((boolean? v) (if v "true" "false")) (else "<object>")))
(define (same? a b)
  (cond ((number? a) (and (number? b) (= a b)))
        ((string? a) (and (string? b) (string=? a b)))
        (else (eq? a b))))
(define (size-of v) (if (string? v) (string-length v) (array-count v)))
(define (divide a b) (/ (inexact a) (inexact b)))
(define (concatenate a b) (string-append (->string a) (->string b)))

;;; Objects. A shape gives the class and the slot of each field. Classes do not change once made.

(define-record-type <class> (make-class name parent methods shape) class?
  (name class-name) (parent class-parent) (methods class-methods) (shape class-shape set-class-shape!))
(define-record-type <shape> (make-shape class fields count transitions) shape?
  (class shape-class) (fields shape-fields) (count shape-count)
  (transitions shape-transitions set-shape-transitions!))
(define-record-type <object> (make-object shape slots) object?
  (shape object-shape set-object-shape!) (slots object-slots set-object-slots!))

(define (new-class name parent methods)
  (let ((class (make-class name parent methods #f)))
    (set-class-shape! class (make-shape class '() 0 '()))
    class))

(define-elidable (root-shape class) (class-shape class))
(define-elidable (slot-of shape name)
  (let ((entry (assq name (shape-fields shape)))) (and entry (cdr entry))))
(define-elidable (shape-with shape name)
  (cond ((assq name (shape-transitions shape)) => cdr)
        (else (let* ((n (shape-count shape))
                     (next (make-shape (shape-class shape) (cons (cons name n) (shape-fields shape)) (+ n 1) '())))
                (set-shape-transitions! shape (cons (cons name next) (shape-transitions shape)))
                next))))
(define-elidable (find-method class name)
  (let search ((class class))
    (cond ((not (class? class)) #f)
          ((assq name (class-methods class)) => cdr)
          (else (search (class-parent class))))))

(define (instantiate class) (make-object (root-shape (promote class)) (make-vector 4 nil)))
(define (get-field object name)
  (let ((slot (slot-of (promote (object-shape object)) name)))
    (if slot (vector-ref (object-slots object) slot) nil)))
(define (put-field! object name value)
  (let* ((shape (promote (object-shape object))) (slot (slot-of shape name)))
    (if slot
        (vector-set! (object-slots object) slot value)
        (let ((n (shape-count shape)))
          (when (= n (vector-length (object-slots object)))
            (set-object-slots! object (grown (object-slots object) (* 2 n))))
          (vector-set! (object-slots object) n value)
          (set-object-shape! object (shape-with shape name))))))
(define (class-method class name) (or (find-method class name) (fail "no method" name)))
(define (method-of object name) (class-method (shape-class (promote (object-shape object))) name))

;;; Globals are cells that the parser looks up.

(define unbound (list 'unbound))
(define globals '())
(define (global-cell name)
  (cond ((assq name globals) => cdr)
        (else (let ((cell (make-cell unbound))) (set! globals (cons (cons name cell) globals)) cell))))
(define (global-ref cell)
  (let ((value (cell-value cell))) (if (eq? value unbound) (fail "undefined global") value)))
(define (global-set! cell value) (set-cell-value! cell value))

(define (join a)
  (let ((port (open-output-string)))
    (do ((i 1 (+ i 1))) ((> i (array-count a)) (get-output-string port))
      (write-string (array-ref a i) port))))

(for-each (lambda (entry) (global-set! (global-cell (car entry)) (make-native (cadr entry) (caddr entry))))
          (list (list 'print 1 (lambda (v) (write-string (->string v)) (newline) nil))
                (list 'sqrt 1 (lambda (x) (sqrt (inexact x))))
                (list 'floor 1 (lambda (x) (exact (floor x))))
                (list 'array 2 (lambda (n fill) (make-array (make-vector n fill) n)))
                (list 'push 2 array-push!)
                (list 'join 1 join)
                (list 'byte 2 (lambda (s i) (char->integer (string-ref s (- i 1)))))
                (list 'sub 3 (lambda (s i j) (substring s (- i 1) j)))))
