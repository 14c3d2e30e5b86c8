;; The list procedures of R7RS that are not primitives.
(define-library (tracejit internal lists)
  (export assoc for-each list-set! map member)
  (import (tracejit internal) (tracejit internal checks) (tracejit internal walk))
  (begin
    (define-list-walker (map proc) (call next last?) ((results '()))
      (next (cons (call proc) results))
      (reverse results))

    (define-list-walker (for-each proc) (call next last?) ()
      (begin (call proc) (next))
      (if #f #f))

    (define (list-set! items k x)
      (set-car! (%list-set! items k) x))

    (define member
      (case-lambda
        ((x items) (%member x items))
        ((x items same?)
         (check-procedure 'member same?)
         (walk 'member next (rest items) ()
               (if (same? x (car rest)) rest (next))
               #f))))

    (define assoc
      (case-lambda
        ((key entries) (%assoc key entries))
        ((key entries same?)
         (check-procedure 'assoc same?)
         (walk 'assoc next (rest entries) ()
               (let ((entry (car rest)))
                 (check-entry 'assoc entry)
                 (if (same? key (car entry)) entry (next)))
               #f))))))
