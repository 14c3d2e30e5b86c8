;; Objects: making, reading, changing, aliasing and comparing them.

(base statement 6 (note! $int) (set! (@variable U) $kept-U) (set! (@variable int) $kept-int))

;;; Lists of integers

(base list 4 (list $kept-int $kept-int) (quote ((@some 0 5 (@number -5 30)))))
(base kept-list 1 (trim $list))

(rule list 14 (cons $kept-int $list) (list $kept-int $kept-int $kept-int)
  (let ((?l $list)) (if (pair? ?l) (cdr ?l) ?l)))
(rule list 6 (reverse $list) (append $list $list) (list-copy $list) (vector->list $vector) (or (memv $int $list) $list)
  (quasiquote (1 (unquote $kept-int) (unquote-splicing $list))))
(rule int 6 (first-or $list $int) (length $list) (@times 4 (sum-list $list)) (car (cons $int $U)) (cdr (cons $U $int))
  (cond ((assv (modulo $int 4) (quote ((0 . 5) (1 . 6) (3 . 7)))) => cdr) (else $int)))
(rule int 3
  (let ((?l (map (lambda (?x) (cons (modulo ?x 3) ?x)) $list))) (cond ((assv 1 ?l) => cdr) (else -1)))
  (let* ((?l (list (cons (if $bool 'a 'b) $kept-int) (cons 'a 2) (cons 'b 3))) (?e (assq 'a ?l)))
    (set-car! ?e 'b)
    (set-cdr! (assq 'b ?l) $kept-int)
    (+ (cdr ?e) (if (assoc 'a ?l) 1 0))))
(rule bool 4 (null? $list) (pair? $list) (equal? $list $list) (eq? $list $list))
(rule statement 3 (let ((?l $list)) (when (pair? ?l) (set-car! ?l $kept-int)))
  (let ((?l (cons 0 $list))) (list-set! ?l (- (length ?l) 1) $kept-int) (note! (sum-list ?l))))

;;; Vectors of at least four integers, and of four numbers

(base index 1 0 1 2 3 (modulo $int 4) (bitwise-and $int 3))
(base vector 4 (vector $kept-int 1 $kept-int 3) (make-vector (@number 4 9) $kept-int)
  (quote #((@some 4 6 (@number -5 30)))))
(base kept-vector 1 $vector)
(base floats 4 (make-vector 4 $float) (vector $float $kept-number 0.5 2.0))
(base kept-floats 1 $floats)

(rule vector 8 (vector-copy $vector) (list->vector (list 0 $kept-int 2 $kept-int)))
(rule int 8 (vector-ref $vector $index) (vector-ref $vector $index) (vector-length $vector)
  (let ((?v $vector)) (vector-ref ?v (modulo $int (vector-length ?v)))))
(rule number 8 (vector-ref $floats $index))
(rule bool 2 (eq? $vector $vector) (equal? $vector $vector))
(rule statement 8 (vector-set! $vector $index $kept-int) (vector-set! $floats $index $kept-number))
(rule statement 1 (vector-fill! $vector $kept-int) (vector-copy! $vector 1 $vector 0 3))
(rule int 1
  (let ((?b (make-bytevector 4 (@number 0 255))))
    (bytevector-u8-set! ?b $index (modulo $int 256))
    (bytevector-u8-ref ?b $index)))

;;; Strings that are not empty, and characters

(base string 4 "abc" "tracing" "aλb" (make-string 3 $char))
(base kept-string 1 (shorten $string))
(base char 4 #\a #\Z #\7 #\λ)
(base kept-char 1 $char)

(rule string 16 (string-append $string $string) (string $char $char) (string-copy $string) (number->string $kept-int)
  (let ((?port (open-output-string)))
    (write-char $char ?port)
    (write $kept-int ?port)
    (get-output-string ?port)))
(rule char 16 (let ((?s $string)) (string-ref ?s (modulo $int (string-length ?s)))) (char-upcase $char)
  (integer->char (+ 48 (modulo $int 900))) (read-char (open-input-string $string)))
(rule int 3 (string-length $string) (char->integer $char)
  (let ((?out (open-output-bytevector)))
    (write-u8 (modulo $int 256) ?out)
    (write-u8 (modulo $int 256) ?out)
    (let* ((?in (open-input-bytevector (get-output-bytevector ?out))) (?first (read-u8 ?in)))
      (- (peek-u8 ?in) ?first))))
(rule bool 3 (string=? $string $string) (string<? $string $string) (eq? $string $string) (char<? $char $char)
  (char=? $char $char) (char-alphabetic? $char))
(rule statement 2 (string-set! $string 0 $char))

;;; Records

(base point 4 (make-point $kept-int $kept-int $kept-number))
(base kept-point 1 $point)

(rule point 10 (let ((?p $point)) (make-point (point-y ?p) (clip (+ (point-x ?p) $int)) (point-weight ?p))))
(rule int 6 (point-x $point) (point-y $point))
(rule number 6 (point-weight $point))
(rule bool 2 (eq? $point $point))
(rule statement 5 (set-point-y! $point $kept-int) (set-point-weight! $point $kept-number))
(rule T 1 (cell-content (make-cell $T)) (vector-ref (vector $U $T) 1)
  (let ((?c (make-cell $T))) (when $late (set-cell-content! ?c $T)) (cell-content ?c)))

;;; Rings: pairs whose cdrs end in a cycle

(base ring 4 (make-ring $kept-int))
(base kept-ring 1 $ring)

(rule ring 16 (cdr $ring) (cons $kept-int $ring)
  (let* ((?a (list $kept-int)) (?b (cons $kept-int ?a))) (set-cdr! ?a ?b) ?a))
(rule int 2 (car $ring) (cadr $ring))
(rule bool 2 (eq? $ring $ring) (let ((?r $ring)) (eq? ?r (cddr ?r))))
(rule statement 2 (set-cdr! $ring $ring) (set-car! $ring $kept-int))

;;; Values of any type

(base any 4 $kept-int $float (quote one) (quote three) (quote ()) #f $kept-list $kept-string $vector $point $char)
(base kept-any 1 $any)
(base type-test 1 pair? null? number? exact-integer? vector? string? symbol? boolean? char? point? procedure? not)

(rule any 16 (if $late $any $kept-int) (if $late $any $any) (if $late $proc $any))
(rule bool 4 ($type-test $any) ($type-test $U) (eqv? $any (quote one)) (and $any #t))
(rule int 2 (let ((?x $any)) (if (exact-integer? ?x) (+ ?x 1) 0)))

;;; A read, a write through what may be an alias, and the read again

(rule int 4
  (let* ((?a $vector) (?b (if $late ?a $vector)) (?old (vector-ref ?a 1)))
    (vector-set! ?b $index $kept-int)
    (mix ?old (vector-ref ?a 1)))
  (let* ((?a $point) (?b (if $late ?a $point)))
    (set-point-y! ?a $kept-int)
    (set-point-y! ?b $kept-int)
    (point-y ?a))
  (let* ((?a $ring) (?b (if $late ?a (cdr $ring))) (?old (car ?a)))
    (set-car! ?b $kept-int)
    (- (car ?a) ?old)))

;;; Short-lived objects that escape late, and are changed and compared afterwards

(rule statement 6
  (let ((?x $kept-U))
    (@with (U ?x) (when $late (set! (@variable U) ?x)) $statement (note! (digest ?x))))
  (let ((?p (make-point $kept-int 0 $float)))
    (when $late (set! (@variable point) ?p))
    (set-point-y! ?p $kept-int)
    (note! (if (eq? ?p (@variable point)) (point-y (@variable point)) 1)))
  (let* ((?pair (cons $kept-int #f)) (?vector (vector ?pair ?pair $float)) (?cell (make-cell ?vector)))
    (set-cdr! ?pair ?vector)
    (when $late
      (show (list ?pair (eq? (vector-ref ?vector 0) (vector-ref ?vector 1)) (eq? (cell-content ?cell) (cdr ?pair)))))
    (note! (car (vector-ref (cell-content ?cell) 1)))))

(rule statement 2 (when $late (show $kept-U)))
