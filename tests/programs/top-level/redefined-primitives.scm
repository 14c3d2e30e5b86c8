;; Defining a built-in name acts like `set!`, also for hot code and for frames that are waiting.
(include "prelude.inc")

(define (sum-of f n) (do ((i 0 (+ i 1)) (sum 0 (+ sum (f i)))) ((= i n) sum)))

(define (as-value i) (+ 1 (square i)))
(define (in-tail i) (square i))
(define (passed i) (apply square (list i)))
(define (as-test i) (if (odd? i) 1 0))
(define (negated i) (if (not (odd? i)) 1 0))
(define (in-or i) (let ((found (or (odd? i) 0))) (if (eq? found #t) 1 found)))
(define (chained i) (if (<= 10 i 19) 1 0))
(define (folded i) (* i 2 3))
(define (constant i) (square 4))
(define (received i) (call-with-values (lambda () (values i 1)) (lambda (a b) b)))
(define (captured n) (lambda (i) (+ (square i) n)))
(define-elidable (elided i) (square i))
(define (calls-elided i) (elided 3))
(define cases (list as-value in-tail passed as-test negated in-or chained folded constant received (captured 2) calls-elided))
(define (report) (apply show (map (lambda (f) (sum-of f 3000)) cases)))

(report)
(enter '(define (square x) (- x)))
(report)
(enter '(define (odd? x) (and (= (remainder x 3) 0) 5)))
(enter '(define (<= a b c) (= b a)))
(enter '(set! * +))
(enter '(define (call-with-values producer consumer) 7))
(report)
(enter '(define (not x) x))
(report)

;; The loop that makes the change is running, and changes twice.
(show (let loop ((i 0) (sum 0))
        (when (= i 2000) (enter '(define (min a b) 1)))
        (when (= i 4000) (enter '(define (max a b) 1000)))
        (if (= i 6000) sum (loop (+ i 1) (+ sum (min i 0) (max 0 -1))))))

;; Frames wait beneath it, and a continuation brings them back.
(define saved #f)
(define (descend n) (if (= n 0) (call/cc (lambda (k) (set! saved k) 0)) (+ (descend (- n 1)) (floor n))))
(let ((total (descend 3000)))
  (show total)
  (when (> total 3000)
    (enter '(define (floor x) 1))
    (saved 0)))

;; A call in tail position stays one, whatever its operator becomes.
(define (count-down n) (if (= n 0) 'done (exact n)))
(define (count-down-again n) (if (= n 0) 'done (assq n '())))
(define (count-down-by-library n) (if (= n 0) 'done (string-map n "")))
(enter '(begin (define (exact n) (count-down-again (- n 1)))
               (define (assq n none) (count-down-by-library (- n 1)))
               (define (string-map n none) (count-down (- n 1)))))
(show (count-down 300000))

;; Nothing of this reaches the libraries or another environment.
(show (eval '(list (square 3) (not 1) (* 2 3)) (environment '(scheme base))))
