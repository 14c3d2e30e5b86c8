;; What programs start with. Whatever a program stores in a variable or an object is a `kept-` value, whose size these
;; procedures bound, so nothing grows from one iteration to the next.

(types int int int int float float number number bool list list vector floats string char point point ring proc any)

(define-library (tally)
  (export tally)
  (import (scheme base))
  (begin (define total 0)
         (define (tally n) (set! total (modulo (+ total n) 1009)) total)))

(import (scheme base) (scheme case-lambda) (scheme char) (scheme inexact) (scheme lazy) (scheme write)
        (only (srfi 151) arithmetic-shift bitwise-and bitwise-ior bitwise-not bitwise-xor)
        (tracejit control) (tracejit hints))
(import (only (scheme complex) make-rectangular))
(import (only (scheme eval) environment eval))
(import (only (scheme file) call-with-input-file call-with-output-file))
(import (only (scheme load) load))
(import (only (scheme repl) interaction-environment))
(import (only (srfi 69) hash-table-delete! hash-table-ref/default hash-table-set! hash-table-size
              hash-table-update!/default hash-table-values make-hash-table))
(import (only (tally) tally))
(import (only (tracejit unroll) can-unroll))
(import (only (tracejit update) apply-update update-error?))

(define-record-type point (make-point x y weight) point?
  (x point-x) (y point-y set-point-y!) (weight point-weight set-point-weight!))

(define-record-type cell (make-cell content) cell? (content cell-content set-cell-content!))

(define-syntax either
  (syntax-rules ()
    ((_ (x test first second) body) (let ((next (lambda (x) body))) (if test (next first) (next second))))))

(define checksum 0)

(define (mix a b) (modulo (+ (* a 31) b) 1000003))
(define (note! n) (set! checksum (mix checksum n)))
(define (show x) (write x) (newline))
(define (clip n) (if (< -73786976294838206464 n 73786976294838206464) n (remainder n 1000003)))
(define (settle x) (cond ((exact-integer? x) (clip x)) ((exact? x) (inexact x)) (else x)))
(define (trim items) (if (> (length items) 8) (list-tail items (- (length items) 3)) items))
(define (shorten text) (if (> (string-length text) 8) (substring text 2 5) text))
(define (first-or items default) (if (pair? items) (car items) default))
(define (sum-list items) (if (null? items) 0 (mix (sum-list (cdr items)) (car items))))
(define (nonzero n) (if (eqv? n 0) 7 n))
(define (make-ring n) (let ((ring (list n))) (set-cdr! ring ring) ring))

(define (digest-real x)
  (cond ((nan? x) 1)
        ((infinite? x) (if (> x 0) 2 3))
        ((eqv? x -0.0) 4)
        ((exact? x) (floor (* x 3)))
        ((< -1e12 x 1e12) (+ 5 (exact (round (* x 4096.0)))))
        (else (if (> x 0) 6 7))))

;; An integer that depends on the type and on part of the content of any value.
(define (digest x)
  (cond ((number? x) (digest-real x))
        ((pair? x) (mix 8 (digest (car x))))
        ((vector? x) (mix (vector-length x) (digest (vector-ref x 1))))
        ((string? x) (mix (string-length x) (char->integer (string-ref x 0))))
        ((char? x) (char->integer x))
        ((symbol? x) (string-length (symbol->string x)))
        ((point? x) (mix (point-x x) (mix (point-y x) (digest-real (point-weight x)))))
        ((error-object? x) (mix (digest (error-object-message x)) (length (error-object-irritants x))))
        ((procedure? x) 9)
        (else (if x 10 11))))

(define (digest-frames k)
  (sum-list (map (lambda (frame) (mix (digest (cdr (assq 'label frame))) (length (assq 'variables frame))))
                 (continuation-frames k))))

(define files (quote ()))

;; The name of a file that holds `forms`. It is written the first time.
(define (file-with forms)
  (unless (assq forms files)
    (let ((name (string-append "forms-" (number->string (length files)) ".scm")))
      (call-with-output-file name (lambda (port) (for-each (lambda (form) (write form port) (newline port)) forms)))
      (set! files (cons (cons forms name) files))))
  (cdr (assq forms files)))
