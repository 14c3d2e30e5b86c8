;; Code that is compiled while the program runs. It appears where `evaluating` is in scope.

(define (evaluate form) (eval form (interaction-environment)))

(base theme 2 (@declare evaluating on))

;; Compiling costs as much as hundreds of iterations, so the innermost loops have none of it.
(rule T 4
  (@inside evaluating (@within 130 (evaluate (quote (@apart $T)))))
  (@inside evaluating (@within 130 (evaluate (list (quote quote) $T))))
  (@inside evaluating
    (@within 130
      ((evaluate (quote (lambda (?i ?x) (@apart (@with (counter ?i U ?x) $T))))) (@variable counter) $kept-U))))
(rule int 4
  (@inside evaluating (@within 130 (eval (list (quote $sum) $kept-int $kept-int) (environment (quote (scheme base))))))
  (@inside evaluating
    (@inside catcher!
      (@within 130
        ((evaluate (quote (lambda (?i) (@apart (@with (counter ?i catcher! ?i) $caught))))) (@variable counter)))))
  (@inside evaluating (@inside catcher! (@within 130 (evaluate (if $late (quote (if)) $kept-int))))))

(base top-level-form 1 $statement (define (@variable int) (@number 0 9)) (define (@variable U) $kept-U)
  (define ((@variable function) ?i ?x) (@called 100000 (@with (counter ?i int ?x) $kept-int)))
  (begin (define ?fresh $kept-int) (note! ?fresh))
  (begin (define-syntax ?twice (syntax-rules () ((_ form) (begin form form)))) (?twice (note! $kept-int))))

(base evaluation 2 (evaluate (quote (@apart $top-level-form))))
(base evaluation 1 (load (file-with (quote (@apart ((@some 1 3 $top-level-form)))))))
(rule statement 10 (@inside evaluating (@within 130 (when $sometimes $evaluation))))
(base work 2 (@inside evaluating (@within 130 (begin (when $sometimes $evaluation) $int))))

;; Hot code that was loaded, and whose traces outlive it.
(base section 4
  (@inside evaluating (show (evaluate (quote (@apart $hot)))))
  (@inside evaluating (load (file-with (quote (@apart ($top-level-form (show $hot))))))))
