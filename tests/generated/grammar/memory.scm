;; Programs under a small heap. The runner passes a program's `heap-megabytes` as `--max-heap`.

(define (large-bytes) (* heap-megabytes 131072))

;;; Garbage that lives long enough to bring about major collections

(define ballast #f)
(define (churn) (set! ballast (make-vector (quotient (large-bytes) 16) 0)))

(base heap 24 (@nothing))
(base heap 12 (@all (define heap-megabytes 4) (@declare cramped on)))
(rule statement 3 (@inside cramped (@within 130 (when $sometimes (churn)))))

;;; Code that gets hot on small data and is then given large data. One turn makes more garbage than the heap may hold,
;;; but only a few objects are ever live, so no engine may run out of memory.

;; Nor may it take memory beyond the limit in silence. The runner compares the process's peak in these two files.
(define (watching-memory thunk)
  (define (copy-status name)
    (let ((status (call-with-input-file "/proc/self/status" (lambda (port) (read-string 2000 port)))))
      (call-with-output-file name (lambda (port) (write-string status port)))))
  (copy-status "status-before")
  (show (thunk))
  (copy-status "status-after"))

(define (list-of bytes) (make-list (quotient bytes 16) 1))
(define (vector-of bytes) (make-vector (quotient bytes 8) 1))
(define (string-of bytes) (make-string (quotient bytes 4) #\λ))
(define (bytevector-of bytes) (make-bytevector bytes 97))
(define (bignum-of bytes) (- (arithmetic-shift 1 (* bytes 8)) 12345))
(define (port-of bytes) (let ((port (open-output-string))) (write-string (string-of bytes) port) port))

(define (weigh data)
  (cond ((pair? data) (mix (length data) (car data)))
        ((vector? data) (mix (vector-length data) (vector-ref data 0)))
        ((string? data) (mix (string-length data) (char->integer (string-ref data 0))))
        ((bytevector? data) (mix (bytevector-length data) (bytevector-u8-ref data 0)))
        ((number? data) (modulo data 1000003))
        (else (weigh (get-output-string data)))))

;; A step makes a copy of `data` of about the same size. A `copy` does that with one quick primitive.
(base list-copy 1 (reverse data))
(base list-copy 1 (append data (list 2)) (list-copy data))
(base list-step 1 $list-copy $list-copy (vector->list (list->vector data)) (make-list (length data) 3)
  (cons 4 (reverse (cdr data))) (map - data) (apply list data) (apply (lambda ?all ?all) data)
  (let ?copy ((?l data)) (if (pair? ?l) (cons (car ?l) (?copy (cdr ?l))) ?l)) (if (pair? (reverse data)) data (list 5)))
(base vector-copy 1 (vector-copy data) (vector-append (vector 2) data) (make-vector (vector-length data) 3))
(base vector-step 1 $vector-copy $vector-copy (list->vector (vector->list data))
  (let ((?v (vector-copy data))) (vector-fill! ?v (list 6) 1) ?v))
(base string-copy 1 (string-copy data) (string-append "a" data) (substring data 1 (string-length data))
  (make-string (string-length data) #\b))
(base string-step 1 $string-copy $string-copy (utf8->string (string->utf8 data)) (vector->string (string->vector data))
  (read-line (open-input-string data)) (symbol->string (string->symbol data)) (string-downcase data))
(base bytevector-copy 1 (bytevector-copy data) (bytevector-append (bytevector 98) data)
  (make-bytevector (bytevector-length data) 99))
(base bytevector-step 1 $bytevector-copy $bytevector-copy
  (read-bytevector (bytevector-length data) (open-input-bytevector data)))
(base bignum-copy 1 ($sum data 3) (- data) (bitwise-not data) ($bitwise data -255) (quotient data 3)
  (arithmetic-shift data (@number -3 3)))
(base bignum-step 1 $bignum-copy $bignum-copy $bignum-copy (abs (- data)) (if (zero? (- data 1)) 7 data)
  (let-values (((whole rest) (floor/ data 5))) whole))
(base port-copy 1 (begin (note! (string-length (get-output-string data))) data))
(base port-step 1 $port-copy (begin (write-char (string-ref (get-output-string data) 0) data) data))
(base copy 1 (@make (@variable copy-rule)))
(base step 1 (@make (@variable step-rule)))

;; Enough steps in a row to fill the heap, enough copies to outgrow the process, or a step after each return.
(base turn 1
  (let* ((@repeat 9 14 (data $step))) (weigh data))
  (let* ((@some 9 14 (data $step))) (weigh data))
  (let* ((@some 5 7 (data $step)) (data (begin $statement (if $late data $step))) (@some 5 7 (data $step)))
    (weigh data))
  (weigh (let ?up ((?n (@number 9 14))) (if (= ?n 0) data (let ((data (?up (- ?n 1)))) $step)))))
(base turn 1 (let* ((@repeat 70 80 (data $copy))) (weigh data)))

(base large-section 1
  (@all (define (?run data ?count)
          (do ((?i 0 (+ ?i 1)) (?sum 0 (mix ?sum (@called 400 (@depth 1 (@with (counter ?i) $turn))))))
              ((= ?i ?count) ?sum)))
        (show (?run ((@variable maker) 400) (@number 15 40)))
        (watching-memory (lambda () (?run ((@variable maker) (large-bytes)) 1)))))

(base large-data 6 (@with (maker list-of copy-rule list-copy step-rule list-step) $large-section))
(base large-data 2 (@with (maker bignum-of copy-rule bignum-copy step-rule bignum-step) $large-section))
(base large-data 3
  (@with (maker vector-of copy-rule vector-copy step-rule vector-step) $large-section)
  (@with (maker string-of copy-rule string-copy step-rule string-step) $large-section)
  (@with (maker bytevector-of copy-rule bytevector-copy step-rule bytevector-step) $large-section)
  (@with (maker port-of copy-rule port-copy step-rule port-step) $large-section))

(base section 4 (@inside cramped $large-data))
