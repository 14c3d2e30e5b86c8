;; Holds data of one shape and keeps changing it, then drops it and goes on with work that hardly allocates:
;;   tracejit run --stats benches/pauses.scm SHAPE MEGABYTES
;; Prints the longest time between two steps, the peak of resident memory, and how long that took to fall to a quarter.
(import (scheme base) (scheme file) (scheme read) (scheme write) (scheme time) (scheme process-context)
        (srfi 18) (srfi 69))

(define shape (string->symbol (cadr (command-line))))
(define bytes (* 1000000 (string->number (car (cddr (command-line))))))
(define (seconds) (/ (inexact (current-jiffy)) (jiffies-per-second)))

(define (megabytes field)
  (call-with-input-file "/proc/self/status"
    (lambda (port)
      (let next ((line (read-line port)))
        (if (string=? field (substring line 0 (min 6 (string-length line))))
            (round (/ (* 1024 (read (open-input-string (string-copy line 6)))) 1000000))
            (next (read-line port)))))))

(define (report name value unit)
  (for-each display (list name " " value " " unit "\n")))

;; Calls `change` with random numbers for three seconds.
(define (keep-changing change)
  (let ((end (+ (seconds) 3)))
    (let step ((random 1) (last (seconds)) (longest 0))
      (if (> last end)
          (report "longest gap" (/ (round (* 10000 longest)) 10) "ms")
          (begin
            (change random)
            (let ((now (seconds)))
              (step (modulo (+ (* random 1103515245) 12345) 1073741789) now (max longest (- now last)))))))))

;; Promotes garbage, so that cycles keep coming.
(define (keep-promoting)
  (let ((recent (make-vector 20000 #f)))
    (keep-changing (lambda (random) (vector-set! recent (modulo random 20000) (make-list 10 random))))))

(define (tabulate count make)
  (let ((items (make-vector count #f)))
    (do ((i 0 (+ i 1))) ((= i count) items)
      (vector-set! items i (make i)))))

(define (keep-replacing item-bytes make)
  (let* ((count (quotient bytes item-bytes)) (items (tabulate count make)))
    (keep-changing (lambda (random) (vector-set! items (modulo random count) (make random))))))

(define (descend depth at-bottom)
  (if (= depth 0) (begin (at-bottom) 0) (+ depth (descend (- depth 1) at-bottom))))

(define (hold)
  (case shape
    ((vector) (keep-replacing 24 (lambda (i) (cons i i))))
    ((flonums) (keep-replacing 24 (lambda (i) (* i 1.5))))
    ((strings) (keep-replacing 2016 (lambda (i) (make-string (modulo i 1000) #\a))))
    ((symbols) (keep-replacing 100 (lambda (i) (string->symbol (number->string i)))))
    ((list)
     (let ((items (do ((i 0 (+ i 1)) (items '() (cons (cons i i) items))) ((= i (quotient bytes 32)) items))))
       (keep-promoting)
       (length items)))
    ((stack) (descend (quotient bytes 24) keep-promoting))
    ((threads)
     (let* ((gate (make-mutex))
            (wait (lambda () (mutex-lock! gate) (mutex-unlock! gate)))
            (threads (begin
                       (mutex-lock! gate)
                       (tabulate (quotient bytes 2700) (lambda (i) (thread-start! (make-thread (lambda () (descend 100 wait)))))))))
       (thread-yield!)
       (keep-promoting)
       (mutex-unlock! gate)
       (vector-for-each thread-join! threads)))
    ((identities) (keep-replacing 50 (lambda (i) (let ((key (list i))) (hash-by-identity key) key))))
    (else (error "the shapes are vector, flonums, strings, symbols, list, stack, threads and identities"))))

(define (fib n) (if (< n 2) n (+ (fib (- n 1)) (fib (- n 2)))))

(hold)
(let ((peak (megabytes "VmHWM:")) (start (seconds)))
  (report "peak" peak "MB")
  (let work ()
    (fib 32)
    (if (and (> (megabytes "VmRSS:") (/ peak 4)) (< (seconds) (+ start 20)))
        (work)
        (report (string-append "down to " (number->string (megabytes "VmRSS:")) " MB after")
                (/ (round (* 10 (- (seconds) start))) 10)
                "s"))))
