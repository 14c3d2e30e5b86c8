;; The characters and the atoms of a JSON text.

;; `source` is a port or a generator, for which `ahead` is #f or what it gave last. `count` is how many characters of
;; this text have been taken.
(define-record-type <scanner> (new-scanner who source ahead count limit)
  scanner?
  (who scanner-who)
  (source scanner-source)
  (ahead scanner-ahead set-scanner-ahead!)
  (count scanner-count set-scanner-count!)
  (limit scanner-limit))

(define (make-scanner who source)
  (check who (or (procedure? source) (and (input-port? source) (textual-port? source)))
         "a textual input port or a generator" source)
  (new-scanner who source #f 0 (exact (floor (min (json-number-of-character-limit) 1e18)))))

(define (malformed in message . irritants)
  (apply invalid (scanner-who in) (string-append message " at character " (number->string (scanner-count in)))
         irritants))

(define (peek in)
  (let ((source (scanner-source in)))
    (cond ((not (procedure? source)) (%peek-char source))
          ((scanner-ahead in))
          (else (let ((char (source)))
                  (check (scanner-who in) (or (char? char) (eof-object? char)) "a character from the generator" char)
                  (set-scanner-ahead! in char)
                  char)))))

(define (next! in)
  (if (procedure? (scanner-source in)) (set-scanner-ahead! in #f) (%read-char (scanner-source in))))

;; The separator of a sequence's texts ends one too.
(define (take! in)
  (let ((char (peek in)))
    (when (or (eof-object? char) (eq? char #\x1e)) (malformed in "the text ends too soon"))
    (next! in)
    (set-scanner-count! in (+ (scanner-count in) 1))
    (when (> (scanner-count in) (scanner-limit in)) (malformed in "the text passes the limit on characters"))
    char))

;; The next character that is no white space, which stays.
(define (peek-token in)
  (let ((char (peek in)))
    (case char
      ((#\space #\newline #\tab #\return) (take! in) (peek-token in))
      (else char))))

(define (expect! in wanted)
  (let ((char (take! in)))
    (unless (eq? char wanted) (malformed in (string-append "expected `" (string wanted) "`") char))))

(define (take-if! in wanted) (and (eq? (peek-token in) wanted) (take! in)))

;; A string, a number, a boolean or `null`.
(define (scan-atom in)
  (define (word text value) (string-for-each (lambda (char) (expect! in char)) text) value)
  (case (peek-token in)
    ((#\") (scan-string in))
    ((#\t) (word "true" #t))
    ((#\f) (word "false" #f))
    ((#\n) (word "null" 'null))
    (else (scan-number in))))

(define (digit? char) (and (char? char) (char<=? #\0 char #\9)))

;; Each step passes on the characters so far, the last first.
(define (scan-number in)
  (define (optional choices chars) (if (memv (peek in) choices) (cons (take! in) chars) chars))
  (define (digits chars)
    (let ((first (take! in)))
      (unless (digit? first) (malformed in (if (null? chars) "expected a value" "expected a digit") first))
      (do ((chars (cons first chars) (cons (take! in) chars))) ((not (digit? (peek in))) chars))))
  (let* ((chars (optional '(#\-) '()))
         (chars (if (eq? (peek in) #\0) (cons (take! in) chars) (digits chars)))
         (chars (if (eq? (peek in) #\.) (digits (cons (take! in) chars)) chars))
         (chars (if (memv (peek in) '(#\e #\E)) (digits (optional '(#\+ #\-) (cons (take! in) chars))) chars)))
    (unless (or (eof-object? (peek in)) (memv (peek in) '(#\, #\] #\} #\space #\newline #\tab #\return #\x1e)))
      (malformed in "a number is followed by this" (peek in)))
    (let ((number (string->number (list->string (reverse chars)))))
      (if (and number (finite? number)) number (malformed in "a number is too large")))))

(define (scan-string in)
  (expect! in #\")
  (let loop ((chars '()))
    (let ((char (take! in)))
      (cond ((eq? char #\") (list->string (reverse chars)))
            ((eq? char #\\) (loop (cons (scan-escape in) chars)))
            ((char<? char #\space) (malformed in "a string has a control character" char))
            (else (loop (cons char chars)))))))

(define (scan-escape in)
  (define (code-unit)
    (do ((left 4 (- left 1))
         (unit 0 (let ((char (take! in)))
                   (+ (* unit 16) (or (string->number (string char) 16) (malformed in "expected a hex digit" char))))))
        ((zero? left) unit)))
  (let ((char (take! in)))
    (case char
      ((#\" #\\ #\/) char)
      ((#\b) #\backspace)
      ((#\f) #\x0c)
      ((#\n) #\newline)
      ((#\r) #\return)
      ((#\t) #\tab)
      ((#\u) (let ((high (code-unit)))
               (if (<= #xd800 high #xdfff)
                   (let ((low (begin (expect! in #\\) (expect! in #\u) (code-unit))))
                     (unless (and (< high #xdc00) (<= #xdc00 low #xdfff)) (malformed in "a surrogate has no partner"))
                     (integer->char (+ #x10000 (* (- high #xd800) #x400) (- low #xdc00))))
                   (integer->char high))))
      (else (malformed in "unknown escape" char)))))
