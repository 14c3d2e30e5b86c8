;; Full continuations, multiple values, and the two ends of the stack.

(define apply (%apply-procedure))

(define (call-with-values producer consumer)
  (apply consumer (%values->list (producer))))

;; What a continuation that was called with the list `results` returns.
(define-syntax as-one-value
  (syntax-rules ()
    ((_ results) (if (and (pair? results) (null? (cdr results))) (car results) (apply values results)))))

(define (call-with-current-continuation receiver)
  (let ((stack (%capture-stack)) (home extent))
    (define (continuation . results)
      (let ((result (as-one-value results)))
        (unless (eq? extent home)
          (travel! home))
        (%resume-stack stack)
        result))
    (receiver continuation)))

(define call/cc call-with-current-continuation)

;; Never called: the lowest frame of the stack is one of this procedure, waiting at its first call.
(define (underflow thunk)
  (let ((result (thunk)))
    (if (%underflow)
        (pass-safepoint result)
        (leave-boundary result))))

;; A long chain of returns calls this now and then, as does a read that was interrupted.
(define (pass-safepoint result) result)

;; What takes the result of a thread's last frame, once there may be threads.
(define end-thread #f)

(define (at-end-of-frames! procedure) (set! end-thread procedure))

(define (leave-boundary result)
  (let ((left extent))
    (case (extent-kind left)
      ((prompt guard splice)
       (set! extent (extent-parent left))
       (%resume-stack (extent-stack left))
       result)
      ((root) (if end-thread (end-thread result) (%finish result)))
      ((host)
       (drop-extent!)
       (when (past-patch? left)
         (error "a continuation has run to the end of the patch in which it was captured"))
       (%finish result))
      (else
       (leave-extent!)
       (leave-boundary result)))))

;; No continuation may lead out of a patch, even when no program is running.
(define (call-from-host procedure arguments nested? patch?)
  (when (or nested? patch?)
    (push-extent! #f '() 'host (and patch? (list #f)) #f))
  (apply procedure arguments))

;; Cleans up after a run that failed.
(define (abandon-extents depth)
  (do () ((<= (extent-depth extent) depth))
    (drop-extent!))
  (%finish #f))
