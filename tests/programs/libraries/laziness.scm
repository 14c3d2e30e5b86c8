;; SRFI 41, 127 and 158.
(import (scheme base) (examples) (scheme generator) (scheme lseq) (scheme stream))

(define (noisy) (let ((n 0)) (lambda () (set! n (+ n 1)) n)))
(define fibs (stream-cons 0 (stream-cons 1 (stream-map + fibs (stream-cdr fibs)))))

(examples
 (stream->list 8 fibs) => (0 1 1 2 3 5 8 13)
 (stream-length (stream (car '()) (car '()))) => 2
 (let* ((next (noisy)) (s (stream (next)))) (list (stream-car s) (stream-car s) (next))) => (1 1 2)
 (stream->list (stream-of (list x y) (x in (stream-range 0 3)) (odd? x) (y in (stream 'a 'b)))) => ((1 a) (1 b))
 (stream-match (stream 1 2 3) (() 'none) ((a _) 'two) ((a b . rest) (< a b) (stream->list rest))) => (3)
 (stream->list (stream-scan + 0 (stream-append (stream 1) (stream-take 2 (stream-from 5))))) => (0 1 6 12)
 (let-values (((odds evens) (stream-unfolds (lambda (n) (if (odd? n) (values (+ n 1) (list n) #f) (values (+ n 1) #f (list n)))) 0)))
   (list (stream-ref odds 2) (stream-ref evens 2)))
 => (5 4)
 (stream-car (stream-filter (lambda (n) (= n 300000)) (stream-from 0))) => 300000
 (stream-car stream-null) !! "stream-car: the stream is empty"
 (stream-map + '(1)) !! "stream-map: expected a stream"

 (generator->list (gmap * (gfilter odd? (make-range-generator 0)) (make-iota-generator 3 1))) => (1 6 15)
 (generator->list (gmerge < (generator 1 4) (generator 2) (generator 0 3))) => (0 1 2 3 4)
 (generator->list (ggroup (gdelete-neighbor-dups (string->generator "aabcc")) 2 #f)) => ((#\a #\b) (#\c #f))
 (generator-fold list '() (reverse-vector->generator '#(1 2)) (circular-generator 'a)) => (1 a (2 a ()))
 (generator->list (make-for-each-generator vector-for-each '#(1 2))) => (1 2)
 (generator->list (make-coroutine-generator (lambda (yield) (call/cc (lambda (k) (yield 1) (k #f) (yield 2))) (yield 3))))
 => (1 3)
 (let ((g (make-coroutine-generator (lambda (yield) (yield 1) (yield (raise-continuable 2)) (raise 3)))))
   (list (guard (e (#t 'stale)) (g)) (with-exception-handler - g) (guard (e (#t e)) (g)) (eof-object? (g))))
 => (1 -2 3 #t)
 (let ((add (string-accumulator))) (add #\a) (add #\b) (add (eof-object))) => "ab"
 (gmap + '(1)) !! "gmap: expected a procedure"

 (let* ((next (noisy)) (s (lseq-map - (generator->lseq next)))) (list (lseq-ref s 2) (lseq-ref s 1) (next))) => (-3 -2 4)
 (lseq-realize (lseq-append '(1) (lseq-take (lseq-filter even? (generator->lseq (noisy))) 2))) => (1 2 4)
 (list (lseq-index > '(1 5) '(2 3)) (lseq-every + '(1 2)) (lseq? '(1 . 2)) (lseq? '#0=(1 . #0#))) => (1 2 #f #f)
 (lseq-ref '(1) 1) !! "lseq-ref: the lseq ends before this index")
(report)
