;; `format`. The text is made whole before any of it goes to a port.
(define-library (srfi 48)
  (export format)
  (import (tracejit internal) (tracejit internal checks) (tracejit internal ports) (tracejit internal pretty))
  (begin
    (define (format first . rest)
      (cond ((string? first) (formatted first rest))
            ((or (null? rest) (not (or (boolean? first) (output-port? first)))) (expected 'format "a string" first))
            (first (%display (formatted (car rest) (cdr rest)) (if (eq? first #t) (current-output-port) first)))
            (else (formatted (car rest) (cdr rest)))))

    (define (formatted template objects)
      (let ((port (open-output-string)))
        (fill template objects port)
        (get-output-string port)))

    (define (fill template objects port)
      (check-string 'format template)
      (define (char-at at)
        (when (= at (string-length template)) (fail 'format "the string ends inside a directive" template))
        (string-ref template at))
      (define (digits-end at) (if (char<=? #\0 (char-at at) #\9) (digits-end (+ at 1)) at))
      (let loop ((at 0) (objects objects))
        (cond ((= at (string-length template))
               (unless (null? objects) (fail 'format "more objects than directives" template objects)))
              ((not (char=? (string-ref template at) #\~))
               (%write-char (string-ref template at) port)
               (loop (+ at 1) objects))
              ((memv (char-at (+ at 1)) '(#\0 #\1 #\2 #\3 #\4 #\5 #\6 #\7 #\8 #\9 #\, #\f #\F))
               (let* ((comma (digits-end (+ at 1)))
                      (end (if (char=? (char-at comma) #\,) (digits-end (+ comma 1)) comma)))
                 (unless (char-ci=? (char-at end) #\f) (unknown (substring template at (+ end 1))))
                 (%display (fixed (next-of objects template) (or (string->number (substring template (+ at 1) comma)) 0)
                                  (and (< comma end) (or (string->number (substring template (+ comma 1) end)) 0)))
                           port)
                 (loop (+ end 1) (cdr objects))))
              (else (loop (+ at 2) (obey (char-at (+ at 1)) objects template port))))))

    (define (unknown directive) (expected 'format "one of the directives that ~h lists" directive))

    (define (next-of objects template)
      (when (null? objects) (fail 'format "more directives than objects" template))
      (car objects))

    ;; Returns the objects that are left.
    (define (obey directive objects template port)
      (define (emit print)
        (print (next-of objects template) port)
        (cdr objects))
      (define (emit-number radix)
        (check 'format (number? (next-of objects template)) "a number" (car objects))
        (%display (number->string (car objects) radix) port)
        (cdr objects))
      (define (insert text) (%display text port) objects)
      (case (char-downcase directive)
        ((#\a) (emit %display))
        ((#\s) (emit %write))
        ((#\%) (insert #\newline))
        ((#\~) (insert #\~))
        ((#\d) (emit-number 10))
        ((#\x) (emit-number 16))
        ((#\o) (emit-number 8))
        ((#\b) (emit-number 2))
        ((#\w) (emit %write-shared))
        ((#\y) (emit pretty-print))
        ((#\c) (check 'format (char? (next-of objects template)) "a character" (car objects)) (emit %display))
        ((#\t) (insert #\tab))
        ((#\_) (insert #\space))
        ((#\h) (insert help))
        ((#\&) (let* ((text (get-output-string port)) (size (string-length text)))
                 (insert (if (and (> size 0) (char=? (string-ref text (- size 1)) #\newline)) "" #\newline))))
        ((#\? #\k)
         (let* ((inner (next-of objects template)) (arguments (next-of (cdr objects) template)))
           (check-list 'format arguments)
           (fill inner arguments port)
           (cddr objects)))
        (else (unknown (string #\~ directive)))))

    ;;; Fixed format

    (define (fixed x width places)
      (check 'format (or (number? x) (string? x)) "a number or a string" x)
      (let ((text (cond ((string? x) x)
                        ((not places) (without-plus (number->string x)))
                        ((real? x) (let ((plain (with-places (inexact x) places 1e21)))
                                     (if (< 0 width (string-length plain))
                                         (with-places (inexact x) places 1e10)
                                         plain)))
                        (else (let ((imaginary (with-places (inexact (imag-part x)) places 1e21)))
                                (string-append (with-places (inexact (real-part x)) places 1e21)
                                               (if (memv (string-ref imaginary 0) '(#\- #\+)) "" "+")
                                               imaginary "i"))))))
        (string-append (make-string (max 0 (- width (string-length text))) #\space) text)))

    (define (without-plus text)
      (let ((at (%string-search text "e+" 0 (string-length text))))
        (if at (string-append (substring text 0 (+ at 1)) (without-plus (substring text (+ at 2)))) text)))

    ;; It rounds the digits that `write` shows, to even. From `large` on it shows an exponent.
    (define (with-places x places large)
      (if (finite? x)
          (let* ((shown (string->number (string-append "#e" (number->string (abs x)))))
                 (exponent (if (< (abs x) large) 0 (- (string-length (number->string (round shown))) 1)))
                 (digits (number->string (round (* shown (expt 10 (- places exponent))))))
                 (digits (string-append (make-string (max 0 (- (+ places 1) (string-length digits))) #\0) digits))
                 (point (- (string-length digits) places)))
            (string-append (if (= (flsign-bit x) 1) "-" "") (substring digits 0 point) "." (substring digits point)
                           (if (zero? exponent) "" (string-append "e" (number->string exponent)))))
          (number->string x)))

    (define help
      "(format [destination] template object ...), where the destination is a port, #t for the current one, or #f
The text is Unicode, and a directive may be in either case.
~a     an object, as by display
~s     an object, as by write
~w     an object, as by write-shared
~y     an object, as by pretty-print
~d     a number in decimal
~x     a number in hexadecimal
~o     a number in octal
~b     a number in binary
~w,dF  a number or a string, padded to the width w, and with d decimals if that is given
~c     a character
~?     a template, and a list of the objects for it
~k     the same
~%     a newline
~&     a newline, unless the text so far ends in one
~t     a tab
~_     a space
~~     a tilde
~h     this help
")))
