;; Live update. The syntax is native in the expander, and the VM runs the transaction.
(define-library (tracejit update)
  (export apply-update compensate define-converter previous update-error?)
  (import (tracejit internal) (tracejit core) (tracejit internal checks) (tracejit internal delimited))
  (begin
    (define-primitive %accepts? "%accepts?" 2 2)
    (define-primitive %instance "%instance" 1 1)
    (define-primitive %set-replacement! "%set-replacement!" 2 2)
    (define-primitive %submit-update "%submit-update" 2 2)
    (define-primitive %update-pending? "%update-pending?" 0 0)

    (define (update-error? x)
      (and (error-object? x) (eq? (%error-kind x) 'update)))

    (define apply-update
      (case-lambda
        ((file) (submit file #f))
        ((file seconds)
         (check 'apply-update (and (real? seconds) (> seconds 0)) "a positive number of seconds" seconds)
         (submit file (inexact seconds)))))

    (define (submit file seconds)
      (check 'apply-update (string? file) "a file name" file)
      (%submit-update file seconds)
      (await-update))

    ;;; The VM finds the following by name.

    ;; Its entry is the safepoint at which the update is applied.
    (define (await-update)
      (when (%update-pending?)
        (await-update)))

    (define (convert-instances converter start end)
      (do ((at start (+ at 1))) ((= at end))
        (%set-replacement! at (converter (%instance at)))))

    ;; `stack` has the program's frames inside its innermost boundary. Its extents are those around this call from
    ;; Rust, and stay entered until the commit.
    (define (call-compensation compensation stack)
      (let collect ((extent (extent-parent (current-extent))) (extents '()))
        (if (barrier? extent)
            (let ((thunk (compensation (make-continuation stack (reverse extents) #f))))
              (unless (%accepts? thunk 0)
                (error "a compensation must return a thunk" thunk))
              thunk)
            (collect (extent-outside extent) (cons extent extents)))))

    (define (replace-continuation thunk)
      (do () ((barrier? (current-extent)))
        (leave-extent!))
      (thunk))))
