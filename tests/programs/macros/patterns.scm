;; The patterns and templates of syntax-case, which are also values at run time.
(import (scheme base) (scheme write) (srfi 211 syntax-case))

(define (show x) (write (syntax->datum x)) (newline))
(define-syntax failure
  (syntax-rules ()
    ((_ expression) (show (guard (e (#t (cons (error-object-message e) (error-object-irritants e)))) expression)))))

(show (syntax-case '(1 (a b) (c) () 2 . 3) () ((x (y ...) ... z . end) #'(x (y ... ...) ((x y) ...) ... z end))))
(show (syntax-case '#(1 2 3) () (#(a b ...) #'#(b ... a))))
(show (syntax-case '(1 "s" #\c #u8(1)) () ((2 . _) 'two) ((1 "s" #\c #u8(1)) 'same)))
(show (syntax-case '(4 5) () ((a b) (odd? #'a) 'first) ((a b) (odd? #'b) 'second)))
(show (syntax-case #'(else =>) (else =>) ((=> _) 'swapped) ((else =>) 'literals)))
(show (with-syntax (((a ...) '(1 2)) (b 3)) #'((a b) ... (... ...))))
(show #`(1 #,(+ 1 1) #,@(list 3 4) #(#,5) . #,6))
(show #`(a #`(b #,(c #,(+ 1 2)))))
(show (list (identifier? #'x) (identifier? 'x) (symbol? #'x) (bound-identifier=? #'x #'x) (free-identifier=? #'x #'y)))
(show (apply bound-identifier=? (generate-temporaries '(a a))))
(write #'(x 1))
(newline)
(failure (syntax-case '(1 2) () ((a) 'one)))
(failure (with-syntax (((a ...) '(1 2)) ((b ...) '(3))) #'((a b) ...)))
(failure (syntax-violation #f "bad part" #'(whole part) #'part))
(failure (datum->syntax 5 'x))
