;; Describing threads.

;; Its lines, innermost first.
(define (thread-backtrace thread)
  (cond ((thread-extent thread) (%backtrace (thread-stack thread) (thread-extent thread)))
        ((eq? thread current) (%backtrace (%capture-stack) (current-extent)))
        (else '())))

(define (displayed x)
  (let ((port (open-output-string)))
    (%display x port)
    (get-output-string port)))

(define (thread-label thread)
  (string-append "thread " (displayed (or (thread-name thread) (thread-number thread)))))

;; The rest of a sentence about `thread`.
(define (thread-waits-for thread)
  (let ((purpose (and (thread-queue thread) (queue-purpose (thread-queue thread)))))
    (cond ((eq? thread current) "is running")
          ((eq? purpose 'running) "is ready to run")
          ((eq? purpose 'descriptor) "waits for a port, a socket or a process")
          ((thread? purpose) (string-append "waits for the end of " (thread-label purpose)))
          (purpose (string-append "waits for " (purpose)))
          (else "sleeps"))))

;; Threads that follow each other, and wait in the same way, are described once.
(define (describe-threads)
  (let ((port (open-output-string)))
    (define (state-of thread) (cons (thread-waits-for thread) (thread-backtrace thread)))
    (define (line! . parts) (for-each (lambda (part) (%display part port)) (cons "\n" parts)))
    (let describe ((threads (live-threads)))
      (when (pair? threads)
        (let ((state (state-of (car threads))))
          (let skip ((rest (cdr threads)) (alike 0))
            (cond ((and (pair? rest) (equal? (state-of (car rest)) state)) (skip (cdr rest) (+ alike 1)))
                  (else (line! (thread-label (car threads)) " " (car state))
                        (when (> alike 0)
                          (%display (string-append ", like the next " (number->string alike)) port))
                        (for-each (lambda (frame) (line! "  " frame)) (cdr state))
                        (describe rest)))))))
    (get-output-string port)))

(define (describe-deadlock)
  (string-append "deadlock: every thread waits for another" (describe-threads)))
