;; Raising and handling.

(define (with-exception-handler handler thunk)
  (check-procedure "with-exception-handler" handler thunk)
  (enter-handler! 'handler handler #f)
  (call-in-extent thunk))

;; Enters the extent in which the current handler runs, and returns that handler.
(define (take-handler! condition)
  (when (%record? condition (%error-type))
    (%note-origin! condition (%capture-stack) extent))
  (let ((handlers (extent-handlers extent)))
    (when (null? handlers)
      (%uncaught condition))
    (enter-handling!)
    (car handlers)))

(define (raise-continuable condition)
  (let ((handler (take-handler! condition)))
    (call-in-extent (lambda () (handler condition)))))

(define (raise condition)
  (let ((handler (take-handler! condition)))
    (call-in-extent
     (lambda ()
       (handler condition)
       (error "the handler returned from an exception that is not continuable" condition)))))

;; The handler of a guard works only when `raise` calls it.
(define (current-exception-handler)
  (let ((handlers (extent-handlers extent)))
    (if (and (pair? handlers) (not (guard-with extent handlers)))
        (car handlers)
        (lambda (condition)
          (push-extent! #f handlers 'handling #f #f)
          (call-in-extent (lambda () (raise-continuable condition)))))))

(define (error message . irritants)
  (raise (%make-error 'error message irritants)))

;; Runs `body` inside a boundary. On an exception it returns there and calls `clauses` with the condition and a
;; thunk, which goes back to the place of the raise and raises again.
(define (call-with-guard body clauses)
  (define (handler condition)
    (let* ((raising-stack (%capture-stack))
           (raising-extent extent)
           (boundary (running-guard)))
      (travel! (extent-parent boundary))
      (%resume-stack (extent-stack boundary))
      (clauses condition
               (lambda ()
                 (travel! raising-extent)
                 (%resume-stack raising-stack)
                 (raise-continuable condition)))))
  (enter-handler! 'guard handler (%detach-stack))
  (body))

;; The extent of the guard whose handler has just been called. It is the one that first had the handlers that the
;; raise saw. Its handler would not tell it apart, because a reinstated continuation has copies of its extents.
(define (running-guard)
  (or (guard-with (extent-parent extent) (extent-handlers (extent-parent extent)))
      (error "the handler of a guard was called after that guard had been left")))

(define (guard-with node handlers)
  (cond ((not node) #f)
        ((and (eq? (extent-kind node) 'guard) (eq? (extent-handlers node) handlers)) node)
        (else (guard-with (extent-parent node) handlers))))

(define-syntax guard
  (syntax-rules ()
    ((_ (condition clause ...) body1 body2 ...)
     (call-with-guard (lambda () body1 body2 ...)
                      (lambda (condition raise-again) (guard-clauses (raise-again) clause ...))))))

(define-syntax guard-clauses
  (syntax-rules (else)
    ((_ otherwise clause ... (else result1 result2 ...)) (cond clause ... (else result1 result2 ...)))
    ((_ otherwise clause ...) (cond clause ... (else otherwise)))))
