;; Generators that draw on others.

(define (check-generators who generators) (for-each (lambda (gen) (check-procedure who gen)) generators))

;; (with-next (item gen) body ...): the end of the generator, or else the body's value for its next item.
(define-syntax with-next
  (syntax-rules () ((_ (item gen) body ...) (let ((item (gen))) (if (eof-object? item) item (let () body ...))))))

;; A generator of lists with an item from each, which ends with the first that does.
(define (in-step who generators)
  (check-generators who generators)
  (lambda ()
    (let loop ((rest generators) (items '()))
      (if (null? rest) (reverse items) (with-next (item (car rest)) (loop (cdr rest) (cons item items)))))))

(define (gappend . generators)
  (check-generators 'gappend generators)
  (lambda ()
    (let loop ()
      (if (null? generators)
          (eof-object)
          (let ((item ((car generators))))
            (if (eof-object? item) (begin (set! generators (cdr generators)) (loop)) item))))))

(define (gcons* first . others)
  (let ((items (cons first others)))
    (check-procedure 'gcons* (car (reverse items)))
    (lambda ()
      (let ((item (car items)))
        (if (null? (cdr items)) (item) (begin (set! items (cdr items)) item))))))

(define (gflatten gen)
  (check-procedure 'gflatten gen)
  (let ((left '()))
    (lambda ()
      (let loop ((items left))
        (if (pair? items)
            (begin (set! left (cdr items)) (car items))
            (with-next (items gen) (check-list 'gflatten items) (loop items)))))))

(define ggroup
  (case-lambda
    ((gen size)
     (check-procedure 'ggroup gen)
     (check 'ggroup (and (exact-integer? size) (> size 0)) "a positive exact integer" size)
     (lambda ()
       (let ((items (generator->list gen size)))
         (if (null? items) (eof-object) items))))
    ((gen size padding)
     (gmap (lambda (items) (append items (make-list (- size (length items)) padding))) (ggroup gen size)))))

(define (gmerge less? gen . others)
  (define (merge-two a b)
    (let ((x #f) (y #f) (needs-x? #t) (needs-y? #t))
      (lambda ()
        (when needs-x? (set! x (a)) (set! needs-x? #f))
        (when needs-y? (set! y (b)) (set! needs-y? #f))
        (cond ((and (eof-object? x) (eof-object? y)) x)
              ((or (eof-object? x) (and (not (eof-object? y)) (less? y x))) (set! needs-y? #t) y)
              (else (set! needs-x? #t) x)))))
  (define (paired generators)
    (if (or (null? generators) (null? (cdr generators)))
        generators
        (cons (merge-two (car generators) (cadr generators)) (paired (cddr generators)))))
  (check-generators 'gmerge (cons less? (cons gen others)))
  (do ((generators (cons gen others) (paired generators))) ((null? (cdr generators)) (car generators))))

(define gmap
  (case-lambda
    ((proc gen)
     (check-procedure 'gmap proc gen)
     (lambda () (with-next (item gen) (proc item))))
    ((proc a b)
     (check-procedure 'gmap proc a b)
     (lambda () (with-next (x a) (with-next (y b) (proc x y)))))
    ((proc gen . others)
     (check-procedure 'gmap proc)
     (gmap (lambda (items) (apply proc items)) (in-step 'gmap (cons gen others))))))

(define (gcombine proc seed gen . others)
  (check-procedure 'gcombine proc)
  (gmap (lambda (items)
          (let-values (((item next) (apply proc (append items (list seed)))))
            (set! seed next)
            item))
        (in-step 'gcombine (cons gen others))))

(define-syntax keeping
  (syntax-rules ()
    ((_ (item gen) test) (lambda () (let loop () (with-next (item gen) (if test item (loop))))))))

(define (gfilter pred gen)
  (check-procedure 'gfilter pred gen)
  (keeping (item gen) (pred item)))

(define (gremove pred gen)
  (check-procedure 'gremove pred gen)
  (keeping (item gen) (not (pred item))))

(define (gstate-filter proc seed gen)
  (check-procedure 'gstate-filter proc gen)
  (keeping (item gen) (let-values (((keep? next) (proc item seed))) (set! seed next) keep?)))

(define/optional (gdelete unwanted gen (same? equal?))
  (check-procedure 'gdelete gen same?)
  (keeping (item gen) (not (same? unwanted item))))

(define/optional (gdelete-neighbor-dups gen (same? equal?))
  (check-procedure 'gdelete-neighbor-dups gen same?)
  (let ((last (eof-object)))
    (keeping (item gen) (and (or (eof-object? last) (not (same? last item))) (begin (set! last item) #t)))))

(define/optional (gtake gen count (padding (eof-object)))
  (check-procedure 'gtake gen)
  (check-count 'gtake count)
  (counting (at 0 count) (let ((item (gen))) (if (eof-object? item) padding item))))

(define (gdrop gen count)
  (check-procedure 'gdrop gen)
  (check-count 'gdrop count)
  (keeping (item gen) (or (zero? count) (begin (set! count (- count 1)) #f))))

(define (gtake-while pred gen)
  (check-procedure 'gtake-while pred gen)
  (let ((done? #f))
    (lambda ()
      (if done? (eof-object) (with-next (item gen) (if (pred item) item (begin (set! done? #t) (eof-object))))))))

(define (gdrop-while pred gen)
  (check-procedure 'gdrop-while pred gen)
  (let ((begun? #f))
    (keeping (item gen) (or begun? (begin (set! begun? (not (pred item))) begun?)))))

(define (gindex gen indices)
  (check-procedure 'gindex gen indices)
  (let ((at 0))
    (lambda ()
      (with-next (index indices)
        (check 'gindex (and (exact-integer? index) (>= index at)) "indices that rise" index)
        (let loop ()
          (with-next (item gen)
            (set! at (+ at 1))
            (if (> at index) item (loop))))))))

(define (gselect gen truths)
  (check-procedure 'gselect gen truths)
  (lambda () (let loop () (with-next (item gen) (with-next (truth truths) (if truth item (loop)))))))
