;; Symbols and record types come to many times the limit, and the few that stay keep their meaning.
(import (scheme base) (scheme read) (scheme write))
(define (show x) (write x) (newline))

(define (fresh-type)
  (define-record-type token (make-token text) token? (text token-text))
  (list make-token token? token-text))

(define padding (make-string 200 #\x))
(define (name i) (string-append "n" (number->string i) padding))

(define instance-only ((car (fresh-type)) (string->symbol (name -1))))
(define predicate-only (cadr (fresh-type)))

(show (do ((i 0 (+ i 1))
           (mix-ups 0 (let* ((type (fresh-type)) (token ((car type) i)))
                        (string->symbol (name i))
                        (if (or ((cadr type) instance-only) (predicate-only token)) (+ mix-ups 1) mix-ups))))
          ((= i 100000) mix-ups)))
(do ((i 0 (+ i 1))) ((= i 30000))
  (read (open-input-string (name i))))

(let ((port (open-output-string)))
  (write instance-only port)
  (show (string=? (get-output-string port) (string-append "#<token text: " (name -1) ">"))))
