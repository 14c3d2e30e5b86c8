(define (join-timeout-exception? x) (of-kind? 'join-timeout x))
(define (terminated-thread-exception? x) (of-kind? 'terminated x))
(define (uncaught-exception? x) (of-kind? 'uncaught x))

(define (uncaught-exception-reason x)
  (check 'uncaught-exception-reason (uncaught-exception? x) "an uncaught exception" x)
  (car (error-object-irritants x)))

(define-syntax check-thread
  (syntax-rules ()
    ((_ who x) (check who (thread? x) "a thread" x))))

(define/optional (make-thread thunk (name #f))
  (check-procedure 'make-thread thunk)
  (new-thread thunk name end-with-exception))

;; An error that no thread is waiting to hear of would be lost.
(define (end-with-exception condition)
  (let ((thread (running-thread)))
    (when (queue-empty? (thread-joiners thread))
      (let ((report (%error-report condition (%capture-stack) (current-extent))))
        (guard (unwritable (#t #f))
          (%display (string-append report "\nnote: this has ended " (thread-label thread) "\n") (current-error-port)))))
    (end-thread! thread 'raised condition)))

(define (thread-specific-set! thread value)
  (check-thread 'thread-specific-set! thread)
  (set-thread-specific! thread value))

(define (thread-start! thread)
  (check-thread 'thread-start! thread)
  (check 'thread-start! (eq? (thread-state thread) 'new) "a thread that has not been started" thread)
  (start-thread! thread)
  thread)

(define (thread-yield!)
  (yield!)
  (if #f #f))

(define (thread-sleep! timeout)
  (check 'thread-sleep! timeout "a time or a number of seconds" timeout)
  (let ((deadline (deadline-of 'thread-sleep! timeout)))
    (if (passed? deadline) (yield!) (block! 'thread-sleep! #f deadline))
    (if #f #f)))

(define (ended? thread) (not (memq (thread-state thread) '(new alive))))

(define (thread-terminate! thread)
  (check-thread 'thread-terminate! thread)
  (unless (ended? thread)
    (end-thread! thread 'terminated #f)))

(define no-default (list 'none))

(define/optional (thread-join! thread (timeout #f) (default no-default))
  (check-thread 'thread-join! thread)
  (let ((deadline (deadline-of 'thread-join! timeout)))
    (unless (or (ended? thread) (passed? deadline))
      (block! 'thread-join! (thread-joiners thread) deadline))
    (case (thread-state thread)
      ((returned) (thread-result thread))
      ((raised) (signal 'uncaught "thread-join!: the thread has ended with an exception" (thread-result thread)))
      ((terminated) (signal 'terminated "thread-join!: the thread has been terminated" thread))
      (else (if (eq? default no-default) (signal 'join-timeout "thread-join!: timed out" thread) default)))))
