;; A built-in procedure is never preempted half-way, and yet a thread that does little else starves no other.
(import (scheme base) (scheme time) (srfi 1) (srfi 18) (srfi 69) (srfi 132) (examples))

(define (spawn thunk) (thread-start! (make-thread thunk)))

(define (shares-time? work)
  (let ((spinner (spawn (lambda () (let spin () (work) (spin))))))
    (do ((i 0 (+ i 1))) ((= i 3)) (thread-sleep! 0.001))
    (thread-terminate! spinner)
    #t))

(define numbers (iota 5000))
(define table (make-hash-table))

;; Each fills the table and empties it again until many ticks have passed, and then leaves its keys there.
(define (churn first)
  (let ((end (+ (current-second) 0.3)) (keys (iota 500 first)))
    (let again ()
      (for-each (lambda (key) (hash-table-set! table key key)) keys)
      (cond ((not (every (lambda (key) (eqv? key (hash-table-ref/default table key #f))) keys)) 'lost)
            ((> (current-second) end) 'whole)
            (else (for-each (lambda (key) (hash-table-delete! table key)) keys)
                  (again))))))

(define (down n) (if (= n 0) 0 (+ 1 (down (- n 1)))))

(examples
 (shares-time? (lambda () (list-sort > numbers))) => #t
 (shares-time? (lambda () (map - numbers))) => #t
 (shares-time? (lambda () (for-each (lambda (x) x) (circular-list 1)))) => #t
 (shares-time? (lambda () (down 100000))) => #t
 (shares-time? (lambda () (let ((k (call/cc values))) (k k)))) => #t
 (map thread-join! (map (lambda (first) (spawn (lambda () (churn first)))) '(0 1000 2000))) => (whole whole whole)
 (hash-table-size table) => 1500)

(report)
