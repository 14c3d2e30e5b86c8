(import (scheme base) (srfi 2) (srfi 8) (srfi 26) (srfi 28) (srfi 111) (examples))

(examples
 (list (and-let* ()) (and-let* () 1 2)) => (#t 2)
 (let ((x 1)) (list (and-let* (x)) (and-let* (((+ x 1)))) (and-let* ((y (+ x 2)))))) => (1 2 3)
 (let ((x #f)) (list (and-let* (x) 1) (and-let* ((y x) ((car y))) 1))) => (#f #f)
 (let ((x 1)) (and-let* (x ((positive? x)) (x (+ x 1)) (x (+ x 1))) (define y 1) (+ x y))) => 4
 (let ((value 5)) (and-let* (((+ 1 1))) value)) => 5
 (receive (q r) (floor/ 7 2) (list q r)) => (3 1)
 (receive (a . rest) (values 1 2 3) a rest) => (2 3)
 (receive all (values) all) => ())

(examples
 ((cut list)) => ()
 ((cut list 1 <> 3 <>) 2 4) => (1 2 3 4)
 ((cut list 1 <> <...>) 2 3 4) => (1 2 3 4)
 ((cut <> 1 2) +) => 3
 (let ((a 0)) (map (cut + (begin (set! a (+ a 1)) a) <>) '(1 2)) a) => 2
 (let ((a 0)) (map (cute + (begin (set! a (+ a 1)) a) <>) '(1 2)) a) => 1
 ((cute list 1 <> 3 <...>) 2 4 5) => (1 2 3 4 5))

(examples
 (format "Hello, ~a" "World!") => "Hello, World!"
 (format "Error, list is too short: ~s~%" '(one "two" 3)) => "Error, list is too short: (one \"two\" 3)\n"
 (format "~~") => "~"
 (format "~a") !! "format: more directives than objects"
 (format "" 1) !! "format: more objects than directives"
 (format "a~") !! "format: the string ends inside a directive"
 (format "~q") !! "format: expected one of the directives that ~h lists")

(examples
 (let ((b (box 1))) (set-box! b (+ (unbox b) 1)) (list (unbox b) (box? b) (box? 2))) => (2 #t #f)
 (eqv? (box 1) (box 1)) => #f)

(report)
