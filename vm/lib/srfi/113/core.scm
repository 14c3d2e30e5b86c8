;; The two types, and what all their procedures are made of.

(define-record-type <set> (make-set comparator table) set? (comparator set-order) (table set-table))
(define-record-type <bag> (make-bag comparator table) bag? (comparator bag-order) (table bag-table))

(define (table-of c) (if (set? c) (set-table c) (bag-table c)))
(define (comparator-of c) (if (set? c) (set-order c) (bag-order c)))

(define (like c table) ((if (set? c) make-set make-bag) (comparator-of c) table))
(define (copy-of c) (like c (hash-table-copy (table-of c))))
(define (empty-like c) (like c (emptied (table-of c))))

(define (empty who sets? comparator) ((if sets? make-set make-bag) comparator (table-for who comparator)))

(define (check-kind who sets? c) (if sets? (check who (set? c) "a set" c) (check who (bag? c) "a bag" c)))

(define (check-alike who sets? c other)
  (check-kind who sets? other)
  (check who (eq? (equality-of (comparator-of c)) (equality-of (comparator-of other))) "the same comparator throughout"
         (comparator-of other)))

;; (define-both (set-name bag-name . parameters) (who sets? checked ...) body ...)
;; Defines one procedure for sets and one for bags, whose arguments `checked` must be of that kind.
(define-syntax define-both
  (syntax-rules ()
    ((_ (set-name bag-name . parameters) (who sets? checked ...) body ...)
     (begin
       (define (set-name . parameters) (let ((who 'set-name) (sets? #t)) (check-kind who #t checked) ... body ...))
       (define (bag-name . parameters) (let ((who 'bag-name) (sets? #f)) (check-kind who #f checked) ... body ...))))))

;; The same for an operation that changes and returns `c`, and for its twin that works on a copy.
(define-syntax define-updates
  (syntax-rules ()
    ((_ (set-name bag-name set-name! bag-name! . parameters) (who sets? c) body ...)
     (begin
       (define-both (set-name bag-name . parameters) (who sets? c) (let ((c (copy-of c))) body ... c))
       (define-both (set-name! bag-name! . parameters) (who sets? c) body ... c)))))

(define (count-of c element) (hash-table-ref/default (table-of c) element 0))

;; Gives `element` the count that `change` makes of its old one, within what `c` can hold.
(define-syntax recount!
  (syntax-rules ()
    ((_ who c element (old) change)
     (let* ((table (table-of c))
            (place (locate who table element))
            (old (if (< place 0) 0 (value-in table place)))
            (new change))
       (cond ((> new 0)
              (when (and (< place 0) (not ((type-test-of (comparator-of c)) element)))
                (expected who "an element of the comparator's type" element))
              (store! table place element (if (set? c) 1 new)))
             ((>= place 0) (delete-at! table place)))))))

(define (add! who c element count) (recount! who c element (old) (+ old count)))

(define (add-all! who c elements count)
  (walk who next (rest elements) () (begin (add! who c (car rest) count) (next)) c))

(define-syntax fold-counts
  (syntax-rules ()
    ((_ who (element count c) (result initial) step)
     (let ((table (table-of c))) (fold-associations who (element count table) (result initial) step)))))

;; Evaluates `step` once for each time that an element occurs.
(define-syntax fold-occurrences
  (syntax-rules ()
    ((_ who (element c) (result initial) step)
     (fold-counts who (element count c) (result initial)
                  (let repeat ((left count) (result result))
                    (if (= left 1) step (repeat (- left 1) step)))))))

(define (size-of c)
  (if (set? c) (hash-table-size (set-table c)) (fold-counts 'bag-size (element count c) (size 0) (+ size count))))

;; A list of the first element for which (test element count) holds, or #f.
(define (search who c test)
  (call/cc (lambda (return)
             (fold-counts who (element count c) (none #f) (and (test element count) (return (list element)))))))

(define (within? who a b)
  (and (<= (hash-table-size (table-of a)) (hash-table-size (table-of b)))
       (not (search who a (lambda (element count) (> count (count-of b element)))))))

;; Gives each element of `others` in turn the count (change own theirs) in `c`.
(define (merge! who sets? c others change)
  (for-each (lambda (other)
              (check-alike who sets? c other)
              (fold-counts who (element count other) (c c) (begin (recount! who c element (old) (change old count)) c)))
            others))

;; Gives each element of `c` the count (change element count).
(define (revise! who c change)
  (fold-counts who (element count c) (c c)
               (let ((new (change element count)))
                 (unless (= new count) (recount! who c element (old) new))
                 c)))
