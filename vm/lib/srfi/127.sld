;; Lazy sequences: lists whose last cdr may be a generator of the other elements.
(define-library (srfi 127)
  (export
   generator->lseq lseq->generator lseq-any lseq-append lseq-car lseq-cdr lseq-drop lseq-drop-while lseq-every
   lseq-filter lseq-find lseq-find-tail lseq-for-each lseq-index lseq-length lseq-map lseq-member lseq-memq lseq-memv
   lseq-realize lseq-ref lseq-remove lseq-take lseq-take-while lseq-zip lseq=? lseq?
   (rename lseq-car lseq-first) (rename lseq-cdr lseq-rest))
  (import (tracejit internal) (tracejit core) (tracejit internal checks) (tracejit internal lists)
          (tracejit internal optionals) (srfi 158))
  (begin
    (define (generator->lseq gen)
      (check-procedure 'generator->lseq gen)
      (let ((item (gen)))
        (if (eof-object? item) '() (cons item gen))))

    (define (lseq? x)
      (let loop ((fast x) (slow x) (even? #t))
        (cond ((not (pair? fast)) (or (null? fast) (and (pair? x) (procedure? fast))))
              ((eq? (cdr fast) slow) #f)
              (else (loop (cdr fast) (if even? slow (cdr slow)) (not even?))))))

    (define-syntax check-lseq
      (syntax-rules () ((_ who x ...) (begin (check who (or (pair? x) (null? x)) "an lseq" x) ...))))

    (define (realized-cdr s)
      (when (procedure? (cdr s)) (set-cdr! s (generator->lseq (cdr s))))
      (cdr s))

    (define (rest-of who s)
      (check-lseq who (realized-cdr s))
      (cdr s))

    (define (lseq-car s)
      (check 'lseq-car (pair? s) "an lseq that is not empty" s)
      (car s))

    (define (lseq-cdr s)
      (check 'lseq-cdr (pair? s) "an lseq that is not empty" s)
      (realized-cdr s))

    ;; It asks `s` for no element before its turn.
    (define (elements who s)
      (check-lseq who s)
      (let ((begun? #f))
        (lambda ()
          (when (and begun? (pair? s)) (set! s (rest-of who s)))
          (set! begun? #t)
          (if (null? s) (eof-object) (car s)))))

    (define (lseq->generator s) (elements 'lseq->generator s))

    ;; A generator of what `proc` makes of an element of each.
    (define (mapping who proc s others)
      (check-procedure who proc)
      (apply gmap proc (map (lambda (s) (elements who s)) (cons s others))))

    ;;; Positions

    ;; The first tail of `s` for which `test` holds, or ().
    (define-syntax first-tail
      (syntax-rules ()
        ((_ who (tail s) test)
         (begin (check-lseq who s)
                (let loop ((tail s)) (if (or (null? tail) test) tail (loop (rest-of who tail))))))))

    (define (too-short who index) (fail who "the lseq ends before this index" index))

    (define (dropped who s count)
      (check-lseq who s)
      (check-count who count)
      (do ((left count (- left 1)) (s s (rest-of who s))) ((zero? left) s)
        (when (null? s) (too-short who count))))

    (define (lseq-drop s count) (dropped 'lseq-drop s count))

    (define (lseq-ref s index)
      (let ((tail (dropped 'lseq-ref s index)))
        (if (null? tail) (too-short 'lseq-ref index) (car tail))))

    (define (lseq-take s count)
      (check-count 'lseq-take count)
      (let ((gen (elements 'lseq-take s)))
        (define (next) (let ((item (gen))) (if (eof-object? item) (too-short 'lseq-take count) item)))
        (generator->lseq (gtake next count))))

    (define (lseq-realize s)
      (first-tail 'lseq-realize (tail s) #f)
      s)

    (define (lseq-length s)
      (check-lseq 'lseq-length s)
      (do ((s s (rest-of 'lseq-length s)) (count 0 (+ count 1))) ((null? s) count)))

    ;;; Whole sequences

    (define (lseq=? same? a b)
      (check-procedure 'lseq=? same?)
      (check-lseq 'lseq=? a b)
      (let loop ((a a) (b b))
        (if (or (null? a) (null? b))
            (eq? a b)
            (and (same? (car a) (car b)) (loop (rest-of 'lseq=? a) (rest-of 'lseq=? b))))))

    (define (lseq-append . all) (generator->lseq (apply gappend (map (lambda (s) (elements 'lseq-append s)) all))))
    (define (lseq-zip s . others) (generator->lseq (mapping 'lseq-zip list s others)))
    (define (lseq-map proc s . others) (generator->lseq (mapping 'lseq-map proc s others)))

    ;; What `proc` returns is wrapped, since it may be an end of file.
    (define (results who proc s others)
      (check-procedure who proc)
      (mapping who (lambda items (list (apply proc items))) s others))

    (define (lseq-for-each proc s . others) (generator-for-each values (results 'lseq-for-each proc s others)))
    (define (lseq-any pred s . others) (generator-any car (results 'lseq-any pred s others)))
    (define (lseq-every pred s . others) (generator-every car (results 'lseq-every pred s others)))

    (define (lseq-index pred s . others)
      (let ((gen (results 'lseq-index pred s others)))
        (let loop ((index 0) (result (gen)))
          (and (pair? result) (if (car result) index (loop (+ index 1) (gen)))))))

    (define-syntax define-selection
      (syntax-rules ()
        ((_ name select)
         (define (name pred s)
           (check-procedure 'name pred)
           (generator->lseq (select pred (elements 'name s)))))))

    (define-selection lseq-filter gfilter)
    (define-selection lseq-remove gremove)
    (define-selection lseq-take-while gtake-while)

    (define (lseq-drop-while pred s)
      (check-procedure 'lseq-drop-while pred)
      (first-tail 'lseq-drop-while (tail s) (not (pred (car tail)))))

    (define (found-tail who pred s)
      (check-procedure who pred)
      (let ((tail (first-tail who (tail s) (pred (car tail)))))
        (and (pair? tail) tail)))

    (define (lseq-find-tail pred s) (found-tail 'lseq-find-tail pred s))
    (define (lseq-find pred s) (cond ((found-tail 'lseq-find pred s) => car) (else #f)))
    (define (lseq-memq x s) (found-tail 'lseq-memq (lambda (item) (eq? x item)) s))
    (define (lseq-memv x s) (found-tail 'lseq-memv (lambda (item) (eqv? x item)) s))

    (define/optional (lseq-member x s (same? equal?))
      (check-procedure 'lseq-member same?)
      (found-tail 'lseq-member (lambda (item) (same? x item)) s))))
