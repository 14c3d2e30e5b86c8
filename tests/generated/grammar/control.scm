;; Binding, branching, procedures, continuations and errors.

(rule T 8 (if $bool $T $T) (if $late $T $T))
(rule T 6 (let ((?x $kept-U)) (@with (U ?x) $T)) (let ((?x $kept-T)) (@with (T ?x) $statement $T))
  (begin $statement $T))
(rule T 2 (cond ($bool $T) ($bool $T) (else $T)) (case (modulo $int 5) ((0) $T) ((1 3) $T) (else $T)))

(rule T 2 (either (?x $bool $kept-U $kept-U) (@with (U ?x) $T)))

(rule statement 8 (when $bool $statement) (when $late $statement) (if $bool $statement $statement)
  (let ((?x $kept-U)) (@with (U ?x) $statement $statement)))

;; Many independent branches.
(base branch 1 (if (odd? (quotient (@variable counter) (@number 1 9))) $int (@number 0 9)) (if $bool 1 $int))
(rule int 2 (+ (@some 3 8 (@depth 0 $branch))))

;;; Procedures. A `proc` maps a kept integer to another. It has no loop and calls no other, so it may go anywhere.

(base proc 4 (lambda (?x) (@called 100000 (@with (int ?x) $kept-int))))
(base proc 1 abs - values)
(base kept-proc 1 $proc)

(rule proc 12
  (let ((?y $kept-int)) (lambda (?x) (@called 100000 (@with (int ?x int ?y) (clip (+ ?y $int))))))
  (let ((?n $kept-int)) (lambda (?x) (set! ?n (mix ?n ?x)) ?n))
  (lambda (?x) (@called 100000 (@with (int ?x) $statement $kept-int)))
  (lambda ?all (sum-list ?all))
  (case-lambda ((?x ?y) ?y) ((?x) (@called 100000 (@with (int ?x) $kept-int)))))

(rule int 8 (@within 800 ($proc $kept-int)))
(rule bool 1 (eq? $proc $proc))
(rule T 1 ((lambda (?x) (@with (U ?x) $T)) $kept-U)
  (let () (define ?x $kept-U) (define (?get) (@with (U ?x) $T)) (?get)))

;; A `function` is a top-level procedure of a counter and an integer.
(base call 1 (@within 130 ((@variable function) (@variable counter) $kept-int)))
(rule int 10 $call)
(rule statement 4
  (when $late (set! (@variable function) (lambda (?i ?x) (@called 100000 (@with (counter ?i int ?x) $kept-int))))))

(rule list 8 (@times 6 (map $proc $kept-list)) (@times 6 (map mix $kept-list $list))
  (map (lambda (?x) (@times 6 (@with (int ?x) $kept-int))) $kept-list))
(rule vector 4 (@times 6 (vector-map $proc $vector)))
(rule string 2 (@times 6 (string-map char-upcase $kept-string)))
(rule statement 3 (for-each (lambda (?x) (@times 6 (@with (int ?x) $statement))) $kept-list)
  (vector-for-each (lambda (?x) (@times 6 (@with (int ?x) $statement))) $vector))

(rule int 4 (apply + $int $list) (apply max 0 $list) (@within 800 (apply $proc (list $kept-int)))
  ((lambda (?x . ?rest) (@with (int ?x list ?rest) $int)) $kept-int (@some 0 3 $kept-int))
  (apply (case-lambda (() $int) ((?x) ?x) ((?x ?y) (- ?x ?y)) (?all (length ?all))) $list)
  ((if $late - +) $int $int))

;; Calls with very many arguments.
(base theme 1 (@declare wide on))
(rule int 10
  (@inside wide
    (@within 130
      (let ((?x $kept-int))
        (sum-list ((lambda ?all ?all) (@repeat 10 100 (+ ?x 1)) $kept-int (@repeat 10 100 (mix ?x 1))))))))

(rule T 2
  (call-with-values (lambda () (values $kept-int $kept-U)) (lambda (?x ?y) (@with (int ?x U ?y) $T)))
  (let-values (((?x . ?rest) (if $late (values $kept-int) (values 1 $kept-int)))) (@with (int ?x list ?rest) $T))
  (let-values (((?q ?r) (floor/ $kept-int $divisor))) (@with (int ?q) $T)))

(rule T 1 (force (delay $T)) (let ((?p (delay $T))) (when $bool (force ?p)) (force ?p)))

(rule int 3 ((@variable parameter)))
(rule T 2 (parameterize (((@variable parameter) $kept-int)) $T))

;;; Continuations. An `escape!` takes an integer. A `saved!` holds a continuation that is re-entered twice.

(rule int 3 (call/cc (lambda (?k) (@with (escape! ?k) (+ (if $late (?k $int) 1) $int)))))
(rule T 3 (if $late ((@variable escape!) $int) $T))
(rule T 1 (dynamic-wind (lambda () (note! 1)) (lambda () $T) (lambda () (note! 2))))

(base capture 1 (call/cc (lambda (?k) (when $late (set! (@variable saved!) ?k)) $int)))
(rule int 8 $capture)
(rule int 1
  (let ((?k #f) (?n 0))
    (@times 3 (@with (saved! ?k) (note! (+ $capture $int))))
    (set! ?n (+ ?n 1))
    (if (and ?k (< ?n 3)) (?k ?n) ?n)))

;; Under a `prompt!` a continuation is dropped or used once. Only one that was captured directly is used twice.
(base shifted 1
  (let ((?x $kept-int)) (shift ?k (?k ?x))) (let ((?x $kept-int)) (shift ?k (mix ?x (?k 1))))
  (let ((?x $kept-int)) (if $late (shift ?k ?x) ?x)))
(rule int 2
  (reset (@with (prompt! ?p) (+ $shifted $int)))
  (reset (let ((?x (shift ?k (mix (?k 1) (?k 2))))) (@within 400 (@called 800 (@with (int ?x) $int))))))
(rule int 6 (@inside prompt! $shifted))
(rule T 1 (call-site here ((lambda (?x) (@with (int ?x) $T)) $kept-int)))

;; A `delimiter!` is a prompt of the program's own. Whoever reinstates what was under it puts it back.
(base captured 1
  (let ((?p (@variable delimiter!)) (?x $kept-int)) (capture ?p (lambda (?k) (with-prompt ?p (reinstate ?k ?x)))))
  (let ((?p (@variable delimiter!)) (?x $kept-int)) (if $late (capture ?p digest-frames) ?x))
  (let ((?p (@variable delimiter!)) (?x $kept-int) (?y $kept-U))
    (mix ?x (call-site ?site
              (capture ?p (lambda (?k)
                            (match-cont ?k (?head ?tail)
                              ((?site ?x ?y) (with-prompt ?p (reinstate ?k (mix ?x (digest ?y))))))))))))
(rule int 2
  (let ((?p (make-prompt))) (with-prompt ?p (@with (delimiter! ?p) (+ $captured $int))))
  (let ((?p (make-prompt)))
    (with-prompt ?p
      (let ?down ((?n (@number 0 3)) (?x $kept-U))
        (if (= ?n 0)
            (capture ?p (lambda (?k)
                          (let ?walk ((?k ?k) (?sum 0))
                            (match-cont ?k (?head ?tail)
                              ((?site ?n ?x) (?walk ?tail (mix (reinstate ?head ?sum) (+ ?n (digest ?x)))))
                              (() ?sum)
                              (else (?walk ?tail ?sum))))))
            (mix ?n (call-site ?site (?down (- ?n 1) ?x))))))))
(rule int 6 $captured)

;;; Errors. Under a `catcher!` anything may fail. Under a `resumer!` a handler answers with an integer.

(base mistake 2 (raise $kept-int) (raise $any) (error "wrong" $kept-int $any))
(base risky 1
  (if $late $mistake $int) (+ 1 (if $late $any $int)) (car (if $late $any $ring)) (vector-ref $vector (if $late 9 2))
  (vector-ref $vector (- 3 (quotient (@variable counter) (@number 3 20))))
  ($division $int (- (@variable counter) (@number 5 40))) (point-y (if $late (make-cell 1) $point))
  (@within 800 ((if $late (quote one) $proc) 1)) ((if $late (lambda () 1) abs) $int)
  (exact (floor (if $late $odd-float 2.5))) (char->integer (string-ref $string (if $late -1 0))))
(base caught 1 (digest $risky))

(rule int 3
  (guard (?e (#t (digest ?e))) (@with (catcher! ?e) (+ $caught $int)))
  (guard (?e (#t (note! (digest ?e)) $int)) (guard (?e ((symbol? ?e) 1)) (@with (catcher! ?e) $caught)))
  (call/cc (lambda (?k)
             (with-exception-handler (lambda (?e) (?k (digest ?e))) (lambda () (@with (catcher! ?e) $caught))))))
(rule int 8 (@inside catcher! $caught))
(rule int 1
  (with-exception-handler (lambda (?e) (+ (digest ?e) (@called 100000 $int)))
                          (lambda () (@with (resumer! ?e) (+ (raise-continuable $int) $int)))))
(rule int 5 (@inside resumer! (raise-continuable $int)))
