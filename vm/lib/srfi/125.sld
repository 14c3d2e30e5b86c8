;; Hash tables with comparators. They are the tables of SRFI 69. One that is immutable can be changed all the
;; same, as a literal can.
(define-library (srfi 125)
  (export
   alist->hash-table hash hash-by-identity hash-table hash-table->alist hash-table-clear! hash-table-contains?
   hash-table-copy hash-table-count hash-table-delete! hash-table-difference! hash-table-empty-copy hash-table-empty?
   hash-table-entries hash-table-equivalence-function hash-table-exists? hash-table-find hash-table-fold
   hash-table-for-each hash-table-hash-function hash-table-intern! hash-table-intersection! hash-table-keys
   hash-table-map hash-table-map! hash-table-map->list hash-table-mutable? hash-table-pop! hash-table-prune!
   hash-table-ref hash-table-ref/default hash-table-set! hash-table-size hash-table-unfold hash-table-union!
   hash-table-update! hash-table-update!/default hash-table-values hash-table-xor! hash-table=? hash-table?
   make-hash-table string-ci-hash string-hash
   (rename hash-table-for-each hash-table-walk) (rename hash-table-union! hash-table-merge!))
  (import (tracejit internal) (tracejit core) (tracejit internal checks) (tracejit internal comparators)
          (tracejit internal lists) (tracejit internal optionals)
          (except (tracejit internal tables) alist->hash-table hash-table-copy hash-table-delete! hash-table-fold
                  hash-table-ref hash-table-set! hash-table-update! make-hash-table)
          (rename (only (tracejit internal tables) hash-table-copy) (hash-table-copy copy)))
  (begin
    ;;; Making tables

    ;; Options other than a hash function are ignored.
    (define (made who comparator options)
      (cond ((comparator? comparator) (table-for who comparator))
            ((not (procedure? comparator)) (expected who "a comparator or an equivalence" comparator))
            ((and (pair? options) (procedure? (car options))) (create-with-options who (list comparator (car options))))
            (else (create-with-options who (list comparator)))))

    (define/optional (make-hash-table (comparator equal?) . options) (made 'make-hash-table comparator options))

    (define (put! who table key value) (store! table (locate who table key) key value))

    (define (put-all! who table items)
      (check-table who table)
      (check who (even? (length items)) "a value for each key" items)
      (do ((items items (cddr items))) ((null? items))
        (put! who table (car items) (cadr items))))

    (define (put-new! who table key value)
      (let ((place (locate who table key)))
        (when (< place 0) (store! table place key value))))

    (define (hash-table comparator . items)
      (let ((table (made 'hash-table comparator '())))
        (put-all! 'hash-table table items)
        (check 'hash-table (= (* 2 (hash-table-size table)) (length items)) "each key only once" items)
        (set-table-constant?! table #t)
        table))

    (define (hash-table-unfold stop? mapper successor seed comparator . options)
      (check-procedure 'hash-table-unfold stop? mapper successor)
      (do ((table (made 'hash-table-unfold comparator options)) (seed seed (successor seed))) ((stop? seed) table)
        (let-values (((key value) (mapper seed)))
          (put! 'hash-table-unfold table key value))))

    (define/optional (alist->hash-table entries (comparator equal?) . options)
      (check-list 'alist->hash-table entries)
      (do ((table (made 'alist->hash-table comparator options)) (rest entries (cdr rest))) ((null? rest) table)
        (check-entry 'alist->hash-table (car rest))
        (put-new! 'alist->hash-table table (caar rest) (cdar rest))))

    (define/optional (hash-table-copy table (mutable? #f))
      (let ((made (copy table)))
        (set-table-constant?! made (not mutable?))
        made))

    (define (hash-table-empty-copy table)
      (check-table 'hash-table-empty-copy table)
      (emptied table))

    ;;; Single associations

    (define (hash-table-contains? table key) (>= (locate 'hash-table-contains? table key) 0))

    (define/optional (hash-table-ref table key (failure #f) (success #f))
      (when failure (check-procedure 'hash-table-ref failure))
      (when success (check-procedure 'hash-table-ref success))
      (let ((place (locate 'hash-table-ref table key)))
        (cond ((< place 0) (if failure (failure) (missing 'hash-table-ref key)))
              (success (success (value-in table place)))
              (else (value-in table place)))))

    (define hash-table-set!
      (case-lambda
        ((table key value) (put! 'hash-table-set! table key value))
        ((table . items) (put-all! 'hash-table-set! table items))))

    ;; Returns how many keys it has found.
    (define (remove! who table key)
      (let ((place (locate who table key)))
        (if (< place 0) 0 (begin (delete-at! table place) 1))))

    (define hash-table-delete!
      (case-lambda
        ((table key) (remove! 'hash-table-delete! table key))
        ((table . keys)
         (check-table 'hash-table-delete! table)
         (apply + (map (lambda (key) (remove! 'hash-table-delete! table key)) keys)))))

    (define (hash-table-intern! table key failure)
      (check-procedure 'hash-table-intern! failure)
      (let ((place (locate 'hash-table-intern! table key)))
        (if (>= place 0)
            (value-in table place)
            (let ((value (failure)))
              (put! 'hash-table-intern! table key value)
              value))))

    (define hash-table-update!
      (case-lambda
        ((table key change) (hash-table-update! table key change (lambda () (missing 'hash-table-update! key))))
        ((table key change failure) (update! 'hash-table-update! table key change failure))
        ((table key change failure success)
         (check-table 'hash-table-update! table)
         (check-procedure 'hash-table-update! change failure success)
         (put! 'hash-table-update! table key (change (hash-table-ref table key failure success))))))

    (define (hash-table-pop! table)
      (check-table 'hash-table-pop! table)
      (when (hash-table-empty? table) (fail 'hash-table-pop! "the table is empty"))
      (let* ((place (first-place table)) (key (key-in table place)) (value (value-in table place)))
        (delete-at! table place)
        (values key value)))

    ;;; Whole tables

    (define (hash-table-mutable? table)
      (check-table 'hash-table-mutable? table)
      (not (table-constant? table)))

    (define (hash-table-empty? table)
      (check-table 'hash-table-empty? table)
      (zero? (hash-table-size table)))

    (define (hash-table-entries table)
      (check-table 'hash-table-entries table)
      (values (hash-table-keys table) (hash-table-values table)))

    ;; Evaluates `effect` for each association.
    (define-syntax each
      (syntax-rules ()
        ((_ who (key value table) effect ...)
         (fold-associations who (key value table) (nothing (if #f #f)) (begin effect ... nothing)))))

    (define (hash-table-clear! table)
      (check-table 'hash-table-clear! table)
      (do () ((hash-table-empty? table)) (delete-at! table (first-place table))))

    (define (hash-table-find proc table failure)
      (check-procedure 'hash-table-find proc failure)
      (or (call/cc (lambda (return)
                     (each 'hash-table-find (key value table) (cond ((proc key value) => return)))
                     #f))
          (failure)))

    (define (hash-table-count pred table)
      (check-procedure 'hash-table-count pred)
      (fold-associations 'hash-table-count (key value table) (count 0) (if (pred key value) (+ count 1) count)))

    (define (hash-table=? comparator a b)
      (check-comparator 'hash-table=? comparator)
      (check-table 'hash-table=? a b)
      (and (= (hash-table-size a) (hash-table-size b))
           (fold-associations 'hash-table=? (key value a) (same? #t)
                              (and same? (let ((place (locate 'hash-table=? b key)))
                                           (and (>= place 0) ((equality-of comparator) value (value-in b place))))))))

    (define hash-table-map
      (case-lambda
        ((proc table) (check-table 'hash-table-map table) (mapped proc table (emptied table)))
        ((proc comparator table) (mapped proc table (made 'hash-table-map comparator '())))))

    (define (mapped proc table result)
      (check-procedure 'hash-table-map proc)
      (each 'hash-table-map (key value table) (put! 'hash-table-map result key (proc value)))
      result)

    ;; This and the next also take the table first, as in SRFI 69.
    (define (hash-table-for-each proc table)
      (if (and (hash-table? proc) (procedure? table))
          (hash-table-for-each table proc)
          (begin (check-procedure 'hash-table-for-each proc)
                 (each 'hash-table-for-each (key value table) (proc key value)))))

    (define (hash-table-fold proc seed table)
      (if (hash-table? proc)
          (begin (check-procedure 'hash-table-fold seed) (hash-table-fold seed table proc))
          (begin (check-procedure 'hash-table-fold proc)
                 (fold-associations 'hash-table-fold (key value table) (result seed) (proc key value result)))))

    (define (hash-table-map! proc table)
      (check-procedure 'hash-table-map! proc)
      (each 'hash-table-map! (key value table) (put! 'hash-table-map! table key (proc key value))))

    (define (hash-table-map->list proc table)
      (check-procedure 'hash-table-map->list proc)
      (reverse (fold-associations 'hash-table-map->list (key value table) (found '()) (cons (proc key value) found))))

    (define (hash-table-prune! proc table)
      (check-procedure 'hash-table-prune! proc)
      (each 'hash-table-prune! (key value table) (when (proc key value) (remove! 'hash-table-prune! table key))))

    ;;; Tables as sets

    (define-syntax define-set-operation
      (syntax-rules ()
        ((_ (name table other) (key value walked) effect)
         (define (name table other)
           (check-table 'name table other)
           (each 'name (key value walked) effect)
           table))))

    (define-set-operation (hash-table-union! table other) (key value other)
      (put-new! 'hash-table-union! table key value))

    (define-set-operation (hash-table-intersection! table other) (key value table)
      (unless (hash-table-contains? other key) (hash-table-delete! table key)))

    (define-set-operation (hash-table-difference! table other) (key value table)
      (when (hash-table-contains? other key) (hash-table-delete! table key)))

    (define-set-operation (hash-table-xor! table other) (key value other)
      (when (zero? (hash-table-delete! table key)) (hash-table-set! table key value)))))
