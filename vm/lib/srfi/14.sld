;; Sets of characters. They never change, so each linear-update procedure is its pure twin.
(define-library (srfi 14)
  (export
   ->char-set char-set char-set->list char-set->string char-set-adjoin char-set-any char-set-complement
   char-set-contains? char-set-copy char-set-count char-set-cursor char-set-cursor-next char-set-delete
   char-set-diff+intersection char-set-diff+intersection! char-set-difference char-set-every char-set-filter
   char-set-fold char-set-for-each char-set-hash char-set-intersection char-set-map char-set-ref char-set-size
   char-set-unfold char-set-union char-set-xor char-set<= char-set= char-set? end-of-char-set? list->char-set
   string->char-set ucs-range->char-set
   char-set:blank char-set:digit char-set:empty char-set:graphic char-set:hex-digit char-set:iso-control
   char-set:letter char-set:letter+digit char-set:lower-case char-set:printing char-set:punctuation char-set:symbol
   char-set:title-case char-set:upper-case char-set:whitespace
   (rename ascii-set char-set:ascii) (rename full-set char-set:full)
   (rename char-set-adjoin char-set-adjoin!) (rename char-set-complement char-set-complement!)
   (rename char-set-delete char-set-delete!) (rename char-set-difference char-set-difference!)
   (rename char-set-filter char-set-filter!) (rename char-set-intersection char-set-intersection!)
   (rename char-set-unfold char-set-unfold!) (rename char-set-union char-set-union!) (rename char-set-xor char-set-xor!)
   (rename list->char-set list->char-set!) (rename string->char-set string->char-set!)
   (rename ucs-range->char-set ucs-range->char-set!))
  (import (tracejit internal) (tracejit core) (tracejit internal char-sets) (tracejit internal checks)
          (tracejit internal lists) (tracejit internal optionals) (tracejit internal walk))
  (begin
    (define char-set:empty (make-char-set '#()))
    (define char-set:hex-digit (make-char-set '#(48 58 65 71 97 103)))
    (define char-set:iso-control (make-char-set '#(0 32 127 160)))
    (define char-set:lower-case (class 'lower))
    (define char-set:upper-case (class 'upper))
    (define char-set:title-case (class 'title))
    (define char-set:letter (class 'letter))
    (define char-set:digit (class 'digit))
    (define char-set:punctuation (class 'punctuation))
    (define char-set:symbol (class 'symbol))
    (define char-set:whitespace (class 'whitespace))
    (define char-set:blank (class 'blank))
    (define char-set:letter+digit (class 'letter 'digit))
    (define char-set:graphic (class 'letter 'digit 'punctuation 'symbol))
    (define char-set:printing (class 'letter 'digit 'punctuation 'symbol 'whitespace))

    ;;; Algebra

    (define (either? a b) (or a b))
    (define (both? a b) (and a b))
    (define (only-first? a b) (and a (not b)))
    (define (different? a b) (not (eq? a b)))

    (define (combine-all who keep? first sets)
      (check-char-set who first)
      (if (null? sets)
          first
          (begin (check-char-set who (car sets))
                 (combine-all who keep? (combine keep? first (car sets)) (cdr sets)))))

    (define (char-set-union . sets) (combine-all 'char-set-union either? char-set:empty sets))
    (define (char-set-intersection . sets) (combine-all 'char-set-intersection both? full-set sets))
    (define (char-set-xor . sets) (combine-all 'char-set-xor different? char-set:empty sets))
    (define (char-set-difference set . sets) (combine-all 'char-set-difference only-first? set sets))
    (define (char-set-complement set) (combine-all 'char-set-complement only-first? full-set (list set)))

    (define (char-set-diff+intersection set . sets)
      (let ((rest (combine-all 'char-set-diff+intersection only-first? set sets)))
        (values rest (combine only-first? set rest))))

    (define (char-set-diff+intersection! set other . sets) (apply char-set-diff+intersection set other sets))

    (define (with-chars who set chars) (combine-all who either? set (list (set-of-chars who chars))))

    (define (char-set-adjoin set . chars) (with-chars 'char-set-adjoin set chars))

    (define (char-set-delete set . chars)
      (combine-all 'char-set-delete only-first? set (list (set-of-chars 'char-set-delete chars))))

    ;;; Comparing

    (define (check-all who sets) (for-each (lambda (set) (check-char-set who set)) sets))

    (define (char-set= . sets)
      (check-all 'char-set= sets)
      (chain? (lambda (a b) (equal? (bounds-of a) (bounds-of b))) sets))

    (define (char-set<= . sets)
      (check-all 'char-set<= sets)
      (chain? (lambda (a b) (zero? (vector-length (bounds-of (combine only-first? a b))))) sets))

    (define/optional (char-set-hash set (bound 0))
      (check-char-set 'char-set-hash set)
      (check-count 'char-set-hash bound)
      (let ((hash (%equal-hash (bounds-of set))))
        (if (zero? bound) hash (remainder hash bound))))

    ;;; Going through a set. A cursor is the list of the ranges that are left.

    (define (char-set-cursor set)
      (check-char-set 'char-set-cursor set)
      (ranges-of set))

    (define (end-of-char-set? cursor) (null? cursor))

    (define (check-cursor who cursor)
      (check who (and (pair? cursor) (pair? (car cursor))) "a cursor that is not at the end" cursor))

    (define (char-set-ref set cursor)
      (check-cursor 'char-set-ref cursor)
      (integer->char (caar cursor)))

    (define (char-set-cursor-next set cursor)
      (check-cursor 'char-set-cursor-next cursor)
      (let ((next (+ (caar cursor) 1)) (end (cdar cursor)))
        (if (= next end) (cdr cursor) (cons (cons next end) (cdr cursor)))))

    ;; Evaluates `step` for each character for as long as it calls (next value), and `result` after the last.
    (define-syntax each-char
      (syntax-rules ()
        ((_ who proc next (char set) (variable initial) step result)
         (begin
           (check-procedure who proc)
           (check-char-set who set)
           (let ((bounds (bounds-of set)))
             (let loop ((at 0) (code 0) (end 0) (variable initial))
               (cond ((< code end)
                      (let ((char (integer->char code)))
                        (let-syntax ((next (syntax-rules () ((_ value) (loop at (+ code 1) end value))))) step)))
                     ((= at (vector-length bounds)) result)
                     (else (loop (+ at 2) (vector-ref bounds at) (vector-ref bounds (+ at 1)) variable)))))))))

    (define (char-set-fold kons knil set)
      (each-char 'char-set-fold kons next (char set) (result knil) (next (kons char result)) result))

    (define (char-set-for-each proc set)
      (each-char 'char-set-for-each proc next (char set) (nothing (if #f #f))
        (begin (proc char) (next nothing)) nothing))

    (define (char-set-count pred set)
      (each-char 'char-set-count pred next (char set) (count 0) (next (if (pred char) (+ count 1) count)) count))

    (define (char-set-any pred set)
      (each-char 'char-set-any pred next (char set) (none #f) (or (pred char) (next none)) none))

    (define (char-set-every pred set)
      (each-char 'char-set-every pred next (char set) (last #t) (let ((last (pred char))) (and last (next last))) last))

    (define (char-set-map proc set)
      (each-char 'char-set-map proc next (char set) (chars '())
                 (next (cons (proc char) chars))
                 (set-of-chars 'char-set-map chars)))

    (define/optional (char-set-filter pred set (base char-set:empty))
      (each-char 'char-set-filter pred next (char set) (ranges '())
                 (let ((code (char->integer char)))
                   (next (cond ((not (pred char)) ranges)
                               ((and (pair? ranges) (= (cdar ranges) code))
                                (cons (cons (caar ranges) (+ code 1)) (cdr ranges)))
                               (else (cons (cons code (+ code 1)) ranges)))))
                 (combine-all 'char-set-filter either? base (list (ranges->set ranges)))))

    (define (listed who set)
      (each-char who cons next (char set) (chars '()) (next (cons char chars)) (reverse chars)))

    (define (char-set->list set) (listed 'char-set->list set))
    (define (char-set->string set) (list->string (listed 'char-set->string set)))

    (define (char-set-size set)
      (check-char-set 'char-set-size set)
      (apply + (map (lambda (range) (- (cdr range) (car range))) (ranges-of set))))

    (define (char-set-contains? set char)
      (check-char-set 'char-set-contains? set)
      (check 'char-set-contains? (char? char) "a character" char)
      (has-char? set char))

    ;;; Making one

    (define (char-set . chars) (set-of-chars 'char-set chars))

    (define (char-set-copy set)
      (check-char-set 'char-set-copy set)
      (make-char-set (bounds-of set)))

    (define/optional (list->char-set chars (base char-set:empty)) (with-chars 'list->char-set base chars))

    (define/optional (string->char-set text (base char-set:empty))
      (check-string 'string->char-set text)
      (with-chars 'string->char-set base (string->list text)))

    (define/optional (char-set-unfold stop? mapper successor seed (base char-set:empty))
      (check-procedure 'char-set-unfold stop? mapper successor)
      (let loop ((seed seed) (chars '()))
        (if (stop? seed)
            (with-chars 'char-set-unfold base chars)
            (let ((char (mapper seed))) (loop (successor seed) (cons char chars))))))

    (define/optional (ucs-range->char-set lower upper (strict? #f) (base char-set:empty))
      (check-count 'ucs-range->char-set lower upper)
      (check 'ucs-range->char-set (<= lower upper (if strict? #x110000 upper)) "a range of code points"
             (list lower upper))
      (combine-all 'ucs-range->char-set either? base (list (ranges->set (list (cons lower upper))))))

    (define (->char-set x)
      (cond ((char-set? x) x)
            ((char? x) (char-set x))
            ((string? x) (string->char-set x))
            (else (expected '->char-set "a char-set, a character or a string" x))))))
