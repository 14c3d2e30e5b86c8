;; What only bags have.

(define-syntax define-on-bag
  (syntax-rules ()
    ((_ (name . parameters) (who c) body ...)
     (define (name . parameters) (let ((who 'name)) (check-kind who #f c) body ...)))))

(define-on-bag (bag-unique-size c) (who c) (hash-table-size (bag-table c)))
(define-on-bag (bag-element-count c element) (who c) (count-of c element))
(define-on-bag (bag->alist c) (who c) (hash-table->alist (bag-table c)))
(define-on-bag (bag-sum! c . others) (who c) (merge! who #f c others +) c)
(define-on-bag (bag-sum c . others) (who c) (let ((c (copy-of c))) (merge! who #f c others +) c))

(define (multiplied! who factor c)
  (check-count who factor)
  (revise! who c (lambda (element count) (* factor count))))

(define-on-bag (bag-product factor c) (who c) (multiplied! who factor (copy-of c)))
(define-on-bag (bag-product! factor c) (who c) (multiplied! who factor c))

(define-on-bag (bag-for-each-unique proc c) (who c)
  (check-procedure who proc)
  (hash-table-walk (bag-table c) proc))

(define-on-bag (bag-fold-unique proc seed c) (who c)
  (check-procedure who proc)
  (hash-table-fold (bag-table c) proc seed))

(define (recounted! who c element count sign)
  (check who (exact-integer? count) "an exact integer" count)
  (add! who c element (* sign count))
  c)

(define-on-bag (bag-increment! c element count) (who c) (recounted! who c element count 1))
(define-on-bag (bag-decrement! c element count) (who c) (recounted! who c element count -1))

(define-on-bag (bag->set c) (who c) (list->set (bag-order c) (hash-table-keys (bag-table c))))
(define-on-bag (set->bag! c other) (who c) (merge! who #t c (list other) +) c)

(define (set->bag c)
  (check-kind 'set->bag #t c)
  (make-bag (set-order c) (hash-table-copy (set-table c))))

;; The first entry for an element counts.
(define (alist->bag comparator entries)
  (let ((c (empty 'alist->bag #f comparator)))
    (walk 'alist->bag next (rest entries) ()
          (let ((entry (car rest)))
            (check-entry 'alist->bag entry)
            (when (zero? (count-of c (car entry))) (recounted! 'alist->bag c (car entry) (cdr entry) 1))
            (next))
          c)))
