;; Green threads. A thread that does not run is a stack and an extent.
;;
;; The VM preempts only the user's code, so all of this is atomic. Threads do not switch during a call from Rust into
;; Scheme that has another beneath it, a patch or a transformer. A wait there stops the whole program.
(define-library (tracejit internal scheduler)
  (export await-input block! deadline-after dequeue! describe-threads end-thread! live-threads make-queue new-thread passed? queue-empty?
          running-thread set-thread-contended! set-thread-errand! set-thread-specific! start-thread! thread-backtrace
          thread-contended thread-errand thread-joiners thread-label thread-name thread-result thread-specific
          thread-state thread? wake! wake-all! yield!
          ;; For the VM, which finds them by name.
          abandon-threads await-descriptor preempt preempt-on-return)
  (import (tracejit internal) (tracejit core) (tracejit internal checks) (tracejit internal lists))
  (begin
    (define-primitive %backtrace "%backtrace" 2 2)
    (define-primitive %capture-stack "%capture-stack" 0 0)
    (define-primitive %finish "%finish" 1 1)
    (define-primitive %start-ticks "%start-ticks" 0 0)
    (define-primitive %stop-ticks "%stop-ticks" 0 0)
    (define-primitive %switches-between-looks "%switches-between-looks" 0 0))
  (include "scheduler/threads.scm" "scheduler/timers.scm" "scheduler/bindings.scm" "scheduler/switching.scm"
           "scheduler/deadlock.scm"))
