;; An error object remembers where it was first raised, and holds on to no data of those frames.
(import (scheme base) (srfi 1) (srfi 18) (tracejit debug) (examples))

(define (parse x) (+ 1 (car x)))
(define (handle x) (list (parse x)))
(define (caught thunk) (guard (e (#t e)) (thunk)))
(define (logged thunk) (guard (e (#t (caught (lambda () (error "in the log"))) (raise e))) (thunk)))
(define (down n) (if (= n 0) (error "bottom") (+ 1 (down (- n 1)))))
(define (with-ballast) (let ((ballast (make-vector 100000 0))) (vector-set! ballast 0 (parse 0)) ballast))
(define (sleeper) (thread-sleep! 1000))

(examples
 (error-object-position (caught (lambda () (handle 5)))) => "origins.scm:4:24"
 (take (error-object-backtrace (caught (lambda () (handle 5)))) 2) => ("parse at origins.scm:4:24" "handle at origins.scm:5:26")
 (error-object-position (caught (lambda () (logged (lambda () (handle 5)))))) => "origins.scm:4:24"
 (call/cc (lambda (k) (with-exception-handler (lambda (e) (k (error-object-position e))) (lambda () (down 3)))))
 => "origins.scm:8:30"
 (error-object-backtrace (caught (lambda () (down 1000))))
 => ("down at origins.scm:8:30" "down at origins.scm:8:52" "... the frame above comes 31 times in all")
 (delete-duplicates (map (lambda (n) (error-object-position (caught with-ballast))) (iota 200))) => ("origins.scm:4:24")
 (length (map (lambda (n) (caught with-ballast)) (iota 200))) => 200
 (string-copy (error-report (caught (lambda () (handle 5)))) 0 54) => "error: car: expected a pair: 5\n  --> origins.scm:4:24\n"
 (error-report 'plain) => "error: uncaught exception: plain"
 (error-object-position 'plain) !! "error-object-position: expected an error object"
 (let ((t (thread-start! (make-thread sleeper 'sleeper))))
   (do ((i 0 (+ i 1))) ((= i 200)) (thread-yield!))
   (list (map thread-name (all-threads)) (thread-backtrace t)))
 => ((main sleeper) ("sleeper at origins.scm:10:19")))

(report)
(logged (lambda () (handle 5)))
