;; Where an error was raised, and what the threads are doing.
(define-library (tracejit debug)
  (export (rename live-threads all-threads) error-object-backtrace error-object-position error-report
          thread-backtrace thread-report)
  (import (tracejit internal) (tracejit internal checks)
          (rename (tracejit internal scheduler) (thread-backtrace backtrace-of)))
  (begin
    (define-primitive error-object-backtrace "error-object-backtrace" 1 1)
    (define-primitive error-object-position "error-object-position" 1 1)
    (define-primitive %error-report "%error-report" 3 3)

    (define (error-report condition) (%error-report condition #f #f))

    (define (thread-backtrace thread)
      (check 'thread-backtrace (thread? thread) "a thread" thread)
      (backtrace-of thread))

    (define (thread-report) (string-copy (describe-threads) 1))))
