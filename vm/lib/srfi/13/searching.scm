;; Searching for characters and for strings.

(define-syntax define-searches
  (syntax-rules ()
    ((_ forward backward wanted?)
     (begin
       (define-on-span (forward text criterion) (text start end)
         (check-criterion 'forward criterion)
         (let ((at (find-forward text criterion wanted? start end)))
           (and (< at end) at)))
       (define-on-span (backward text criterion) (text start end)
         (check-criterion 'backward criterion)
         (let ((after (find-backward text criterion wanted? start end)))
           (and (> after start) (- after 1))))))))

(define-searches string-index string-index-right #t)
(define-searches string-skip string-skip-right #f)

(define graphic (class 'letter 'digit 'punctuation 'symbol))

(define-on-span (string-tokenize text (criterion graphic)) (text start end)
  (check-criterion 'string-tokenize criterion)
  (let loop ((at start) (tokens '()))
    (let ((from (find-forward text criterion #t at end)))
      (if (= from end)
          (reverse tokens)
          (let ((to (find-forward text criterion #f from end)))
            (loop to (cons (substring text from to) tokens)))))))

(define-on-spans (string-contains-ci text pattern) (text start end) (pattern from to)
  (if (= from to)
      start
      (let ((state (string-kmp-partial-search pattern (make-kmp-restart-vector pattern same-ci? from to) text 0
                                              same-ci? from start end)))
        (and (< state 0) (- (- state) (- to from))))))

;;; The method of Knuth, Morris and Pratt

(define-on-span (make-kmp-restart-vector pattern (same? char=?)) (pattern start end)
  (check-procedure 'make-kmp-restart-vector same?)
  (let ((restarts (make-vector (- end start) -1)))
    ;; `border` is the length of the longest proper prefix that also ends just before `at`.
    (let loop ((at 1) (border 0))
      (when (< at (vector-length restarts))
        (let ((char (string-ref pattern (+ start at))))
          (vector-set! restarts at (if (same? char (string-ref pattern (+ start border)))
                                       (vector-ref restarts border)
                                       border))
          (loop (+ at 1) (kmp-step pattern restarts char border same? start)))))
    restarts))

(define (kmp-step pattern restarts char matched same? start)
  (check-vector 'kmp-step restarts)
  (check-index 'kmp-step matched (vector-length restarts))
  (let loop ((matched matched))
    (cond ((< matched 0) 0)
          ((same? char (string-ref pattern (+ start matched))) (+ matched 1))
          (else (loop (vector-ref restarts matched))))))

(define-on-span (string-kmp-partial-search pattern restarts text matched (same? char=?) (from 0)) (text start end)
  (check-string 'string-kmp-partial-search pattern)
  (check-vector 'string-kmp-partial-search restarts)
  (check-count 'string-kmp-partial-search matched from)
  (let loop ((at start) (matched matched))
    (cond ((= matched (vector-length restarts)) (- at))
          ((= at end) matched)
          (else (loop (+ at 1) (kmp-step pattern restarts (string-ref text at) matched same? from))))))
