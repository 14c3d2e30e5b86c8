;; Stores that a trace delays, to objects that have several names. The names come to mean other objects late in the
;; loop, and anything that reads memory may come between: calls, errors, continuations and other loops.

(define (store-digest x)
  (cond ((vector? x) (sum-list (map store-digest (vector->list x))))
        ((bytevector? x) (sum-list (map (lambda (at) (bytevector-u8-ref x at)) (quote (0 1 2 3 4 5)))))
        ((cell? x) (store-digest (cell-content x)))
        ((pair? x) (mix (store-digest (car x)) (store-digest (cdr x))))
        (else (digest x))))

(define (as-number x) (if (number? x) x (store-digest x)))
(define (code-for n) (if (even? n) (lambda (x) (+ x n)) (lambda (x) (- n x))))

;; An index below 6, and one that may be any distance from the two pointers.
(base offset 1 0 0 1 1 2 3)
(base place 3 $offset (+ (@variable pointer) (@number 0 2)) (+ (@variable pointer) (@number 0 1)))
(base place 1 (modulo (@variable counter) 6))
(base key 1 (quote a) (quote b) (quote c) 7 #\k)

(base loaded 4 (vector-ref (@variable row) $place))
(base loaded 2 (cell-content (@variable holder)) (car (@variable duo)) (cdr (@variable duo)) (@variable boxed))
(base loaded 1 (bytevector-u8-ref (@variable bytes) $place) (hash-table-ref/default (@variable names) $key 5))

(base stored 3 (@number -3 9) 0.5 (@variable counter) $loaded (* 0.25 (@variable counter)))
(base stored 3 (settle (+ (as-number $loaded) 1)) (settle (- (as-number $loaded) (as-number $loaded)))
  (* 0.5 (as-number $loaded)))
(base stored 1 (list (@variable counter)) (make-cell 1.5) (< (as-number $loaded) 2) (if $sometimes 2.5 3))
(base sometimes 1 (@late =) (@late >=) (odd? (@variable counter)))

(base access 6 (vector-set! (@variable row) $place $stored))
(base access 3 (set-cell-content! (@variable holder) $stored) (set-car! (@variable duo) $stored)
  (set-cdr! (@variable duo) $stored) (set! (@variable boxed) $stored))
(base access 2
  (let ((?at $place) (?byte (bytevector-u8-ref (@variable bytes) $place)))
    (bytevector-u8-set! (@variable bytes) ?at (modulo (+ ?byte (@number -2 3)) 256))))
(base access 4 (note! (store-digest $loaded)) (note! (digest $loaded)))
(base access 1
  (note! (if (eq? $loaded $loaded) 1 2))
  (let ((?new (list 1)))
    (vector-set! (@variable row) $place ?new)
    (set-car! ?new $key)
    (note! (if (eq? ?new $loaded) 1 2)))
  (note! (store-digest (vector-copy (@variable row))))
  (vector-fill! (@variable row) $stored 1 3)
  (bytevector-copy! (@variable bytes) 1 (@variable bytes) 2 4)
  (note! (string-length (number->string (as-number $loaded)))))
(base access 1 (hash-table-set! (@variable names) $key $stored) (when $sometimes (hash-table-delete! (@variable names) $key))
  (let ((?scope (make-hash-table eq?)))
    (@some 1 3 (hash-table-set! ?scope $key $stored))
    (note! (digest (hash-table-ref/default ?scope $key 0)))))

;; Fields that hold code, which a guest's trace folds.
(base access 2 (note! ((cell-content (@variable code)) 3)) (note! ((vector-ref (@variable codes) 1) 3)))
(base access 1
  (when (@late =) (set-cell-content! (@variable code) (code-for (@variable counter))))
  (when (@late =) (vector-set! (@variable codes) $offset (code-for (@variable counter))))
  (when (@late =) (vector-fill! (@variable codes) (code-for (@variable counter))))
  (when (@late =) (apply set-cell-content! (list (@variable code) (code-for 4)))))

(rule access 4 (if $sometimes (begin $access $access) $access) (when (< (as-number $loaded) 3) $access)
  (if $sometimes $access (begin $access (@some 0 1 (can-unroll)))))
(rule access 2
  (@times 3 (do ((?k 0 (+ ?k 1))) ((= ?k (modulo (@variable counter) 4))) $access (@some 0 1 (can-unroll))))
  (@times 3 (do ((?k 0 (+ ?k 1))) ((= ?k 3)) (@some 0 1 (can-start-loop (quote inner))) $access))
  (@times 3 (let ?down ((?k 3)) (when (> ?k 0) $access (?down (- ?k 1)) (note! ?k))))
  (guard (?e (#t (note! (store-digest $loaded)))) $access (when $sometimes (car (as-number $loaded))) $access)
  (call/cc (lambda (?k) $access (when $sometimes (?k 0)) $access))
  (begin $access (@depth 1 $statement) $access))

;; A loop that only counts in bytes.
(base access 1
  (@within 130
    (let ((?bytes (@variable bytes)) (?at $place))
      (define (?add! at n) (bytevector-u8-set! ?bytes at (modulo (+ (bytevector-u8-ref ?bytes at) n) 256)))
      (bytevector-u8-set! ?bytes ?at (modulo (@variable counter) 12))
      (let ?count ()
        (can-start-loop (quote ?count))
        (?add! ?at -1)
        (@some 0 2 (?add! (modulo (+ ?at (@number 1 5)) 6) (@number -3 5)))
        (unless (= (bytevector-u8-ref ?bytes ?at) 0) (?count))))))

(base pointer-step 1 0 0 0 (if $sometimes 1 0))
(base store-label 3 (can-start-loop (quote stores)))
(base store-label 1 (@nothing) (can-start-loop (quote stores) (@variable code))
  (can-start-loop (@variable row) (@variable codes)))

(base stores-loop 1
  (let* ((?first (make-vector 6 1)) (?second (if $bool ?first (make-vector 6 0.5))) (?holder (make-cell 2))
         (?duo (cons 1 2.5)) (?bytes (make-bytevector 6 3)) (?boxed 0.5) (?names (make-hash-table eq?))
         (?inner (make-cell (make-vector 6 2))))
    (let ?loop ((?i 0) (?row ?first) (?other ?second) (?near ?holder) (?pair ?duo) (?tape ?bytes) (?base 0) (?top 2))
      (@times @count
        (@with (counter ?i row ?first row ?row row ?other row (cell-content ?inner) holder ?holder holder ?near duo ?duo
                duo ?pair bytes ?bytes bytes ?tape boxed ?boxed names ?names pointer ?base pointer ?top)
          $store-label
          (cond ((< ?i @count)
                 (@depth 2 (@some 2 7 $access))
                 (@some 0 1 (when (@late =) (set-cell-content! ?inner ?row)))
                 (?loop (+ ?i 1)
                        (if (@late =) ?other ?row) (if (@late =) ?first ?other)
                        (if (@late =) (make-cell 1) ?near) (if (@late =) (cons 0 0) ?pair)
                        (if (@late =) (bytevector-copy ?tape) ?tape)
                        (modulo (+ ?base $pointer-step) 4) (modulo (+ ?top $pointer-step) 4)))
                (else (store-digest (vector ?first ?second ?row ?holder ?near ?duo ?pair ?bytes ?tape ?boxed ?inner)))))))))

(base section 6
  (@all (define ?code (make-cell (code-for 1)))
        (define ?codes (make-vector 4 (code-for 2)))
        (define (?run) (@with (code ?code codes ?codes) $stores-loop))
        (show (?run))
        (@some 0 1 (set-cell-content! ?code (code-for (@number 3 4))) (show (?run)))))
