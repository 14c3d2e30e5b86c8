;; A parameter's value is in its cell, so a switch takes one thread's bindings out of the cells and puts another's in.
;; It runs no thunk of `dynamic-wind`.

;; The bindings around the current extent, innermost first. Finding them costs only as much as the thread has entered
;; and left since the last time.
(define (current-bindings thread)
  (let ((now (current-extent)))
    (unless (eq? now (thread-bound-extent thread))
      (set-thread-bindings! thread
                            (move-bindings (thread-bindings thread) (or (thread-bound-extent thread) root-extent) now))
      (set-thread-bound-extent! thread now))
    (thread-bindings thread)))

(define (move-bindings bindings from to)
  (let walk ((bindings bindings) (from from) (to to) (entered '()))
    (cond ((eq? from to)
           (do ((entered entered (cdr entered)) (bindings bindings (cons (car entered) bindings)))
               ((null? entered) bindings)))
          ((> (extent-depth from) (extent-depth to))
           (walk (if (binding? from) (cdr bindings) bindings) (extent-outside from) to entered))
          (else (walk bindings from (extent-outside to) (if (binding? to) (cons to entered) entered))))))

(define (binding? extent) (eq? (extent-kind extent) 'binding))

(define (unbind-all! bindings)
  (do ((bindings bindings (cdr bindings))) ((null? bindings))
    (unbind! (car bindings))))

(define (rebind-all! bindings)
  (unless (null? bindings)
    (rebind-all! (cdr bindings))
    (rebind! (car bindings))))

;; An extent for a new thread, with a binding of its own for each parameter that is bound now, and `handler`.
(define (inherited-extent handler)
  (let ((known (if current (current-bindings current) '())))
    (let copy ((bindings known) (cells '()) (extent root-extent))
      (cond ((null? bindings) (handler-inside extent handler))
            ((memq (extent-item (car bindings)) cells) (copy (cdr bindings) cells extent))
            (else (let ((cell (extent-item (car bindings))))
                    (copy (cdr bindings) (cons cell cells) (binding-inside extent cell))))))))
