;; Searching, and what is done with matches.

;; `spans` has the start and the end of each submatch.
(define-record-type regexp-match (make-match text spans names)
  regexp-match?
  (text match-text)
  (spans match-spans)
  (names match-names))

(define (whole-pattern re)
  (unless (regexp-whole re)
    (set-regexp-whole! re (string->symbol (string-append "\\A(?:" (symbol->string (regexp-pattern re)) ")\\z"))))
  (regexp-whole re))

(define (first-match who re pattern-of text start end)
  (let* ((re (as-regexp who re)) (spans (as who (%regexp-first (pattern-of re) text start end))))
    (and spans (make-match text spans (regexp-names re)))))

(define (all-matches who re text start end)
  (let ((re (as-regexp who re)))
    (map (lambda (spans) (make-match text spans (regexp-names re)))
         (as who (%regexp-all (regexp-pattern re) text start end)))))

(define-on-span (regexp-search re text) (text start end) (first-match 'regexp-search re regexp-pattern text start end))
(define-on-span (regexp-matches re text) (text start end) (first-match 'regexp-matches re whole-pattern text start end))

(define-on-span (regexp-matches? re text) (text start end)
  (regexp-match? (first-match 'regexp-matches? re whole-pattern text start end)))

;;; Matches

(define (start-of match number) (vector-ref (match-spans match) (* 2 number)))
(define (end-of match number) (vector-ref (match-spans match) (+ (* 2 number) 1)))

(define (text-of match number)
  (and (start-of match number) (substring (match-text match) (start-of match number) (end-of match number))))

(define (count-of who match)
  (check who (regexp-match? match) "a match" match)
  (vector-length (match-names match)))

;; Of several submatches with one name, it is the first that has matched.
(define (number-of who match field)
  (let ((count (count-of who match)))
    (if (symbol? field)
        (let loop ((number 1) (named #f))
          (cond ((= number count) (or named (expected who "the name of a submatch" field)))
                ((not (eq? field (vector-ref (match-names match) number))) (loop (+ number 1) named))
                ((start-of match number) number)
                (else (loop (+ number 1) number))))
        (begin (check-index who field count) field))))

(define (regexp-match-count match) (- (count-of 'regexp-match-count match) 1))
(define (regexp-match-submatch match field) (text-of match (number-of 'regexp-match-submatch match field)))
(define (regexp-match-submatch-start match field) (start-of match (number-of 'regexp-match-submatch-start match field)))
(define (regexp-match-submatch-end match field) (end-of match (number-of 'regexp-match-submatch-end match field)))

(define (regexp-match->list match)
  (do ((number (- (count-of 'regexp-match->list match) 1) (- number 1)) (texts '() (cons (text-of match number) texts)))
      ((< number 0) texts)))

;;; All the matches in a string

(define-on-span (regexp-fold re kons knil text (finish (lambda (from match text result) result))) (text start end)
  (check-procedure 'regexp-fold kons finish)
  (let loop ((matches (all-matches 'regexp-fold re text start end)) (from start) (result knil))
    (if (null? matches)
        (finish from #f text result)
        (loop (cdr matches) (end-of (car matches) 0) (kons from (car matches) text result)))))

;; What lies before each match that is not empty if `gaps?`, that match if `hits?`, and the rest if `gaps?`. The last
;; comes first.
(define (reversed-parts who re text start end gaps? hits?)
  (define (add wanted? from to parts) (if wanted? (cons (substring text from to) parts) parts))
  (let loop ((matches (all-matches who re text start end)) (at start) (parts '()))
    (if (null? matches)
        (add gaps? at end parts)
        (let ((from (start-of (car matches) 0)) (to (end-of (car matches) 0)))
          (if (= from to)
              (loop (cdr matches) at parts)
              (loop (cdr matches) to (add hits? from to (add gaps? at from parts))))))))

(define-on-span (regexp-extract re text) (text start end)
  (reverse (reversed-parts 'regexp-extract re text start end #f #t)))

(define-on-span (regexp-split re text) (text start end)
  (reverse (reversed-parts 'regexp-split re text start end #t #f)))

(define-on-span (regexp-partition re text) (text start end)
  (let ((parts (reversed-parts 'regexp-partition re text start end #t #t)))
    (reverse (if (and (pair? (cdr parts)) (string=? (car parts) "")) (cdr parts) parts))))

;; Puts the strings that `subst` stands for in front of `parts`, the last first.
(define (substitute who subst match start end parts)
  (cond ((string? subst) (cons subst parts))
        ((eq? subst 'pre) (cons (substring (match-text match) start (start-of match 0)) parts))
        ((eq? subst 'post) (cons (substring (match-text match) (end-of match 0) end) parts))
        ((or (symbol? subst) (exact-integer? subst)) (cons (or (text-of match (number-of who match subst)) "") parts))
        ((procedure? subst) (let ((made (subst match))) (check-string who made) (cons made parts)))
        ((null? subst) parts)
        ((list? subst) (substitute who (cdr subst) match start end (substitute who (car subst) match start end parts)))
        (else (expected who "a string, a submatch, a procedure or a list of those" subst))))

(define (replaced who matches text subst start end)
  (let loop ((matches matches) (at start) (parts '()))
    (if (null? matches)
        (%string-join (reverse (cons (substring text at end) parts)) "")
        (let* ((match (car matches)) (parts (cons (substring text at (start-of match 0)) parts)))
          (loop (cdr matches) (end-of match 0) (substitute who subst match start end parts))))))

(define/optional (regexp-replace re text subst (start 0) (end #f) (count 0))
  (let ((end (or end (size-of text))))
    (check-span 'regexp-replace text start end)
    (check-count 'regexp-replace count)
    (let ((match (if (zero? count)
                     (first-match 'regexp-replace re regexp-pattern text start end)
                     (let ((all (all-matches 'regexp-replace re text start end)))
                       (and (< count (length all)) (list-ref all count))))))
      (replaced 'regexp-replace (if match (list match) '()) text subst start end))))

(define/optional (regexp-replace-all re text subst (start 0) (end #f))
  (let ((end (or end (size-of text))))
    (check-span 'regexp-replace-all text start end)
    (replaced 'regexp-replace-all (all-matches 'regexp-replace-all re text start end) text subst start end)))
