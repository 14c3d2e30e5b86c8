;; What sets and bags both have.

;;; Making them

(define-both (set bag comparator . elements) (who sets?) (add-all! who (empty who sets? comparator) elements 1))
(define-both (list->set list->bag comparator elements) (who sets?)
  (add-all! who (empty who sets? comparator) elements 1))
(define-both (list->set! list->bag! c elements) (who sets? c) (add-all! who c elements 1))
(define-both (set-copy bag-copy c) (who sets? c) (copy-of c))

;; This and the next also take the comparator where the reference implementation has it.
(define-both (set-unfold bag-unfold comparator stop? mapper successor seed) (who sets?)
  (if (and (procedure? comparator) (comparator? seed))
      ((if sets? set-unfold bag-unfold) seed comparator stop? mapper successor)
      (let ((c (empty who sets? comparator)))
        (check-procedure who stop? mapper successor)
        (do ((seed seed (successor seed))) ((stop? seed) c)
          (add! who c (mapper seed) 1)))))

(define-both (set-map bag-map comparator proc c) (who sets? c)
  (if (and (procedure? comparator) (comparator? proc))
      ((if sets? set-map bag-map) proc comparator c)
      (let ((mapped (empty who sets? comparator)))
        (check-procedure who proc)
        (fold-counts who (element count c) (mapped mapped) (begin (add! who mapped (proc element) count) mapped)))))

;;; Single elements

(define-both (set-contains? bag-contains? c element) (who sets? c) (>= (locate who (table-of c) element) 0))
(define-both (set-element-comparator bag-element-comparator c) (who sets? c) (comparator-of c))

(define-both (set-member bag-member c element default) (who sets? c)
  (let ((place (locate who (table-of c) element)))
    (if (< place 0) default (key-in (table-of c) place))))

(define-updates (set-adjoin bag-adjoin set-adjoin! bag-adjoin! c . elements) (who sets? c) (add-all! who c elements 1))
(define-updates (set-delete bag-delete set-delete! bag-delete! c . elements) (who sets? c) (add-all! who c elements -1))

(define-updates (set-delete-all bag-delete-all set-delete-all! bag-delete-all! c elements) (who sets? c)
  (add-all! who c elements -1))

(define-updates (set-replace bag-replace set-replace! bag-replace! c element) (who sets? c)
  (let ((place (locate who (table-of c) element)))
    (when (>= place 0) (replace-key! (table-of c) place element))))

(define-both (set-search! bag-search! c element failure success) (who sets? c)
  (check-procedure who failure success)
  (let ((place (locate who (table-of c) element)))
    (define (adding count) (lambda (result) (add! who c element count) (values c result)))
    (if (< place 0)
        (failure (adding 1) (adding 0))
        (success (key-in (table-of c) place)
                 (lambda (new result) (add! who c element -1) (add! who c new 1) (values c result))
                 (adding -1)))))

;;; All the elements

(define-both (set-size bag-size c) (who sets? c) (size-of c))
(define-both (set-empty? bag-empty? c) (who sets? c) (zero? (hash-table-size (table-of c))))
(define-both (set->list bag->list c) (who sets? c)
  (reverse (fold-occurrences who (element c) (all '()) (cons element all))))

(define-both (set-find bag-find pred c failure) (who sets? c)
  (check-procedure who pred failure)
  (cond ((search who c (lambda (element count) (pred element))) => car)
        (else (failure))))

(define-both (set-any? bag-any? pred c) (who sets? c)
  (check-procedure who pred)
  (pair? (search who c (lambda (element count) (pred element)))))

(define-both (set-every? bag-every? pred c) (who sets? c)
  (check-procedure who pred)
  (not (search who c (lambda (element count) (not (pred element))))))

(define-both (set-count bag-count pred c) (who sets? c)
  (check-procedure who pred)
  (fold-counts who (element count c) (total 0) (if (pred element) (+ total count) total)))

(define-both (set-for-each bag-for-each proc c) (who sets? c)
  (check-procedure who proc)
  (fold-occurrences who (element c) (nothing (if #f #f)) (begin (proc element) nothing)))

(define-both (set-fold bag-fold proc seed c) (who sets? c)
  (check-procedure who proc)
  (fold-occurrences who (element c) (result seed) (proc element result)))

(define-updates (set-filter bag-filter set-filter! bag-filter! pred c) (who sets? c)
  (check-procedure who pred)
  (revise! who c (lambda (element count) (if (pred element) count 0))))

(define-updates (set-remove bag-remove set-remove! bag-remove! pred c) (who sets? c)
  (check-procedure who pred)
  (revise! who c (lambda (element count) (if (pred element) 0 count))))

(define (partition! who pred c)
  (check-procedure who pred)
  (let ((others (empty-like c)))
    (revise! who c (lambda (element count) (if (pred element) count (begin (add! who others element count) 0))))
    (values c others)))

(define-both (set-partition bag-partition pred c) (who sets? c) (partition! who pred (copy-of c)))
(define-both (set-partition! bag-partition! pred c) (who sets? c) (partition! who pred c))

;;; Several of them

(define-both (set-disjoint? bag-disjoint? a b) (who sets? a b)
  (not (search who a (lambda (element count) (> (count-of b element) 0)))))

(define-syntax define-relation
  (syntax-rules ()
    ((_ (set-name bag-name who a b) test)
     (define-both (set-name bag-name first . others) (who sets? first)
       (for-each (lambda (other) (check-alike who sets? first other)) others)
       (chain? (lambda (a b) test) (cons first others))))))

(define-relation (set=? bag=? who a b) (and (= (size-of a) (size-of b)) (within? who a b)))
(define-relation (set<? bag<? who a b) (and (< (size-of a) (size-of b)) (within? who a b)))
(define-relation (set>? bag>? who a b) (and (> (size-of a) (size-of b)) (within? who b a)))
(define-relation (set<=? bag<=? who a b) (within? who a b))
(define-relation (set>=? bag>=? who a b) (within? who b a))

(define-updates (set-union bag-union set-union! bag-union! c . others) (who sets? c) (merge! who sets? c others max))

(define-updates (set-difference bag-difference set-difference! bag-difference! c . others) (who sets? c)
  (merge! who sets? c others -))

(define-updates (set-xor bag-xor set-xor! bag-xor! c other) (who sets? c)
  (merge! who sets? c (list other) (lambda (own theirs) (abs (- own theirs)))))

(define-updates (set-intersection bag-intersection set-intersection! bag-intersection! c . others) (who sets? c)
  (for-each (lambda (other)
              (check-alike who sets? c other)
              (revise! who c (lambda (element count) (min count (count-of other element)))))
            others))

;; The hash does not depend on the order of the elements.
(define (comparator-for kind? same?)
  (new-comparator kind? same?
                  (lambda (a b) (error "the comparator has no ordering predicate" a b))
                  (lambda (c)
                    (let ((hash (hash-table-hash-function (table-of c))))
                      (fold-counts 'comparator-hash (element count c) (sum 0)
                                   (bitwise-and (+ sum (* count (%eqv-hash (hash element)))) #xffffffffffff))))
                  #f #t))

(define set-comparator (comparator-for set? set=?))
(define bag-comparator (comparator-for bag? bag=?))
