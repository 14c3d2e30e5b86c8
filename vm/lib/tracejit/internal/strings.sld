;; What SRFI 13 and SRFI 130 have in common. A cursor is an index.
;;
;; A *criterion* is a character, a char-set or a predicate.
(define-library (tracejit internal strings)
  (export
   reverse-list->string string-any string-concatenate string-concatenate-reverse string-contains string-count
   string-drop string-drop-right string-every string-filter string-fold string-fold-right string-join string-null?
   string-pad string-pad-right string-prefix-length string-prefix? string-replace string-reverse string-suffix-length
   string-suffix? string-tabulate string-take string-take-right string-trim string-trim-both string-trim-right
   string-unfold string-unfold-right
   ;; For the two libraries
   check-criterion check-span common-prefix common-suffix define-filter define-on-span define-on-spans find-backward
   find-forward replicated search-span size-of)
  (import (tracejit internal) (tracejit core) (tracejit internal char-sets) (tracejit internal checks)
          (tracejit internal indexed) (tracejit internal lists) (tracejit internal optionals))
  (begin
    (define (size-of x) (if (string? x) (string-length x) 0))

    (define-syntax check-span
      (syntax-rules ()
        ((_ who text start end) (begin (check-string who text) (check-range who start end (string-length text))))))

    ;; (define-on-span (name parameter ...) (text start end) body ...)
    ;; Defines a procedure that takes an optional start and end in `text`, which is one of its parameters.
    (define-syntax define-on-span
      (syntax-rules ()
        ((_ (name parameter ...) (text start end) body ...)
         (define/optional (name parameter ... (start 0) (end (size-of text)))
           (check-span 'name text start end)
           body ...))))

    (define-syntax define-on-spans
      (syntax-rules ()
        ((_ (name parameter ...) (a a-start a-end) (b b-start b-end) body ...)
         (define/optional (name parameter ... (a-start 0) (a-end (size-of a)) (b-start 0) (b-end (size-of b)))
           (check-span 'name a a-start a-end)
           (check-span 'name b b-start b-end)
           body ...))))

    ;;; Criteria

    (define-syntax check-criterion
      (syntax-rules ()
        ((_ who x) (check who (or (char? x) (procedure? x) (char-set? x)) "a character, a char-set or a predicate" x))))

    (define-syntax meets?
      (syntax-rules ()
        ((_ criterion char)
         (cond ((char? criterion) (eq? criterion char))
               ((procedure? criterion) (criterion char))
               (else (has-char? criterion char))))))

    ;; The index of the first character for which meeting the criterion is `wanted?`, or else `end`. These loops are
    ;; macros, so that each procedure has its own for the tracer to specialise.
    (define-syntax find-forward
      (syntax-rules ()
        ((_ text criterion wanted? start end)
         (let loop ((at start))
           (if (or (= at end) (if (meets? criterion (string-ref text at)) wanted? (not wanted?)))
               at
               (loop (+ at 1)))))))

    ;; The index after the last such character, or else `start`.
    (define-syntax find-backward
      (syntax-rules ()
        ((_ text criterion wanted? start end)
         (let loop ((at end))
           (if (or (= at start) (if (meets? criterion (string-ref text (- at 1))) wanted? (not wanted?)))
               at
               (loop (- at 1)))))))

    (define-on-span (string-any criterion text) (text start end)
      (check-criterion 'string-any criterion)
      (let loop ((at start))
        (and (< at end) (or (meets? criterion (string-ref text at)) (loop (+ at 1))))))

    (define-on-span (string-every criterion text) (text start end)
      (check-criterion 'string-every criterion)
      (let loop ((at start) (last #t))
        (if (and last (< at end)) (loop (+ at 1) (meets? criterion (string-ref text at))) last)))

    (define-on-span (string-count text criterion) (text start end)
      (check-criterion 'string-count criterion)
      (do ((at start (+ at 1)) (count 0 (if (meets? criterion (string-ref text at)) (+ count 1) count)))
          ((= at end) count)))

    ;; The string may also come first, as it did in drafts of SRFI 13 and does in some implementations.
    (define-syntax define-filter
      (syntax-rules ()
        ((_ name wanted?)
         (define/optional (name criterion text (start 0) (end (max (size-of text) (size-of criterion))))
           (if (and (string? criterion) (not (string? text)))
               (name text criterion start end)
               (begin
                 (check-span 'name text start end)
                 (check-criterion 'name criterion)
                 (do ((at start (+ at 1))
                      (kept '() (let ((char (string-ref text at)))
                                  (if (if (meets? criterion char) wanted? (not wanted?)) (cons char kept) kept))))
                     ((= at end) (list->string (reverse kept))))))))))

    (define-filter string-filter #t)

    (define-on-span (string-trim text (criterion char-whitespace?)) (text start end)
      (check-criterion 'string-trim criterion)
      (substring text (find-forward text criterion #f start end) end))

    (define-on-span (string-trim-right text (criterion char-whitespace?)) (text start end)
      (check-criterion 'string-trim-right criterion)
      (substring text start (find-backward text criterion #f start end)))

    (define-on-span (string-trim-both text (criterion char-whitespace?)) (text start end)
      (check-criterion 'string-trim-both criterion)
      (let ((start (find-forward text criterion #f start end)))
        (substring text start (find-backward text criterion #f start end))))

    ;;; Making strings

    (define (string-null? text)
      (check-string 'string-null? text)
      (zero? (string-length text)))

    (define (string-tabulate proc size)
      (check-procedure 'string-tabulate proc)
      (check-count 'string-tabulate size)
      (vector->string
       (collect-slots (at size)
         (let ((char (proc at)))
           (check 'string-tabulate (char? char) "a character from the procedure" char)
           char))))

    (define (reverse-list->string chars)
      (check-list 'reverse-list->string chars)
      (for-each (lambda (char) (check 'reverse-list->string (char? char) "a character" char)) chars)
      (list->string (reverse chars)))

    ;; Passes the characters, the last first, and the final string to `finish`.
    (define (unfolded who stop? mapper successor seed base make-final finish)
      (check-procedure who stop? mapper successor make-final)
      (check-string who base)
      (let loop ((seed seed) (chars '()))
        (if (stop? seed)
            (let ((final (make-final seed)))
              (check-string who final)
              (finish chars final))
            (let ((char (mapper seed)))
              (check who (char? char) "a character from the procedure" char)
              (loop (successor seed) (cons char chars))))))

    (define/optional (string-unfold stop? mapper successor seed (base "") (make-final (lambda (seed) "")))
      (unfolded 'string-unfold stop? mapper successor seed base make-final
                (lambda (chars final) (string-append base (list->string (reverse chars)) final))))

    (define/optional (string-unfold-right stop? mapper successor seed (base "") (make-final (lambda (seed) "")))
      (unfolded 'string-unfold-right stop? mapper successor seed base make-final
                (lambda (chars final) (string-append final (list->string chars) base))))

    (define (joined who parts delimiter)
      (check-list who parts)
      (do ((rest parts (cdr rest))) ((null? rest) (%string-join parts delimiter))
        (check-string who (car rest))))

    (define (string-concatenate parts) (joined 'string-concatenate parts ""))

    (define/optional (string-concatenate-reverse parts (final "") (end (size-of final)))
      (check-list 'string-concatenate-reverse parts)
      (check-span 'string-concatenate-reverse final 0 end)
      (joined 'string-concatenate-reverse (reverse (cons (substring final 0 end) parts)) ""))

    (define/optional (string-join parts (delimiter " ") (grammar 'infix))
      (check-string 'string-join delimiter)
      (let ((text (joined 'string-join parts delimiter)))
        (case grammar
          ((infix) text)
          ((strict-infix) (if (null? parts) (expected 'string-join "at least one string" parts) text))
          ((prefix) (if (null? parts) text (string-append delimiter text)))
          ((suffix) (if (null? parts) text (string-append text delimiter)))
          (else (expected 'string-join "infix, strict-infix, prefix or suffix" grammar)))))

    (define-syntax define-cut
      (syntax-rules ()
        ((_ (name count size) start end)
         (define (name text count)
           (check-string 'name text)
           (let ((size (string-length text)))
             (check 'name (and (exact-integer? count) (<= 0 count size)) "a count up to the string's length" count)
             (substring text start end))))))

    (define-cut (string-take count size) 0 count)
    (define-cut (string-drop count size) count size)
    (define-cut (string-take-right count size) (- size count) size)
    (define-cut (string-drop-right count size) 0 (- size count))

    (define (padding who size char)
      (check-count who size)
      (check who (char? char) "a character" char)
      (make-string size char))

    (define-on-span (string-pad text size (char #\space)) (text start end)
      (let* ((padded (padding 'string-pad size char)) (kept (min size (- end start))))
        (string-copy! padded (- size kept) text (- end kept) end)
        padded))

    (define-on-span (string-pad-right text size (char #\space)) (text start end)
      (let ((padded (padding 'string-pad-right size char)))
        (string-copy! padded 0 text start (min end (+ start size)))
        padded))

    (define-on-span (string-reverse text) (text start end)
      (let ((reversed (make-string (- end start))))
        (do ((from start (+ from 1))) ((= from end) reversed)
          (string-set! reversed (- end from 1) (string-ref text from)))))

    (define-on-span (string-replace text other from to) (other start end)
      (check-span 'string-replace text from to)
      (string-append (substring text 0 from) (substring other start end) (substring text to)))

    ;; The part from `from` to `to` of the span, were that repeated without end in both directions.
    (define (replicated who text from to start end)
      (check who (and (exact-integer? from) (exact-integer? to) (<= from to)) "a range of indices" (list from to))
      (check who (or (< start end) (= from to)) "at least one character to repeat" text)
      (let ((made (make-string (- to from))))
        (do ((at 0 (+ at 1))) ((= at (string-length made)) made)
          (string-set! made at (string-ref text (+ start (modulo (+ from at) (- end start))))))))

    ;;; Folds

    (define-on-span (string-fold kons knil text) (text start end)
      (check-procedure 'string-fold kons)
      (do ((at start (+ at 1)) (result knil (kons (string-ref text at) result))) ((= at end) result)))

    (define-on-span (string-fold-right kons knil text) (text start end)
      (check-procedure 'string-fold-right kons)
      (do ((at end (- at 1)) (result knil (kons (string-ref text (- at 1)) result))) ((= at start) result)))

    ;;; Two strings

    (define-syntax common-prefix
      (syntax-rules ()
        ((_ same? a a-start a-end b b-start b-end)
         (let ((most (min (- a-end a-start) (- b-end b-start))))
           (do ((n 0 (+ n 1)))
               ((or (= n most) (not (same? (string-ref a (+ a-start n)) (string-ref b (+ b-start n))))) n))))))

    (define-syntax common-suffix
      (syntax-rules ()
        ((_ same? a a-start a-end b b-start b-end)
         (let ((most (min (- a-end a-start) (- b-end b-start))))
           (do ((n 0 (+ n 1)))
               ((or (= n most) (not (same? (string-ref a (- a-end n 1)) (string-ref b (- b-end n 1))))) n))))))

    (define-on-spans (string-prefix-length a b) (a i j) (b k l) (common-prefix char=? a i j b k l))
    (define-on-spans (string-suffix-length a b) (a i j) (b k l) (common-suffix char=? a i j b k l))
    (define-on-spans (string-prefix? a b) (a i j) (b k l) (= (- j i) (common-prefix char=? a i j b k l)))
    (define-on-spans (string-suffix? a b) (a i j) (b k l) (= (- j i) (common-suffix char=? a i j b k l)))

    ;; The span as a string, which may be `text` itself.
    (define (search-span text start end)
      (if (= (- end start) (string-length text)) text (substring text start end)))

    (define-on-spans (string-contains text pattern) (text start end) (pattern from to)
      (%string-search text (search-span pattern from to) start end))))
