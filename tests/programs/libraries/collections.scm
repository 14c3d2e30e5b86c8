;; SRFI 113, 125, 128 and 134.
(import (scheme base) (examples) (scheme comparator) (scheme hash-table) (scheme ideque) (scheme set) (scheme sort)
        (prefix (srfi 69) old:))

(define default (make-default-comparator))
(define (numbers . items) (list->set default items))
(define by-length (make-comparator string? #t (lambda (a b) (< (string-length a) (string-length b))) #f))

(define-record-type point (point x) point? (x point-x))
(comparator-register-default!
 (make-comparator point? (lambda (a b) (= (point-x a) (point-x b))) (lambda (a b) (< (point-x a) (point-x b))) point-x))

(examples
 (list-sort (comparator-ordering-predicate default) '(2 "b" (1 2) a #t () 1.5 (1) #(1) #\c "a"))
 => (() (1) (1 2) #t #\c "a" "b" a 1.5 2 #(1))
 (list (=? default '(1 #(2)) '(1.0 #(2.0))) (= (default-hash '(1 #(2))) (default-hash '(1.0 #(2.0))))) => (#t #t)
 (list (<? default (point 1) (point 2) (point 3)) (=? default (point 1) (point 1))) => (#t #t)
 (list (comparator-if<=> by-length "ab" "cd" 'less 'same 'more) (comparator-max by-length "a" "ccc" "bb")) => (same "ccc")
 (<? (make-list-comparator default list? null? car cdr) '(1 2) '(1 2 0)) => #t
 (<? 'default 1 2) !! "<?: expected a comparator"

 (let ((table (make-hash-table default)))
   (hash-table-set! table 1 'a 2 'b 1.0 'c)
   (list (old:hash-table->alist table) (hash-table-ref table 2 list vector) (hash-table-delete! table 2 3)))
 => (((1 . c) (2 . b)) #(b) 1)
 (let ((table (old:make-hash-table)))
   (hash-table-intern! table "a" (lambda () 1))
   (hash-table-update! table "a" - list (lambda (x) (* x 10)))
   (hash-table-set! table "b" 2)
   (let-values (((key value) (hash-table-pop! table))) (list key value (hash-table-keys table))))
 => ("a" -10 ("b"))
 (hash-table->alist (hash-table-xor! (hash-table default 1 2 3 4) (hash-table default 3 0 5 6))) => ((1 . 2) (5 . 6))
 (hash-table->alist (hash-table-union! (hash-table default 1 2) (hash-table default 1 0 3 4))) => ((1 . 2) (3 . 4))
 (hash-table-find (lambda (key value) (and (even? key) value)) (hash-table default 1 'a 2 'b) list) => b
 (hash-table-ref/default (hash-table by-length "ab" 1) "cd" 0) => 1
 (hash-table-size (after (table (hash-table default 1 2 3 4)) (hash-table-clear! table))) => 0
 (hash-table-pop! (make-hash-table default)) !! "hash-table-pop!: the table is empty"
 (hash-table-set! (make-hash-table default) 1) !! "hash-table-set!: expected a value for each key"

 (let ((a (numbers 1 2 3)) (b (numbers 3 4)))
   (map set->list (list (set-union a b) (set-intersection a b) (set-difference a b) (set-xor a b) (set-adjoin b 3 5) a b)))
 => ((1 2 3 4) (3) (1 2) (1 2 4) (3 4 5) (1 2 3) (3 4))
 (list (set<? (numbers 1) (numbers 1 2)) (set=? (numbers 1) (numbers 1.0)) (set-member (numbers 1) 1.0 #f)) => (#t #t 1)
 (set-size (set set-comparator (numbers 1 2) (numbers 2 1) (numbers))) => 2
 (bag->alist (bag-sum (bag default 'a 'a 'b) (bag-delete (bag default 'b 'b 'c) 'b))) => ((a . 2) (b . 2) (c . 1))
 (list (bag-size (bag default 1 1 2)) (bag-fold + 0 (bag-product 2 (bag default 1 1 2)))) => (3 8)
 (set-size (bag default)) !! "set-size: expected a set"
 (set by-length 1) !! "set: expected an element of the comparator's type"

 (let loop ((n 0) (q (ideque)))
   (if (= n 1000)
       (list (ideque-length q) (ideque-front q) (ideque-back q) (ideque-ref q 250))
       (loop (+ n 2) (ideque-remove-front (ideque-add-back (ideque-add-back q n) (+ n 1))))))
 => (500 500 999 750)
 (ideque->list (ideque-take-right (ideque-reverse (ideque-add-front (ideque 2 3 4) 1)) 2)) => (2 1)
 (list (ideque-find-right even? (ideque 2 4 5)) (ideque= = (ideque 1 2) (list->ideque '(1 2)))) => (4 #t)
 (ideque-remove-back (ideque)) !! "ideque-remove-back: the ideque is empty")
(report)
