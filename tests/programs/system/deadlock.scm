(import (scheme base) (scheme write) (srfi 18))

(define left (make-mutex 'left))
(define right (make-mutex 'right))
(define never (make-condition-variable))

(define (take-right) (mutex-lock! right))
(define (idle) (mutex-unlock! (make-mutex) never))

(define other (make-thread (lambda () (mutex-lock! left) 'done) 'other))
(mutex-lock! right #f other)
(mutex-lock! left)
(thread-start! other)
(do ((i 0 (+ i 1))) ((= i 3)) (thread-start! (make-thread idle 'idler)))

(display (guard (e ((error-object? e) 'caught)) (take-right)))
(newline)
(take-right)
