;; Delimited continuations as data. One is a closure over a slice, and is recognised by its code.
(define-library (tracejit internal delimited)
  (export continuation? leave-to! make-continuation split-continuation split-frame split-head split-tail)
  (import (tracejit internal) (tracejit core) (tracejit internal checks))
  (begin
    (define-primitive %frame-of? "%frame-of?" 2 2)
    (define-primitive %split-stack "%split-stack" 1 1)

    ;; `stack` has the frames inside the innermost boundary. `extents` lists the extents, innermost first, and each
    ;; boundary among them holds the frames outside it. `prompt` is one to reinstate them under, or #f.
    (define-record-type <slice>
      (make-slice stack extents prompt)
      slice?
      (stack slice-stack)
      (extents slice-extents)
      (prompt slice-prompt))

    (define (make-continuation stack extents prompt)
      (slice->continuation (make-slice stack extents prompt)))

    (define (slice->continuation slice)
      (define (continuation . results)
        (let ((result (as-one-value results)) (outside (%detach-stack)))
          (cond ((slice-prompt slice) (enter-boundary! 'prompt (slice-prompt slice) outside))
                (outside (enter-boundary! 'splice #f outside)))
          (unless (null? (slice-extents slice))
            (enter-copies! (slice-extents slice)))
          (%resume-stack (slice-stack slice))
          result))
      continuation)

    ;; A live update's continuation has the extents themselves, and may be put back where it was.
    (define (enter-copies! extents)
      (do ((extents (reverse extents) (cdr extents))) ((null? extents))
        (if (eq? (extent-outside (car extents)) (current-extent))
            (reenter! (car extents))
            (enter-copy! (car extents)))))

    (define model-continuation (slice->continuation #f))

    (define (continuation? x) (%same-code? x model-continuation))

    ;; Leaves the extents inside `boundary`, and lists them.
    (define (leave-to! boundary)
      (if (eq? (current-extent) boundary)
          '()
          (let ((left (detach-extent (current-extent))))
            (unwind-extent!)
            (cons left (leave-to! boundary)))))

    ;; `frame` is a stack of just the innermost frame. `head` and `tail` are continuations.
    (define-record-type <split>
      (make-split frame head tail)
      split?
      (frame split-frame)
      (head split-head)
      (tail split-tail))

    ;; #f if `k` has no frames. A boundary with no frames inside it is passed over, as a return would.
    (define (split-continuation who k)
      (check who (continuation? k) "a delimited continuation" k)
      (let ((slice (%first-captured k)))
        (let find ((stack (slice-stack slice)) (extents (slice-extents slice)))
          (cond (stack (split-stack stack extents (slice-prompt slice)))
                ((pair? extents) (find (extent-stack (car extents)) (cdr extents)))
                (else #f)))))

    (define (split-stack stack extents prompt)
      (let ((parts (%split-stack stack))
            (has-extent? (and (pair? extents) (%frame-of? stack call-in-extent))))
        (make-split (car parts)
                    (make-continuation (car parts) (if has-extent? (list (car extents)) '()) #f)
                    (make-continuation (cdr parts) (if has-extent? (cdr extents) extents) prompt))))))
