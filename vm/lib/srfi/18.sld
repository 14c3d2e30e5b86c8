(define-library (srfi 18)
  (export abandoned-mutex-exception? condition-variable-broadcast! condition-variable-name condition-variable-signal!
          condition-variable-specific condition-variable-specific-set! condition-variable? current-exception-handler
          (rename running-thread current-thread) (rename posix-time current-time) join-timeout-exception?
          make-condition-variable make-mutex make-thread mutex-lock! mutex-name mutex-specific mutex-specific-set!
          mutex-state mutex-unlock! mutex? raise seconds->time terminated-thread-exception? thread-join! thread-name
          thread-sleep! thread-specific thread-specific-set! thread-start! thread-terminate! thread-yield! thread?
          time->seconds time? uncaught-exception-reason uncaught-exception? with-exception-handler)
  (import (tracejit internal) (tracejit core) (tracejit clock) (tracejit internal checks) (tracejit internal optionals)
          (tracejit internal ports) (tracejit internal scheduler) (tracejit internal timeouts))
  (begin
    (define-primitive %capture-stack "%capture-stack" 0 0)
    (define-primitive %error-report "%error-report" 3 3)

    ;; The exceptions are error objects, so that a handler which does not know them can still log them.
    (define (signal kind message . irritants)
      (raise-continuable (%make-error kind message irritants)))

    (define (of-kind? kind x)
      (and (error-object? x) (eq? (%error-kind x) kind))))
  (include "18/threads.scm" "18/mutexes.scm"))
