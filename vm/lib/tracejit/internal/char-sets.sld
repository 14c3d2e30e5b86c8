;; What sets of characters are made of.
;;
;; A set has a vector of *bounds*: the ascending code points at which membership begins and ends in turn. Those of a
;; class of Unicode are many, so they wait until it is used.
(define-library (tracejit internal char-sets)
  (export ascii-set bounds-of char-set? check-char-set class combine full-set has-char? make-char-set ranges->set
          ranges-of set-of-chars)
  (import (tracejit internal) (tracejit internal checks) (tracejit internal lists) (srfi 132))
  (begin
    ;; `bounds` may be a thunk that finds them. `flags` is #f, or has a byte for each ASCII character.
    (define-record-type char-set (new-char-set bounds flags)
      char-set?
      (bounds known-bounds set-bounds!)
      (flags known-flags set-flags!))

    (define (make-char-set bounds) (new-char-set bounds #f))

    (define-syntax check-char-set
      (syntax-rules ()
        ((_ who x ...) (begin (check who (char-set? x) "a char-set" x) ...))))

    (define full-set (make-char-set '#(0 #xd800 #xe000 #x110000)))
    (define ascii-set (make-char-set '#(0 128)))

    (define (bounds-of set)
      (unless (vector? (known-bounds set)) (set-bounds! set ((known-bounds set))))
      (known-bounds set))

    (define (has-char? set char)
      (let ((code (char->integer char)))
        (if (< code 128)
            (eq? 1 (bytevector-u8-ref (or (known-flags set) (note-flags! set)) code))
            (within? (bounds-of set) code))))

    (define (note-flags! set)
      (let ((bounds (bounds-of set)) (flags (make-bytevector 128 0)))
        (do ((at 0 (+ at 2))) ((or (= at (vector-length bounds)) (>= (vector-ref bounds at) 128)))
          (do ((code (vector-ref bounds at) (+ code 1))) ((>= code (min 128 (vector-ref bounds (+ at 1)))))
            (bytevector-u8-set! flags code 1)))
        (set-flags! set flags)
        flags))

    (define (within? bounds code)
      (let search ((low 0) (high (vector-length bounds)))
        (if (= low high)
            (odd? low)
            (let ((middle (quotient (+ low high) 2)))
              (if (<= (vector-ref bounds middle) code) (search (+ middle 1) high) (search low middle))))))

    ;; The set of the characters for which (keep? in-a? in-b?) holds. It must not hold of two falses.
    (define (combine keep? a b)
      (make-char-set (merge-bounds keep? (bounds-of a) (bounds-of b))))

    (define (merge-bounds keep? a b)
      (define (bound bounds at) (if (< at (vector-length bounds)) (vector-ref bounds at) #x110001))
      (let loop ((i 0) (j 0) (inside? #f) (found '()))
        (let ((code (min (bound a i) (bound b j))))
          (if (> code #x110000)
              (list->vector (reverse found))
              (let* ((i (if (= code (bound a i)) (+ i 1) i))
                     (j (if (= code (bound b j)) (+ j 1) j))
                     (kept? (keep? (odd? i) (odd? j))))
                (loop i j kept? (if (eq? kept? inside?) found (cons code found))))))))

    ;; In the order of `CLASSES` in `runtime/build.rs`.
    (define class-names '(lower upper title letter digit punctuation symbol whitespace blank mark assigned))

    ;; The union of the classes with these names.
    (define (class . names)
      (define (bounds name) (%char-class (- (length class-names) (length (memq name class-names)))))
      (make-char-set
       (lambda ()
         (do ((names (cdr names) (cdr names))
              (all (bounds (car names)) (merge-bounds (lambda (a b) (or a b)) all (bounds (car names)))))
             ((null? names) all)))))

    ;; A range is a pair of its first code point and the one after its last.
    (define (ranges-of set)
      (let ((bounds (bounds-of set)))
        (do ((at (- (vector-length bounds) 2) (- at 2))
             (ranges '() (cons (cons (vector-ref bounds at) (vector-ref bounds (+ at 1))) ranges)))
            ((< at 0) ranges))))

    ;; The ranges may overlap, and may take in code points that are no characters.
    (define (ranges->set ranges)
      (let loop ((ranges (list-sort (lambda (a b) (< (car a) (car b))) ranges)) (found '()))
        (if (null? ranges)
            (combine (lambda (a b) (and a b)) (make-char-set (list->vector (reverse found))) full-set)
            (let ((start (min (caar ranges) #x110000)) (end (min (cdar ranges) #x110000)))
              (loop (cdr ranges)
                    (cond ((>= start end) found)
                          ((and (pair? found) (<= start (car found))) (cons (max end (car found)) (cdr found)))
                          (else (cons end (cons start found)))))))))

    (define (set-of-chars who chars)
      (check-list who chars)
      (ranges->set (map (lambda (char)
                          (check who (char? char) "a character" char)
                          (cons (char->integer char) (+ (char->integer char) 1)))
                        chars)))))
