;; A program defines variables and procedures, runs a few hot sections, and after printing `finale` may fail.

(base program 1
  (@depth 0
    $heap $global-int (@some 2 5 $global) (@some 1 2 $theme) (@some 1 3 $definition)
    (@some 1 2 $section (@some 0 1 $redefinition))
    (@some 3 3 $observation)
    (show checksum)
    (show (quote finale))
    $finale))

;; A theme lets a program use constructs that are too costly for all programs to have.
(base theme 30 (@nothing))

(base global-int 1 (@all (define ?n (@number 0 9)) (@declare int ?n)))
(base global 1 (@all (define ?g $kept-U) (@declare U ?g)))

(base function-body 3 (clip $work))
(base function-body 1 (clip $loop))
(base definition 4
  (@all (define (?f ?i ?x) (@called 130 (@depth 2 (@with (counter ?i int ?x) $function-body)))) (@declare function ?f)))
(base definition 1
  (@all (define (?f ?i ?x)
          (if (= (modulo ?i 4) 0)
              ?x
              (mix (?f (- ?i 1) ?x) (@called 400 (@depth 2 (@with (counter ?i int ?x) $int))))))
        (@declare function ?f)))
(base definition 1
  (@all (define ?p (make-parameter 1 (@some 0 1 clip))) (@declare parameter ?p)))

(base redefinition 1 $statement
  (define ((@variable function) ?i ?x) (@called 100000 (@depth 1 (@with (counter ?i int ?x) $kept-int))))
  (define (@variable int) (@number 0 9)))
(base observation 1 (show (@variable U)) (show (@variable int)))

(base hot 1 (@depth 2 $loop) (@depth 3 $loop) (@depth 3 $loop) (@depth 4 $loop))

(base section 6 (show $hot) (let ((?x $kept-U)) (@with (U ?x) (show $hot) (show ?x))))
(base section 2 (show $guest))

;; Long enough for the compile thread to deliver code while it runs.
(base section 1 (do ((?round 0 (+ ?round 1))) ((= ?round 20)) (note! (@called 7 (@depth 2 $loop)))))

;; The same code runs again after the world has changed.
(base section 3
  (@all (define (?run ?x) (@with (U ?x) $hot))
        (show (?run $kept-U))
        $redefinition
        (show (?run $kept-U))))

(base section 1
  (let ((?k #f) (?n 0))
    (show (@with (saved! ?k)
            (do ((?i 0 (+ ?i 1))
                 (?sum 0 (@times @count (@depth 2 (@with (counter ?i) (mix (mix ?sum $capture) $work))))))
                ((= ?i @count) ?sum))))
    (set! ?n (+ ?n 1))
    (when (and ?k (< ?n 3)) (?k ?n))))
(base section 1
  (show (guard (?e (#t (digest ?e))) (@with (catcher! ?e) $hot)))
  (show (call/cc (lambda (?k) (@with (escape! ?k) $hot))))
  (show (reset (@with (prompt! ?p) $hot))))

(base finale 4 (newline))
(base finale 1
  (@all (define (?fail ?i) (@called 130 (@depth 1 (@with (counter ?i catcher! ?i) (+ 1 $caught)))))
        (define (?call ?i) (list (?fail ?i)))
        (do ((?i 0 (+ ?i 1))) ((= ?i 60)) (note! (car (?call ?i))))))
