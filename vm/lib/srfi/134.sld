;; Immutable double-ended queues, as a list for each end. Neither list is more than about three times as long as the
;; other, so the operations at the ends take amortised constant time.
(define-library (srfi 134)
  (export
   generator->ideque ideque ideque->generator ideque->list ideque-add-back ideque-add-front ideque-any ideque-append
   ideque-append-map ideque-back ideque-break ideque-count ideque-drop ideque-drop-right ideque-drop-while
   ideque-drop-while-right ideque-empty? ideque-every ideque-filter ideque-filter-map ideque-find ideque-find-right
   ideque-fold ideque-fold-right ideque-for-each ideque-for-each-right ideque-front ideque-length ideque-map
   ideque-partition ideque-ref ideque-remove ideque-remove-back ideque-remove-front ideque-reverse ideque-span
   ideque-split-at ideque-tabulate ideque-take ideque-take-right ideque-take-while ideque-take-while-right ideque-unfold
   ideque-unfold-right ideque-zip ideque= ideque? list->ideque)
  (import (tracejit internal) (tracejit core) (tracejit internal checks) (tracejit internal optionals)
          (tracejit internal walk) (srfi 1) (only (srfi 158) generator->list list->generator))
  (begin
    ;; The last element comes first in `back`.
    (define-record-type <ideque> (make-ideque front front-size back back-size)
      ideque?
      (front front-of)
      (front-size front-size)
      (back back-of)
      (back-size back-size))

    (define (balanced front front-size back back-size)
      (cond ((> front-size (+ (* 3 back-size) 1))
             (let* ((size (+ front-size back-size)) (kept (quotient size 2)))
               (make-ideque (take front kept) kept (append back (reverse (drop front kept))) (- size kept))))
            ((> back-size (+ (* 3 front-size) 1)) (turned (balanced back back-size front front-size)))
            (else (make-ideque front front-size back back-size))))

    (define (turned q) (make-ideque (back-of q) (back-size q) (front-of q) (front-size q)))
    (define (size-of q) (+ (front-size q) (back-size q)))
    (define (forward q) (append (front-of q) (reverse (back-of q))))
    (define (backward q) (forward (turned q)))

    ;; The list must be one that nobody will change.
    (define (from items) (balanced items (length items) '() 0))
    (define (from-backward items) (turned (from items)))

    (define-syntax check-ideque
      (syntax-rules () ((_ who x) (check who (ideque? x) "an ideque" x))))

    ;; (define-on (name parameter ...) (q procedure ...) body ...): checks the ideque and the procedures.
    (define-syntax define-on
      (syntax-rules ()
        ((_ (name parameter ...) (q procedure ...) body ...)
         (define (name parameter ...) (check-ideque 'name q) (check-procedure 'name procedure ...) body ...))))

    (define (lists-of who queues) (map (lambda (q) (check-ideque who q) (forward q)) queues))

    ;;; Making and converting

    (define (ideque . items) (from items))
    (define (list->ideque items) (check-list 'list->ideque items) (from (list-copy items)))
    (define (generator->ideque gen) (check-procedure 'generator->ideque gen) (from (generator->list gen)))
    (define-on (ideque->list q) (q) (forward q))
    (define-on (ideque->generator q) (q) (list->generator (forward q)))

    (define (ideque-tabulate size proc)
      (check-count 'ideque-tabulate size)
      (check-procedure 'ideque-tabulate proc)
      (from (list-tabulate size proc)))

    (define (ideque-unfold stop? mapper successor seed)
      (check-procedure 'ideque-unfold stop? mapper successor)
      (from (unfold stop? mapper successor seed)))

    (define (ideque-unfold-right stop? mapper successor seed)
      (check-procedure 'ideque-unfold-right stop? mapper successor)
      (from (unfold-right stop? mapper successor seed)))

    ;;; The ends

    (define-on (ideque-empty? q) (q) (zero? (size-of q)))
    (define-on (ideque-length q) (q) (size-of q))
    (define-on (ideque-reverse q) (q) (turned q))
    (define-on (ideque-add-front q x) (q)
      (balanced (cons x (front-of q)) (+ (front-size q) 1) (back-of q) (back-size q)))
    (define-on (ideque-add-back q x) (q)
      (balanced (front-of q) (front-size q) (cons x (back-of q)) (+ (back-size q) 1)))

    (define (first-of who near far)
      (cond ((pair? near) (car near))
            ((pair? far) (car far))
            (else (fail who "the ideque is empty"))))

    (define-on (ideque-front q) (q) (first-of 'ideque-front (front-of q) (back-of q)))
    (define-on (ideque-back q) (q) (first-of 'ideque-back (back-of q) (front-of q)))

    (define (without-first who q)
      (first-of who (front-of q) (back-of q))
      (if (null? (front-of q))
          (make-ideque '() 0 '() 0)
          (balanced (cdr (front-of q)) (- (front-size q) 1) (back-of q) (back-size q))))

    (define-on (ideque-remove-front q) (q) (without-first 'ideque-remove-front q))
    (define-on (ideque-remove-back q) (q) (turned (without-first 'ideque-remove-back (turned q))))

    ;;; Positions

    (define-on (ideque-ref q index) (q)
      (check-index 'ideque-ref index (size-of q))
      (if (< index (front-size q)) (list-ref (front-of q) index) (list-ref (back-of q) (- (size-of q) index 1))))

    (define-syntax define-cut
      (syntax-rules ()
        ((_ (name q n) body) (define-on (name q n) (q) (check-range 'name 0 n (size-of q)) body))))

    (define-cut (ideque-take q n) (from (take (forward q) n)))
    (define-cut (ideque-drop q n) (from (drop (forward q) n)))
    (define-cut (ideque-take-right q n) (from-backward (take (backward q) n)))
    (define-cut (ideque-drop-right q n) (from-backward (drop (backward q) n)))
    (define-cut (ideque-split-at q n) (values (ideque-take q n) (ideque-drop q n)))

    ;;; All the elements

    (define (ideque= same? . queues)
      (check-procedure 'ideque= same?)
      (chain? (lambda (a b) (and (= (length a) (length b)) (every same? a b) #t)) (lists-of 'ideque= queues)))

    (define (ideque-append . queues) (from (concatenate (lists-of 'ideque-append queues))))
    (define (ideque-zip q . others) (from (apply map list (lists-of 'ideque-zip (cons q others)))))

    (define-on (ideque-any pred q) (q pred) (any pred (forward q)))
    (define-on (ideque-every pred q) (q pred) (every pred (forward q)))
    (define-on (ideque-count pred q) (q pred) (count pred (forward q)))
    (define-on (ideque-for-each proc q) (q proc) (for-each proc (forward q)))
    (define-on (ideque-for-each-right proc q) (q proc) (for-each proc (backward q)))
    (define-on (ideque-fold proc seed q) (q proc) (fold proc seed (forward q)))
    (define-on (ideque-fold-right proc seed q) (q proc) (fold proc seed (backward q)))
    (define-on (ideque-map proc q) (q proc) (from (map proc (forward q))))
    (define-on (ideque-filter-map proc q) (q proc) (from (filter-map proc (forward q))))
    (define-on (ideque-append-map proc q) (q proc) (from (list-copy (append-map proc (forward q)))))
    (define-on (ideque-filter pred q) (q pred) (from (filter pred (forward q))))
    (define-on (ideque-remove pred q) (q pred) (from (remove pred (forward q))))
    (define-on (ideque-take-while pred q) (q pred) (from (take-while pred (forward q))))
    (define-on (ideque-drop-while pred q) (q pred) (from (drop-while pred (forward q))))
    (define-on (ideque-take-while-right pred q) (q pred) (from-backward (take-while pred (backward q))))
    (define-on (ideque-drop-while-right pred q) (q pred) (from-backward (drop-while pred (backward q))))

    (define (two-from split pred q)
      (let-values (((a b) (split pred (forward q)))) (values (from a) (from b))))

    (define-on (ideque-partition pred q) (q pred) (two-from partition pred q))
    (define-on (ideque-span pred q) (q pred) (two-from span pred q))
    (define-on (ideque-break pred q) (q pred) (two-from break pred q))

    (define-syntax define-search
      (syntax-rules ()
        ((_ name listed)
         (define/optional (name pred q (failure (lambda () #f)))
           (check-ideque 'name q)
           (check-procedure 'name pred failure)
           (cond ((find-tail pred (listed q)) => car) (else (failure)))))))

    (define-search ideque-find forward)
    (define-search ideque-find-right backward)))
