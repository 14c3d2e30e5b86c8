;; SRFI 95, 145 and 227, `match`, and setting a parameter.
(import (scheme base) (examples) (srfi 95) (srfi 145) (srfi 227) (srfi 227 definition) (tracejit match))

(define-record-type point (make-point x y) point? (x point-x) (y point-y))
(define-optionals* (range from (to (+ from 1)) . more) (list from to more))

(examples
 (list (sort '((b . 1) (a . 1) (c . 0)) < cdr) (sort "cab" char<?) (merge '(1 3) '(2) <) (sorted? '#(2 1) < -))
 => (((c . 0) (b . 1) (a . 1)) "abc" (1 2 3) #t)
 (after (items (list 3 1 2)) (sort! items <)) => (1 2 3)
 (sort 5 <) !! "sort: expected a list, a vector or a string"
 (assume 5) => 5
 (assume (= 1 2) "why") !! "assume: this does not hold"
 (list (range 1) (range 1 5) (range 1 5 6)) => ((1 2 ()) (1 5 ()) (1 5 (6)))
 (let ((a 10)) (let-optionals '(1) (a (b a) (c a)) (list a b c))) => (1 10 10)

 (match '(let ((a 1) (b 2)) x y) (('let ((names values) ...) body ..1) (list names values body))) => ((a b) (1 2) (x y))
 (match '(1 2 3 . 4) ((a ... b . c) (list a b c))) => ((1 2) 3 4)
 (map (match-lambda ((a a) 'same) (#(x ... 0) x) ("s" 'text) ((? number? (not 0) (= - n)) n) (_ 'other))
      '((1 1) (1 2) #(1 2 0) "s" 5 0))
 => (same other (1 2) text -5 other)
 (match (make-point 1 '(2)) (($ point x (or (y) y)) (list x y))) => (1 2)
 (match '(add 1 2 3) (`(sub ,@_) 'sub) (`(add ,a ,@rest) (cons a rest))) => (1 2 3)
 (match '(a (b 1) (c (d "s"))) ((tags *** (? string? s)) (list tags s))) => ((a c d) "s")
 (after (x (list 1 (vector 2))) (match x (((get! a) #((set! b))) (b (a))))) => (1 #(1))
 (match 4 (n (=> next) (if (odd? n) 'odd (next))) (_ 'even)) => even
 (match '(1 2 3) ((a =.. 2) 'two) ((a *.. 2 3) a)) => (1 2 3)
 (match '#0=(1 . #0#) ((1 ...) 'list) (_ 'circle)) => circle
 (match-let loop (((n . rest) '(1 2 3)) (sum 0)) (if (null? rest) (+ sum n) (loop rest (+ sum n)))) => 6
 (match-letrec (((even? odd?) (list (lambda (n) (or (= n 0) (odd? (- n 1)))) (lambda (n) (not (even? n)))))) (even? 4)) => #t
 (let ((value 1) (car cdr) (pair? #f)) (match '(2) ((if) (list value if)))) => (1 2)
 (match 1 (() 'empty)) !! "match: no clause matches"

 (let ((p (make-parameter 1)) (again #f) (seen '()))
   (parameterize ((p 2))
     (p 3)
     (call/cc (lambda (k) (set! again k)))
     (set! seen (cons (p) seen)))
   (if (null? (cdr seen)) (again #f) (cons (p) seen)))
 => (1 3 3)
 (current-output-port 5) !! "current-output-port: expected an output port"
 (cond-expand ((and srfi-1 srfi-115 (library (scheme regex)) (not srfi-3)) 'known) (else 'unknown)) => known)
(report)
