;; Strings with cursors, which here are indices.
(define-library (srfi 130)
  (export
   reverse-list->string string->list/cursors string->vector/cursors string-any string-concatenate
   string-concatenate-reverse string-contains string-contains-right string-copy/cursors string-count
   string-cursor->index string-cursor-back string-cursor-diff string-cursor-end string-cursor-forward string-cursor-next
   string-cursor-prev string-cursor-start string-cursor<=? string-cursor<? string-cursor=? string-cursor>=?
   string-cursor>? string-cursor? string-drop string-drop-right string-every string-filter string-fold string-fold-right
   string-for-each-cursor string-index string-index->cursor string-index-right string-join string-null? string-pad
   string-pad-right string-prefix-length string-prefix? string-ref/cursor string-remove string-replace string-replicate
   string-reverse string-skip string-skip-right string-split string-suffix-length string-suffix? string-tabulate
   string-take string-take-right string-trim string-trim-both string-trim-right string-unfold string-unfold-right
   substring/cursors)
  (import (tracejit internal) (tracejit internal checks) (tracejit internal lists) (tracejit internal optionals)
          (tracejit internal strings))
  (begin
    ;;; Cursors

    (define (string-cursor? x) (and (exact-integer? x) (>= x 0)))

    (define-syntax check-cursor
      (syntax-rules () ((_ who x ...) (begin (check who (exact-integer? x) "a cursor" x) ...))))

    ;; A cursor may leave its string, as portable code lets it. Only using it there is an error.
    (define (moved who text cursor distance)
      (check-string who text)
      (check-cursor who cursor)
      (+ cursor distance))

    (define (string-cursor-start text) (moved 'string-cursor-start text 0 0))
    (define (string-cursor-end text) (moved 'string-cursor-end text 0 (size-of text)))
    (define (string-cursor-next text cursor) (moved 'string-cursor-next text cursor 1))
    (define (string-cursor-prev text cursor) (moved 'string-cursor-prev text cursor -1))
    (define (string-cursor->index text cursor) (and cursor (moved 'string-cursor->index text cursor 0)))
    (define (string-index->cursor text index) (moved 'string-index->cursor text index 0))

    (define (string-cursor-forward text cursor count)
      (check-count 'string-cursor-forward count)
      (moved 'string-cursor-forward text cursor count))

    (define (string-cursor-back text cursor count)
      (check-count 'string-cursor-back count)
      (moved 'string-cursor-back text cursor (- count)))

    (define (string-cursor-diff text start end)
      (- (moved 'string-cursor-diff text end 0) (moved 'string-cursor-diff text start 0)))

    (define-syntax define-comparison
      (syntax-rules ()
        ((_ name compare) (define (name a b) (check-cursor 'name a b) (compare a b)))))

    (define-comparison string-cursor=? =)
    (define-comparison string-cursor<? <)
    (define-comparison string-cursor>? >)
    (define-comparison string-cursor<=? <=)
    (define-comparison string-cursor>=? >=)

    (define (string-ref/cursor text cursor)
      (check-string 'string-ref/cursor text)
      (check-index 'string-ref/cursor cursor (string-length text))
      (string-ref text cursor))

    (define-on-span (substring/cursors text) (text start end) (substring text start end))
    (define-on-span (string-copy/cursors text) (text start end) (substring text start end))
    (define-on-span (string->list/cursors text) (text start end) (string->list text start end))
    (define-on-span (string->vector/cursors text) (text start end) (string->vector text start end))

    (define-on-span (string-for-each-cursor proc text) (text start end)
      (check-procedure 'string-for-each-cursor proc)
      (do ((at start (+ at 1))) ((= at end)) (proc at)))

    ;;; Searching

    (define-syntax define-search
      (syntax-rules ()
        ((_ name find wanted?)
         (define-on-span (name text criterion) (text start end)
           (check-criterion 'name criterion)
           (find text criterion wanted? start end)))))

    (define-search string-index find-forward #t)
    (define-search string-skip find-forward #f)
    (define-search string-index-right find-backward #t)
    (define-search string-skip-right find-backward #f)

    (define-on-spans (string-contains-right text pattern) (text start end) (pattern from to)
      (%string-search-backward text (search-span pattern from to) start end))

    (define-filter string-remove #f)

    (define-on-span (string-replicate text from to) (text start end)
      (replicated 'string-replicate text from to start end))

    ;;; Splitting

    ;; Without a delimiter, the pieces are what lies between runs of white space.
    (define-on-span (string-split text (delimiter #f) (grammar 'infix) (limit #f)) (text start end)
      (check 'string-split (memq grammar '(infix strict-infix prefix suffix)) "infix, strict-infix, prefix or suffix"
             grammar)
      (when limit (check-count 'string-split limit))
      (cond ((not delimiter) (words text start end))
            ((< start end)
             (let* ((pieces (reversed-pieces text delimiter (or limit -1) start end))
                    (pieces (reverse (if (eq? grammar 'suffix) (without-empty pieces) pieces))))
               (if (eq? grammar 'prefix) (without-empty pieces) pieces)))
            ((eq? grammar 'strict-infix) (expected 'string-split "a string that is not empty" text))
            (else '())))

    (define (without-empty pieces) (if (string-null? (car pieces)) (cdr pieces) pieces))

    (define (words text start end)
      (let loop ((at start) (found '()))
        (let ((from (find-forward text char-whitespace? #f at end)))
          (if (= from end)
              (reverse found)
              (let ((to (find-forward text char-whitespace? #t from end)))
                (loop to (cons (substring text from to) found)))))))

    (define (reversed-pieces text delimiter limit start end)
      (unless (string? delimiter) (check-criterion 'string-split delimiter))
      (let* ((width (if (string? delimiter) (string-length delimiter) 1))
             (delimiter (if (and (string? delimiter) (= width 1)) (string-ref delimiter 0) delimiter)))
        (let loop ((from start) (left limit) (pieces '()))
          (let ((to (cond ((eq? left 0) end)
                          ((not (string? delimiter)) (find-forward text delimiter #t from end))
                          ((= width 0) (+ from 1))
                          (else (or (%string-search text delimiter from end) end)))))
            (if (= to end)
                (cons (substring text from end) pieces)
                (loop (+ to width) (- left 1) (cons (substring text from to) pieces)))))))))
