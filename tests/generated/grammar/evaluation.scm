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

;; Hot code that was compiled for built-in procedures, which get other meanings between its runs or in one of them.
(base rebinding 1
  (define (lcm ?a ?b) (modulo (+ ?a ?b (@number 0 9)) 97))
  (set! lcm max)
  (define (exact-integer? ?a) (and (odd? ?a) ?a))
  (define (floor-remainder ?a ?b) (call/cc (lambda (?k) (?k (- ?b ?a))))))
(base rebound 1
  (lcm (modulo $kept-int 50) 6)
  (floor-remainder $kept-int 7)
  (if (exact-integer? $kept-int) $kept-int 3)
  (if (not (exact-integer? $kept-int)) 4 $kept-int))
(base section 8
  (@inside evaluating
    (begin
      (evaluate
        (quote (@apart (define (?run)
                         (do ((?i 0 (+ ?i 1))
                              (?sum 0 (@times @count
                                        (@depth 2
                                          (@with (counter ?i)
                                            (begin (when (= ?i @count) (evaluate (quote $rebinding)))
                                                   (mix (mix (mix ?sum $rebound) $work) $rebound)))))))
                             ((> ?i (* 2 @count)) ?sum))))))
      (show (evaluate (quote (?run))))
      (@some 0 1 (@inside updating (update (quote ($rebinding (@some 0 1 (raise 1)))))))
      (evaluate (quote $rebinding))
      (show (evaluate (quote (?run)))))))
