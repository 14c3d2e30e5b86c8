(import (scheme base) (scheme write) (srfi 1) (srfi 18) (tracejit control) (examples))

(define (spawn thunk) (thread-start! (make-thread thunk)))
(define (written x) (let ((port (open-output-string))) (write x port) (get-output-string port)))
(define (caught thunk) (guard (e (#t e)) (thunk)))

;; A failure is reported too if it comes before the join.
(define (join-failure thunk)
  (parameterize ((current-error-port (open-output-string)))
    (caught (lambda () (thread-join! (spawn thunk))))))

(examples
 (thread-join! (spawn (lambda () (expt 2 100)))) => 1267650600228229401496703205376
 (thread-join! (spawn (lambda () (values 1 2)))) => (values 1 2)
 (let ((t (spawn current-thread))) (eq? t (thread-join! t))) => #t
 (map thread? (list (current-thread) 'a)) => (#t #f)
 (thread-name (make-thread list 'worker)) => worker
 (written (list (make-thread list 'worker) (make-mutex 'm))) => "(#<thread name: worker> #<mutex name: m>)"
 (let ((t (make-thread list))) (thread-specific-set! t 5) (thread-specific t)) => 5
 (thread-start! (spawn list)) !! "thread-start!: expected a thread that has not been started"
 (make-thread 5) !! "make-thread: expected a procedure"
 (thread-sleep! #f) !! "thread-sleep!: expected a time or a number of seconds"
 (thread-sleep! +nan.0) !! "thread-sleep!: expected a time, a number of seconds or #f"
 (thread-join! (make-thread list) 0.01 'late) => late
 (thread-join! (make-thread list) -inf.0 'late) => late
 (thread-join! (spawn (lambda () 1)) +inf.0) => 1
 (join-timeout-exception? (caught (lambda () (thread-join! (make-thread list) 0)))) => #t
 (uncaught-exception-reason (join-failure (lambda () (raise 123)))) => 123
 (error-object-message (uncaught-exception-reason (join-failure (lambda () (car 1))))) => "car: expected a pair"
 (let ((t (parameterize ((current-error-port (open-output-string))) (spawn (lambda () (raise 123))))))
   (with-exception-handler (lambda (e) (* 10 (uncaught-exception-reason e))) (lambda () (+ 1 (thread-join! t)))))
 => 1231
 (let ((t (spawn (lambda () (let spin () (spin))))))
   (thread-yield!)
   (thread-terminate! t)
   (terminated-thread-exception? (caught (lambda () (thread-join! t)))))
 => #t
 (terminated-thread-exception? (join-failure (lambda () (thread-terminate! (current-thread)) 'survived))) => #t
 (let ((t (spawn (lambda () (thread-sleep! 1000))))) (thread-yield!) (thread-terminate! t) (thread-terminate! t) 'done) => done
 (eq? list (with-exception-handler list current-exception-handler)) => #t
 (guard (e ((symbol? e) (list e)))
   (let ((outer (current-exception-handler)))
     (with-exception-handler (lambda (e) (outer 'passed)) (lambda () (raise 1)))))
 => (passed))

;;; Time

(define (wake-order delays)
  (let* ((start (+ (time->seconds (current-time)) 0.5)) (order '()) (m (make-mutex)))
    (define (sleeper delay)
      (spawn (lambda ()
               (thread-sleep! (seconds->time (+ start (/ delay 50))))
               (mutex-lock! m)
               (set! order (cons delay order))
               (mutex-unlock! m))))
    (let ((threads (map sleeper delays)) (cancelled (map sleeper '(2.5 7.5 0.5))))
      (thread-yield!)
      (for-each thread-terminate! cancelled)
      (for-each thread-join! threads)
      (reverse order))))

(examples
 ;; On a slow machine, one may be preempted before it has noted its turn.
 (any (lambda (try) (equal? (wake-order '(5 1 9 3 7 2 8 4 6)) (iota 9 1))) (iota 10)) => #t
 (time->seconds (seconds->time 1.5)) => 1.5
 (let ((start (time->seconds (current-time)))) (thread-sleep! 0.02) (>= (- (time->seconds (current-time)) start) 0.019)) => #t)

;;; Mutexes and condition variables

(define (make-mailbox)
  (let ((m (make-mutex)) (changed (make-condition-variable)) (items '()))
    (define (when-ready ready? act)
      (mutex-lock! m)
      (if (ready?)
          (let ((result (act))) (condition-variable-broadcast! changed) (mutex-unlock! m) result)
          (begin (mutex-unlock! m changed) (when-ready ready? act))))
    (cons (lambda (x) (when-ready (lambda () (null? items)) (lambda () (set! items (list x)))))
          (lambda () (when-ready (lambda () (pair? items)) (lambda () (let ((x (car items))) (set! items '()) x)))))))

(examples
 (let ((m (make-mutex))) (list (mutex-state m) (mutex-lock! m) (eq? (mutex-state m) (current-thread)) (mutex-lock! m 0)))
 => (not-abandoned #t #t #f)
 (let ((m (make-mutex))) (mutex-lock! m #f #f) (list (mutex-state m) (mutex-lock! m 0.01) (mutex-unlock! m) (mutex-state m)))
 => (not-owned #f #t not-abandoned)
 (let ((m (make-mutex)))
   (thread-join! (spawn (lambda () (mutex-lock! m))))
   (let* ((before (mutex-state m)) (failure (caught (lambda () (mutex-lock! m)))))
     (list before (abandoned-mutex-exception? failure) (eq? (mutex-state m) (current-thread)))))
 => (abandoned #t #t)
 (let* ((m (make-mutex)) (owner (make-thread (lambda () (thread-sleep! 0.01)))))
   (mutex-lock! m #f owner)
   (thread-start! owner)
   (abandoned-mutex-exception? (caught (lambda () (mutex-lock! m)))))
 => #t
 (let* ((m (make-mutex)) (take (lambda () (let ((got (caught (lambda () (mutex-lock! m))))) (thread-sleep! 0.01) got))))
   (count abandoned-mutex-exception? (map thread-join! (list (spawn take) (spawn take) (spawn take)))))
 => 2
 (mutex-unlock! (make-mutex) (make-condition-variable) 0.01) => #f
 (let* ((box (make-mailbox))
        (senders (map (lambda (n) (spawn (lambda () (do ((i 0 (+ i 1))) ((= i 300)) ((car box) n))))) (iota 5))))
   (do ((i 0 (+ i 1)) (sum 0 (+ sum ((cdr box))))) ((= i 1500) sum)))
 => 3000
 (let ((m (make-mutex)) (total 0))
   (define (add) (do ((i 0 (+ i 1))) ((= i 20000)) (mutex-lock! m) (set! total (+ (length (iota 9)) total)) (mutex-unlock! m)))
   (for-each thread-join! (list (spawn add) (spawn add) (spawn add)))
   total)
 => 540000)

;;; Parameters, handlers, winds and continuations belong to a thread

(define p (make-parameter 'global))
(define q (make-parameter 0))

(define (nest depth)
  (if (= depth 0)
      (begin (thread-yield!) (list (q)))
      (parameterize ((q (+ (q) 1)))
        (guard (e (#f e))
          (thread-yield!)
          (let ((inner (nest (- depth 1)))) (thread-yield!) (cons (q) inner))))))

(examples
 (thread-join! (parameterize ((p 'inherited)) (spawn p))) => inherited
 (let ((t (make-thread p))) (parameterize ((p 'later)) (thread-join! (thread-start! t)))) => global
 (parameterize ((p 'mine)) (thread-join! (spawn (lambda () (p 'theirs)))) (p)) => mine
 (map thread-join! (map (lambda (n) (spawn (lambda () (parameterize ((q n)) (nest 3))))) '(10 20)))
 => ((11 12 13 13) (21 22 23 23))
 (list (p) (q)) => (global 0)
 (let ((winds 0))
   (define (count!) (set! winds (+ winds 1)))
   (let ((t (spawn (lambda () (dynamic-wind count! (lambda () (thread-yield!) (thread-sleep! 0.01)) count!)))))
     (thread-yield!)
     (thread-join! t)
     winds))
 => 2
 (guard (e (#t 'leaked)) (uncaught-exception? (join-failure (lambda () (raise 'inner))))) => #t
 (map thread-join! (map (lambda (n) (spawn (lambda () (reset (+ n (shift k (thread-yield!) (k (k 1)))))))) '(10 20)))
 => (21 41)
 (let* ((k #f)
        (first (thread-join! (spawn (lambda () (parameterize ((p 'first)) (let ((x (call/cc (lambda (c) (set! k c) 1)))) (list x (p)))))))))
   (list first (thread-join! (spawn (lambda () (k 2))))))
 => ((1 first) (2 first))
 (apply + (map thread-join! (map (lambda (n) (spawn (lambda () (thread-yield!) n))) (iota 3000)))) => 4498500)

(report)
