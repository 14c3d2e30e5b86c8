;; What a file without `import` gets, and that its own definitions come first.
(define (show . items) (write items) (newline))

(show (sort '(3 1 2) <) (sort > '#(1 2)) (string-split "a,b" #\,) (string-split " a  b ") (string-split "a::b" "::")
      (string-join '("a" "b") ", ") (string-contains "hello" "ll"))
(show true false nil (1+ 1) (-1+ 1) (add1 1) (sub1 1) (real? (runtime)) (assert 5))
(show (with-output-to-string (lambda () (display "x") (write "y"))) (call-with-output-string (lambda (p) (write 1 p))))
(show (guard (e (#t (cons (error-object-message e) (error-object-irritants e)))) (assert (= 1 2) "sizes" 1)))

(define (from n) (cons-stream n (from (+ n 1))))
(show (stream-car (stream-cdr (from 1))) (force (cdr (cons-stream 1 2))) (stream-null? the-empty-stream))

(pretty-print '(a 'b #(1 2) . "c"))
(pretty-print '(define (total-of-all items) (let loop ((rest items) (sum 0)) (if (null? rest) sum (loop (cdr rest) (+ sum (car rest)))))))
(pretty-print (make-list 30 1000))
(pretty-print '((first-key . "a value that is rather long") (second-key . "another value that is long") (third . 3)))
(pretty-print '#0=(1 . #0#))
