;; Procedures that a macro makes in order to share code, whether or not they become targets of jumps.
(import (scheme base) (scheme write))

(define-syntax match
  (syntax-rules ()
    ((_ v) 'nothing)
    ((_ v (pattern e ...) clause ...)
     (let ((next (lambda () (match v clause ...)))) (fit v pattern (begin e ...) (next))))))
(define-syntax fit
  (syntax-rules (unquote)
    ((_ v (unquote x) yes no) (let ((x v)) yes))
    ((_ v (a . b) yes no) (if (pair? v) (let ((head (car v)) (tail (cdr v))) (fit head a (fit tail b yes no) no)) no))
    ((_ v datum yes no) (if (eqv? v 'datum) yes no))))
(define-syntax ordered
  (syntax-rules ()
    ((_ (low high) a b e ...) (let () (define (go low high) e ...) (if (< a b) (go a b) (go b a))))))
(define-syntax twice
  (syntax-rules () ((_ e) (let ((go (lambda () e))) (go) (go)))))

(define (show x) (write x) (newline))
(define (sum n f) (do ((i 0 (+ i 1)) (sum 0 (+ sum (f i)))) ((= i n) sum)))

(define (value e)
  (match e ((add ,a ,b) (+ (value a) (value b))) ((neg (neg ,a)) (value a)) ((neg ,a) (- (value a))) (,n n)))
(show (sum 200 (lambda (i) (value (if (odd? i) `(add (neg ,i) 1) `(neg (neg (add ,i ,i))))))))

(define (size l) (let next ((l l) (n 0)) (match l ((a . ,r) (next r (+ n 1))) ((,x . ,r) (next r n)) (() n))))
(show (sum 200 (lambda (i) (size (cons (if (odd? i) 'a 'b) '(a c a))))))
(define (operand x) (list (match x ((a) 1) ((b) 2))))
(show (map operand '((a) (b) (c) d)))

;; Parameters that change places, are assigned, and are captured.
(define (gap a b) (ordered (a b) a b (set! b (- b a)) (lambda () (set! a (+ a b)) a)))
(show (sum 200 (lambda (i) (let ((f (gap i 100))) (f) (f)))))

;; An assignment survives the re-entry of a continuation.
(define (again x)
  (let* ((n 0) (k (if (pair? x) (call/cc values) #f)))
    (match x ((stop) n) (,y (set! n (+ n 1)) (if (and k (< n 3)) (k k) n)))))
(show (map again '((stop) (go) 5)))

(define (count n) (twice (begin (set! n (+ n 1)) n)))
(show (count 0))
