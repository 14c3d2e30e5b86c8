;; SRFI 13, 14 and 130.
(import (scheme base) (scheme char) (examples) (srfi 13) (srfi 14) (prefix (srfi 130) c:))

(examples
 (list (string-index "a,b,c" #\,) (string-index-right "a,b,c" #\,) (string-skip "  a" #\space) (string-index "a" #\b))
 => (1 3 2 #f)
 (list (c:string-index "a" #\b) (c:string-index-right "a,b" #\,) (c:string-skip-right "ab " char-set:whitespace)) => (1 2 2)
 (list (string-contains "banana" "an" 2) (c:string-contains-right "banana" "an") (string-contains "a" "")) => (3 3 0)
 (list (string-contains "\x100;\x0;" "\x1;") (c:string-contains-right "\x1;\x100;\x0;" "\x1;")) => (#f 0)
 (list (string-contains-ci "aaAbAAB" "AAB" 0) (string-contains-ci "abc" "x")) => (1 #f)
 (list (string-pad "325" 5) (string-pad "71325" 3) (string-pad-right "ab" 3 #\.)) => ("  325" "325" "ab.")
 (list (string-trim " a ") (string-trim-right " a ") (string-trim-both "xax" #\x)) => ("a " " a" "a")
 (string-tokenize "one, two!" char-set:letter) => ("one" "two")
 (c:string-split "a,b,,c," "," 'suffix) => ("a" "b" "" "c")
 (c:string-split "a::b::c" "::" 'infix 1) => ("a" "b::c")
 (list (c:string-split "ab" "") (c:string-split "" ",")) => (("a" "b") ())
 (list (string-join '("a" "b") "-" 'prefix) (string-join '() "-" 'suffix) (string-concatenate-reverse '("b" "a") "cd" 1))
 => ("-a-b" "" "abc")
 (list (string-map char-upcase "abc" 1) (string-map (lambda (a b) b) "ab" "cd") (string-upcase "straße" 4)) => ("BC" "cd" "SSE")
 (list (string-titlecase "hello wORLD") (string-reverse "abc" 1) (xsubstring "abc" -1 4)) => ("Hello World" "cb" "cabca")
 (list (string-filter char-numeric? "a1b2") (string-delete "a1b2" char-set:digit) (string-count "banana" #\a 2)) => ("12" "ab" 2)
 (list (string-prefix? "ab" "abc") (string-suffix-ci? "BC" "abc") (string-prefix-length "abx" "aby")) => (#t #t 2)
 (list (string< "abc" "abd") (string-ci= "aB" "xAb" 0 2 1) (string-compare "abc" "abx" list - +)) => (#t #t (2))
 (string-unfold-right null? car cdr '(#\a #\b) "!" (lambda (seed) "<")) => "<ba!"
 (string-fold-right cons '() "abc" 1) => (#\b #\c)
 (twice 1 #\z (lambda (s) (string-set! s 0 #\!)) (lambda (k) (string-tabulate (lambda (i) (let ((c (k i))) (if (char? c) c #\a))) 3)))
 => ("!aa" "aza")
 (string-index 'a #\b) !! "string-index: expected a string"
 (string-index "a" "b") !! "string-index: expected a character, a char-set or a predicate"
 (string-pad "abc" 2 #\a 2 1) !! "string-pad: start and end out of range for length 3"
 (string-take "abc" 4) !! "string-take: expected a count up to the string's length"
 (string-join '("a" b)) !! "string-join: expected a string"

 (char-set->string (char-set-xor (string->char-set "abc") (char-set #\d #\c))) => "abd"
 (map (lambda (c) (char-set-contains? char-set:letter c)) '(#\a #\1 #\λ #\x1f600)) => (#t #f #t #f)
 (char-set= char-set:upper-case (char-set-filter char-upper-case? (ucs-range->char-set 0 #x20000))) => #t
 (list (char-set-size char-set:full) (char-set-size (char-set-complement char-set:ascii))) => (1112064 1111936)
 (char-set->list (ucs-range->char-set #xd7ff #xe001)) => (#\xd7ff #\xe000)
 (list (char-set<= (char-set #\a) char-set:lower-case char-set:graphic) (char-set-every char-numeric? char-set:digit)) => (#t #t)
 (let* ((set (char-set #\a #\b #\x)) (next (lambda (cursor) (char-set-cursor-next set cursor))))
   (list (char-set-ref set (next (next (char-set-cursor set)))) (end-of-char-set? (next (next (next (char-set-cursor set)))))))
 => (#\x #t)
 (char-set-union char-set:digit "a") !! "char-set-union: expected a char-set")
(report)
