;; What is the same as what: NaNs, symbols and record types that are made in loops, and the keys of hash tables.

;;; NaNs. Which sign and payload an operation gives is up to the processor and to the order of its operands.

(base nan 2 +nan.0 (- +nan.0) (/ 0.0 0.0) (- +inf.0 +inf.0))
(base nan 1 (if $late +nan.0 (- +nan.0)) (if $late $float +nan.0))
(rule nan 1 ($sum $nan $nan) ($sum $nan $float) (/ $nan $nan) (- $nan) (abs $nan) (max $nan $float) ($rounding $nan))

(rule float 1 $nan)
(rule bool 3 (eqv? $nan $nan) (eq? $nan $nan) (eqv? $float $float) (equal? (list $nan) (list $nan))
  (equal? $floats $floats) (eqv? (make-rectangular $nan 1.0) (make-rectangular $nan 1.0)))
(rule int 2 (length (or (memv $nan (list 1.0 $nan $float)) (quote ())))
  (cond ((assv $nan (list (cons $nan 1) (cons +nan.0 2))) => cdr) (else 3))
  (case $nan ((+nan.0) $int) ((0.0 -0.0) 1) (else 2)))

;;; Symbols that nothing else refers to

(define (symbol-for n) (string->symbol (string-append "s" (number->string n))))
(define (number-in symbol) (string->number (string-copy (symbol->string symbol) 1)))

(base symbol 1 (symbol-for $kept-int) (symbol-for (modulo $int 3)) (symbol-for checksum) (quote s1))

(base definition 1 (@all (define-elidable (?name n) (symbol-for n)) (@declare namer ?name)))
(base symbol 2 ((@variable namer) (@number 3 5)) ((@variable namer) (promote (modulo $int 3))))

(rule any 4 $symbol)
(rule bool 1 (eq? $symbol $symbol) (eq? $any $symbol))
(rule int 2 (let ((?s $symbol)) $statement (number-in ?s)) (case $symbol ((s0) $int) ((s1 s2) 1) (else 2))
  (number-in (promote $symbol)))
(rule proc 2 (let ((?s $symbol)) (lambda (?x) (if (eq? ?s (symbol-for ?x)) 1 (number-in ?s)))))

;;; Record types of which each evaluation makes another

(define (make-wrapper)
  (define-record-type wrapper (wrap content) wrapped? (content unwrap))
  (lambda (x) (if (wrapped? x) (unwrap x) (wrap x))))

(rule T 1
  (let ()
    (define-record-type ?box (?make ?content) ?box? (?content ?get ?put!))
    (let ((?b (?make $T)))
      $statement
      (when (or $late (?box? $any)) (?put! ?b $T))
      (?get ?b))))
(rule int 1
  (let* ((?a (make-wrapper)) (?wrapped (?a $kept-int)))
    $statement
    (digest ((if $late (make-wrapper) ?a) ?wrapped))))
(rule any 2 ((make-wrapper) $kept-int))
(rule proc 2
  (let* ((?a (make-wrapper)) (?wrapped (?a $kept-int)))
    (lambda (?x) (mix (?a ?wrapped) (digest ((make-wrapper) ?wrapped))))))

;;; Hash tables. No key that is compared by its content ever changes.

(base theme 2 (@all (define ?table (make-hash-table $equivalence)) (@declare table ?table)))
(base equivalence 1 eqv? equal?)
(base key 1 $nan $nan $float (modulo $int 7) $kept-int $symbol $char (list $nan) (@variable point))

(rule statement 10 (hash-table-set! (@variable table) $key $kept-int) (hash-table-delete! (@variable table) $key)
  (hash-table-update!/default (@variable table) $key (lambda (?x) (mix ?x 1)) 0))
(rule int 10 (hash-table-ref/default (@variable table) $key $int) (hash-table-size (@variable table)))
(base observation 1 (show (sum-list (hash-table-values (@variable table)))))
