;; Procedures that make a string of another, or change one in place.

(define-on-span (substring/shared text) (text start end) (substring text start end))

(define-filter string-delete #f)

;; What follows the first string is more strings, or else a start and an end.
(define-syntax define-walker
  (syntax-rules ()
    ((_ name standard)
     (define name
       (case-lambda
         ((proc text) (standard proc text))
         ((proc text other . more)
          (if (string? other)
              (apply standard proc text other more)
              (let-string-start+end (start end) 'name text (cons other more)
                (standard proc (substring text start end))))))))))

(define-walker string-map standard-string-map)
(define-walker string-for-each standard-string-for-each)

(define-on-span (string-map! proc text) (text start end)
  (check-procedure 'string-map! proc)
  (do ((at start (+ at 1))) ((= at end))
    (let ((char (proc (string-ref text at))))
      (check 'string-map! (char? char) "a character from the procedure" char)
      (string-set! text at char))))

(define-on-span (string-for-each-index proc text) (text start end)
  (check-procedure 'string-for-each-index proc)
  (do ((at start (+ at 1))) ((= at end)) (proc at)))

(define-on-span (string-reverse! text) (text start end) (string-copy! text start (string-reverse text start end)))

(define-on-span (string-upcase text) (text start end) (standard-string-upcase (search-span text start end)))
(define-on-span (string-downcase text) (text start end) (standard-string-downcase (search-span text start end)))
(define-on-span (string-upcase! text) (text start end) (string-map! char-upcase text start end))
(define-on-span (string-downcase! text) (text start end) (string-map! char-downcase text start end))

(define-on-span (string-titlecase! text) (text start end)
  (let loop ((at start) (in-word? #f))
    (when (< at end)
      (let ((char (string-ref text at)))
        (string-set! text at (if in-word? (char-downcase char) (char-upcase char)))
        (loop (+ at 1) (or (char-lower-case? char) (char-upper-case? char)))))))

(define-on-span (string-titlecase text) (text start end)
  (let ((copy (substring text start end)))
    (string-titlecase! copy)
    copy))

;; Without `to`, the result is as long as the span.
(define (repeated who text from to start end)
  (replicated who text from (or to (and (exact-integer? from) (+ from (- end start)))) start end))

(define-on-span (xsubstring text from (to #f)) (text start end) (repeated 'xsubstring text from to start end))

(define-on-span (string-xcopy! target at text from (to #f)) (text start end)
  (let ((made (repeated 'string-xcopy! text from to start end)))
    (check-span 'string-xcopy! target at (and (exact-integer? at) (+ at (string-length made))))
    (string-copy! target at made)))
