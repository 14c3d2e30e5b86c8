;; Comparators, with what SRFI 162 adds to this library.
(define-library (srfi 128)
  (export
   <=? <? =? >=? >? boolean-hash char-ci-hash char-hash comparator-check-type comparator-equality-predicate
   comparator-hash comparator-hash-function comparator-hashable? comparator-if<=> comparator-ordered?
   comparator-ordering-predicate comparator-register-default! comparator-test-type comparator-type-test-predicate
   comparator? default-hash hash-bound hash-salt make-comparator make-default-comparator make-eq-comparator
   make-equal-comparator make-eqv-comparator make-list-comparator make-pair-comparator make-vector-comparator
   number-hash string-ci-hash string-hash symbol-hash
   ;; SRFI 162
   boolean-comparator char-ci-comparator char-comparator comparator-max comparator-max-in-list comparator-min
   comparator-min-in-list default-comparator eq-comparator equal-comparator eqv-comparator list-comparator
   pair-comparator real-comparator string-ci-comparator string-comparator vector-comparator)
  (import (tracejit internal) (tracejit core) (tracejit internal checks) (tracejit internal comparators)
          (only (tracejit internal tables) string-ci-hash string-hash) (tracejit internal walk))
  (begin
    (define (make-comparator type-test same? less? hash)
      (define (missing what) (lambda arguments (apply error (string-append "the comparator has no " what) arguments)))
      (let ((type-test (if (eq? type-test #t) anything? type-test))
            (same? (if (and (eq? same? #t) less?) (lambda (a b) (not (or (less? a b) (less? b a)))) same?))
            (ordering (or less? (missing "ordering predicate")))
            (hash-function (or hash (missing "hash function"))))
        (check-procedure 'make-comparator type-test same? ordering hash-function)
        (new-comparator type-test same? ordering hash-function (and less? #t) (and hash #t))))

    (define (anything? x) #t)

    (define-syntax define-on-comparator
      (syntax-rules ()
        ((_ (name comparator parameter ...) body ...)
         (define (name comparator parameter ...) (check-comparator 'name comparator) body ...))))

    (define-on-comparator (comparator-type-test-predicate c) (type-test-of c))
    (define-on-comparator (comparator-equality-predicate c) (equality-of c))
    (define-on-comparator (comparator-ordering-predicate c) (ordering-of c))
    (define-on-comparator (comparator-hash-function c) (hash-of c))
    (define-on-comparator (comparator-ordered? c) (ordered? c))
    (define-on-comparator (comparator-hashable? c) (hashable? c))
    (define-on-comparator (comparator-test-type c x) ((type-test-of c) x))
    (define-on-comparator (comparator-hash c x) ((hash-of c) x))

    (define-on-comparator (comparator-check-type c x)
      (if ((type-test-of c) x) #t (expected 'comparator-check-type "an object of the comparator's type" x)))

    ;;; Comparing

    (define-syntax define-relation
      (syntax-rules ()
        ((_ (name c a b) test)
         (define name
           (case-lambda
             ((c a b) (check-comparator 'name c) test)
             ((c a b . more) (chain? (lambda (a b) (name c a b)) (cons a (cons b more)))))))))

    (define-relation (=? c a b) ((equality-of c) a b))
    (define-relation (<? c a b) ((ordering-of c) a b))
    (define-relation (>? c a b) ((ordering-of c) b a))
    (define-relation (<=? c a b) (or ((equality-of c) a b) ((ordering-of c) a b)))
    (define-relation (>=? c a b) (or ((equality-of c) a b) ((ordering-of c) b a)))

    (define (extreme who c beats? items)
      (check-comparator who c)
      (check who (pair? items) "a list that is not empty" items)
      (walk who next (rest (cdr items)) ((best (car items)))
        (next (if (beats? c (car rest) best) (car rest) best)) best))

    (define (comparator-max c . items) (extreme 'comparator-max c >? items))
    (define (comparator-min c . items) (extreme 'comparator-min c <? items))
    (define (comparator-max-in-list c items) (extreme 'comparator-max-in-list c >? items))
    (define (comparator-min-in-list c items) (extreme 'comparator-min-in-list c <? items))

    (define-syntax comparator-if<=>
      (syntax-rules ()
        ((_ a b less same greater) (comparator-if<=> (make-default-comparator) a b less same greater))
        ((_ comparator a b less same greater)
         (let ((c comparator) (x a) (y b))
           (cond ((=? c x y) same) ((<? c x y) less) (else greater))))))

    ;;; Hash functions

    (define-syntax hash-bound (syntax-rules () ((_) 4294967296)))
    (define-syntax hash-salt (syntax-rules () ((_) 16064047)))

    (define (mixed hash other)
      (%eqv-hash (+ (* 31 (bitwise-and hash #xffffffffffff)) (bitwise-and other #xffffffffffff))))

    ;; They take the bound that a table of SRFI 69 may pass, and ignore it.
    (define-syntax define-hash
      (syntax-rules ()
        ((_ (name x) fits? what hash) (define (name x . bound) (check 'name (fits? x) what x) hash))))

    (define-hash (boolean-hash x) boolean? "a boolean" (%eqv-hash x))
    (define-hash (char-hash x) char? "a character" (%eqv-hash x))
    (define-hash (char-ci-hash x) char? "a character" (%eqv-hash (char-foldcase x)))
    (define-hash (symbol-hash x) symbol? "a symbol" (%eqv-hash x))
    (define-hash (number-hash x) number? "a number" (hash-number x))

    ;; Numbers that are = hash alike.
    (define (hash-number x)
      (cond ((real? x) (%eqv-hash (if (or (exact? x) (not (finite? x))) x (exact x))))
            ((zero? (imag-part x)) (hash-number (real-part x)))
            (else (mixed (hash-number (real-part x)) (hash-number (imag-part x))))))

    ;;; Comparators of compound objects

    (define (compound who parts type-test same? less? hash)
      (let loop ((parts parts) (less? less?) (hash hash))
        (if (null? parts)
            (make-comparator type-test same? less? hash)
            (begin (check-comparator who (car parts))
                   (loop (cdr parts) (and (ordered? (car parts)) less?) (and (hashable? (car parts)) hash))))))

    (define (make-pair-comparator first rest)
      (compound 'make-pair-comparator (list first rest)
                (lambda (x) (and (pair? x) (comparator-test-type first (car x)) (comparator-test-type rest (cdr x))))
                (lambda (a b) (and (=? first (car a) (car b)) (=? rest (cdr a) (cdr b))))
                (lambda (a b) (if (=? first (car a) (car b)) (<? rest (cdr a) (cdr b)) (<? first (car a) (car b))))
                (lambda (x) (mixed (comparator-hash first (car x)) (comparator-hash rest (cdr x))))))

    (define (make-list-comparator c type? empty? head tail)
      ;; Passes what is left of both after their common start to `decide`.
      (define (after-common a b decide)
        (if (or (empty? a) (empty? b) (not (=? c (head a) (head b))))
            (decide a b)
            (after-common (tail a) (tail b) decide)))
      (check-procedure 'make-list-comparator type? empty? head tail)
      (compound 'make-list-comparator (list c)
                (lambda (x)
                  (and (type? x)
                       (let loop ((x x)) (or (empty? x) (and (comparator-test-type c (head x)) (loop (tail x)))))))
                (lambda (a b) (after-common a b (lambda (a b) (and (empty? a) (empty? b)))))
                (lambda (a b)
                  (after-common a b (lambda (a b) (and (not (empty? b)) (or (empty? a) (<? c (head a) (head b)))))))
                (lambda (x)
                  (do ((x x (tail x)) (hash 1 (mixed hash (comparator-hash c (head x))))) ((empty? x) hash)))))

    (define (make-vector-comparator c type? size-of ref)
      (define (first-difference a b)
        (let loop ((at 0))
          (and (< at (size-of a)) (if (=? c (ref a at) (ref b at)) (loop (+ at 1)) at))))
      (check-procedure 'make-vector-comparator type? size-of ref)
      (compound 'make-vector-comparator (list c)
                (lambda (x)
                  (and (type? x)
                       (let loop ((at 0))
                         (or (= at (size-of x)) (and (comparator-test-type c (ref x at)) (loop (+ at 1)))))))
                (lambda (a b) (and (= (size-of a) (size-of b)) (not (first-difference a b))))
                (lambda (a b)
                  (if (= (size-of a) (size-of b))
                      (let ((at (first-difference a b))) (and at (<? c (ref a at) (ref b at))))
                      (< (size-of a) (size-of b))))
                (lambda (x)
                  (do ((at 0 (+ at 1)) (hash 2 (mixed hash (comparator-hash c (ref x at)))))
                      ((= at (size-of x)) hash)))))

    ;;; The default comparator

    (define registered '())

    ;; One that is built on the default ordering adds nothing, and would call itself.
    (define-on-comparator (comparator-register-default! c)
      (unless (eq? (ordering-of c) default<?) (set! registered (append registered (list c)))))

    ;; The place of an object's type in the order of types. The registered ones follow those that have no order.
    (define (rank x)
      (cond ((number? x) 6) ((symbol? x) 5) ((string? x) 4) ((pair? x) 1) ((null? x) 0) ((boolean? x) 2) ((char? x) 3)
            ((vector? x) 7) ((bytevector? x) 8)
            (else (let loop ((rest registered) (rank 10))
                    (cond ((null? rest) 9)
                          (((type-test-of (car rest)) x) rank)
                          (else (loop (cdr rest) (+ rank 1))))))))

    (define (comparator-of rank)
      (case rank ((7) vector-comparator) ((8) bytevectors) (else (list-ref registered (- rank 10)))))

    (define (default=? a b)
      (or (eq? a b)
          (let ((type (rank a)))
            (and (= type (rank b))
                 (case type
                   ((6) (= a b))
                   ((4) (string=? a b))
                   ((1) (and (default=? (car a) (car b)) (default=? (cdr a) (cdr b))))
                   ((0 2 3 5 9) (equal? a b))
                   (else (=? (comparator-of type) a b)))))))

    (define (default<? a b)
      (let ((type (rank a)) (other (rank b)))
        (case (and (= type other) type)
          ((6) (cond ((and (real? a) (real? b)) (< a b))
                     ((= (real-part a) (real-part b)) (< (imag-part a) (imag-part b)))
                     (else (< (real-part a) (real-part b)))))
          ((#f) (< type other))
          ((5) (string<? (symbol->string a) (symbol->string b)))
          ((4) (string<? a b))
          ((1) (if (default=? (car a) (car b)) (default<? (cdr a) (cdr b)) (default<? (car a) (car b))))
          ((0) #f)
          ((2) (and b (not a)))
          ((3) (char<? a b))
          ((9) (< (%equal-hash a) (%equal-hash b)))
          (else (<? (comparator-of type) a b)))))

    (define (default-hash x . bound)
      (let ((type (rank x)))
        (case type
          ((6) (hash-number x))
          ((1) (let loop ((x x) (hash 1))
                 (if (pair? x) (loop (cdr x) (mixed hash (default-hash (car x)))) (mixed hash (default-hash x)))))
          ((0 2 3 4 5 8 9) (%equal-hash x))
          (else (comparator-hash (comparator-of type) x)))))

    ;;; Comparators that are ready made

    (define default-comparator (make-comparator anything? default=? default<? default-hash))
    (define eq-comparator (make-comparator anything? eq? default<? default-hash))
    (define eqv-comparator (make-comparator anything? eqv? default<? default-hash))
    (define equal-comparator (make-comparator anything? equal? default<? default-hash))
    (define boolean-comparator (make-comparator boolean? boolean=? default<? boolean-hash))
    (define real-comparator (make-comparator real? = < number-hash))
    (define char-comparator (make-comparator char? char=? char<? char-hash))
    (define char-ci-comparator (make-comparator char? char-ci=? char-ci<? char-ci-hash))
    (define string-comparator (make-comparator string? string=? string<? string-hash))
    (define string-ci-comparator (make-comparator string? string-ci=? string-ci<? string-ci-hash))
    (define pair-comparator (make-pair-comparator default-comparator default-comparator))
    (define list-comparator (make-list-comparator default-comparator list? null? car cdr))
    (define vector-comparator (make-vector-comparator default-comparator vector? vector-length vector-ref))
    (define bytevectors (make-vector-comparator default-comparator bytevector? bytevector-length bytevector-u8-ref))

    (define (make-default-comparator) default-comparator)
    (define (make-eq-comparator) eq-comparator)
    (define (make-eqv-comparator) eqv-comparator)
    (define (make-equal-comparator) equal-comparator)))
