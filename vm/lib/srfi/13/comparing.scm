;; Comparing and hashing. Case is ignored one character at a time, so that indices keep their meaning.

(define (fold-chars text start end)
  (let ((folded (substring text start end)))
    (do ((at 0 (+ at 1))) ((= at (string-length folded)) folded)
      (string-set! folded at (char-foldcase (string-ref folded at))))))

(define (same-ci? a b) (eq? (char-foldcase a) (char-foldcase b)))

(define-on-spans (string-prefix-length-ci a b) (a i j) (b k l) (common-prefix same-ci? a i j b k l))
(define-on-spans (string-suffix-length-ci a b) (a i j) (b k l) (common-suffix same-ci? a i j b k l))
(define-on-spans (string-prefix-ci? a b) (a i j) (b k l) (= (- j i) (common-prefix same-ci? a i j b k l)))
(define-on-spans (string-suffix-ci? a b) (a i j) (b k l) (= (- j i) (common-suffix same-ci? a i j b k l)))

(define-syntax define-three-way
  (syntax-rules ()
    ((_ name same? before?)
     (define-on-spans (name a b if-less if-same if-greater) (a i j) (b k l)
       (check-procedure 'name if-less if-same if-greater)
       (let* ((n (common-prefix same? a i j b k l)) (at (+ i n)) (other (+ k n)))
         (cond ((= at j) (if (= other l) (if-same at) (if-less at)))
               ((and (< other l) (before? (string-ref a at) (string-ref b other))) (if-less at))
               (else (if-greater at))))))))

(define-three-way string-compare char=? char<?)
(define-three-way string-compare-ci same-ci? char-ci<?)

(define-syntax define-comparisons
  (syntax-rules ()
    ((_ (name name-ci compare) ...)
     (begin
       (begin (define-on-spans (name a b) (a i j) (b k l) (compare (search-span a i j) (search-span b k l)))
              (define-on-spans (name-ci a b) (a i j) (b k l) (compare (fold-chars a i j) (fold-chars b k l))))
       ...))))

(define (differ? a b) (not (string=? a b)))

(define-comparisons
  (string= string-ci= string=?) (string<> string-ci<> differ?) (string< string-ci< string<?)
  (string> string-ci> string>?) (string<= string-ci<= string<=?) (string>= string-ci>= string>=?))

(define (bounded who hash bound)
  (check-count who bound)
  (if (zero? bound) hash (remainder hash bound)))

(define-on-span (string-hash text (bound 0)) (text start end)
  (bounded 'string-hash (%string-hash (search-span text start end)) bound))

(define-on-span (string-hash-ci text (bound 0)) (text start end)
  (bounded 'string-hash-ci (%string-ci-hash (search-span text start end)) bound))
