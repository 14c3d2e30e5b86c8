;; The timeouts of SRFI 18, which the other libraries that wait take too.
(define-library (tracejit internal timeouts)
  (export deadline-of)
  (import (tracejit internal) (tracejit clock) (tracejit internal checks) (tracejit internal scheduler))
  (begin
    ;; `timeout` is a time, a number of seconds from now, or #f for none.
    (define (deadline-of who timeout)
      (cond ((not timeout) #f)
            ((time? timeout)
             (let ((now (if (eq? (time-type timeout) time-utc) (posix-time) (monotonic-time))))
               (deadline-after (+ (- (time-second timeout) (time-second now))
                                  (/ (- (time-nanosecond timeout) (time-nanosecond now)) 1e9)))))
            ((and (real? timeout) (not (nan? timeout))) (deadline-after timeout))
            (else (expected who "a time, a number of seconds or #f" timeout))))))
