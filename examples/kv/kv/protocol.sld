;; Redis's protocol, RESP 2. A request is a list of bytevectors. A reply is a bytevector, an integer, a symbol for a
;; status, #f for nothing, a list of replies, or a refusal.
(define-library (kv protocol)
  (export read-request refusal refusal? write-reply)
  (import (scheme base) (only (srfi 13) string-tokenize))
  (begin
    (define-record-type <refusal> (refusal text) refusal? (text refusal-text))

    (define most-words 100000)
    (define most-bytes (* 16 1024 1024))

    (define (malformed what) (raise (refusal (string-append "ERR Protocol error: " what))))

    (define (is? byte char) (eqv? byte (char->integer char)))

    ;; Digits up to the end of the line.
    (define (read-count in most)
      (let read ((count 0))
        (let ((byte (read-u8 in)))
          (cond ((is? byte #\return) (read-u8 in) count)
                ((and (integer? byte) (<= 48 byte 57) (<= (+ (* 10 count) (- byte 48)) most))
                 (read (+ (* 10 count) (- byte 48))))
                (else (malformed "invalid length"))))))

    (define (read-word in)
      (unless (is? (read-u8 in) #\$)
        (malformed "expected '$'"))
      (let* ((size (read-count in most-bytes)) (word (read-bytevector size in)))
        (unless (and (is? (read-u8 in) #\return) (is? (read-u8 in) #\newline))
          (malformed "a word is cut short"))
        word))

    (define (read-words in count)
      (do ((count count (- count 1)) (words '() (cons (read-word in) words)))
          ((zero? count) (reverse words))))

    ;; A person may also type the words on a line.
    (define (read-request in)
      (let* ((first (peek-u8 in))
             (request (cond ((eof-object? first) first)
                            ((is? first #\*) (read-u8 in) (read-words in (read-count in most-words)))
                            (else (map string->utf8 (string-tokenize (read-line in)))))))
        (if (null? request) (read-request in) request)))

    (define (write-line mark text out)
      (write-char mark out)
      (write-string text out)
      (write-string "\r\n" out))

    (define (write-reply reply out)
      (cond ((bytevector? reply)
             (write-line #\$ (number->string (bytevector-length reply)) out)
             (write-bytevector reply out)
             (write-string "\r\n" out))
            ((symbol? reply) (write-line #\+ (symbol->string reply) out))
            ((integer? reply) (write-line #\: (number->string reply) out))
            ((not reply) (write-line #\$ "-1" out))
            ((refusal? reply) (write-line #\- (refusal-text reply) out))
            (else (write-line #\* (number->string (length reply)) out)
                  (for-each (lambda (item) (write-reply item out)) reply))))))
