(import (scheme base) (examples) (srfi 14) (srfi 115))

(define (found re text . range)
  (let ((match (apply regexp-search re text range)))
    (and match (regexp-match->list match))))

;; A long text, which a search reads only as far as it must.
(define (padded text) (string-append text (make-string 5000 #\.)))

(examples
 (found '(: ($ (+ alpha)) (? "=" ($ (+ num)))) "12 größe;") => ("größe" "größe" #f)
 (let ((m (regexp-search '(or (-> n "x") (: "λ" (-> n "y"))) "λλy")))
   (list (regexp-match-submatch m 'n) (regexp-match-submatch-start m 'n) (regexp-match-count m)))
 => ("y" 2 2)
 (list (regexp-matches? '(or "a" "ab") "ab") (regexp-matches? "a" "ab") (regexp-matches? "b" "abc" 1 2)) => (#t #f #t)
 (list (found '(: bos "b") "ab" 1) (found '(: "a" eol) "a\r\nb") (found '(: bow "b") "ab") (found 'word "-é_1-"))
 => (("b") ("a") #f ("é_1"))
 (list (found '(w/nocase "ÄK") "äk") (found '(w/nocase (~ ("a"))) "A") (found '(w/ascii (+ alpha)) "äb")) => (("äk") #f ("b"))
 (found `(+ (- ,char-set:letter ("aeiou") (/ "xz"))) "astray") => ("str")
 (list (found '(: "<" (*? any) ">") "<a><b>") (found '(** 2 3 "a") "aaaa")) => (("<a>") ("aaa"))
 (found '(: (look-behind "$") (+ num) (neg-look-ahead "%")) "1 $20") => ("20")
 (found '(: ($ alpha) (backref 1)) "abccd") => ("cc" "c")
 (regexp-extract 'grapheme "e\x301;\r\nx") => ("e\x301;" "\r\n" "x")
 (list (regexp-split '(* space) "a b ") (regexp-partition '(+ num) "1a2")) => (("a" "b" "") ("" "1" "a" "2"))
 (regexp-replace-all '(: ($ alpha) ($ num)) "a1 b2" '(2 "-" 1)) => "1-a 2-b"
 (list (regexp-replace "a" "banana" "o" 0 #f 1) (regexp-replace-all 'bol "a\nb" "> ")) => ("banona" "> a\n> b")
 (regexp-fold 'num (lambda (from m text all) (cons from all)) '() "a1b2c" (lambda (from m text all) (cons from all))) => (4 2 0)
 (map (lambda (re) (found re (padded "ab cd"))) '((+ alpha) (: "b" eow) (: alpha eos) (or (: "ab" eos) "a") (: "d" (= 2 any))))
 => (("ab") ("b") #f ("a") ("d.."))
 (regexp-matches? '(: (* (* "a")) "b") (make-string 5000 #\a)) => #f
 (let ((sre (list ': "a"))) (found sre "ab") (set-car! (cdr sre) "b") (found sre "ab")) => ("b")
 (let ((digit 'num)) (found (rx "a" ,digit) "a1")) => ("a1")
 (map valid-sre? '((+ any) (+ . any) (/ "z" "a") (backref 1) (= "a") nonsense)) => (#t #f #f #f #f #f)
 (regexp-search '(bad "a") "a") !! "regexp-search: expected a valid SRE"
 (regexp '(= 1000 (= 1000 (= 1000 "a")))) !! "regexp: the expression is too large"
 (regexp-search "a" 'a) !! "regexp-search: expected a string"
 (regexp-match-submatch (regexp-search "a" "a") 'name) !! "regexp-match-submatch: expected the name of a submatch")
(report)
