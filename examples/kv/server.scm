;; A key-value server that speaks the Redis protocol, with a thread for each client. Edit any of its files while it runs:
;;
;;   tracejit run --watch server.scm 6379
;;   redis-cli set greeting hello
(import (scheme base) (scheme process-context) (scheme write) (srfi 18) (srfi 106) (srfi 170)
        (tracejit debug) (tracejit network) (kv commands) (kv protocol))

(define (log-error failure)
  (display (string-append (error-report failure) "\n") (current-error-port)))

;; A fault in a command costs that request, and no more.
(define (respond request)
  (guard (failure ((refusal? failure) failure)
                  (else (log-error failure) (refusal "ERR internal error")))
    (execute request)))

;; It calls itself by name, so even an old connection goes on in new code.
(define (converse in out)
  (let ((request (read-request in)))
    (unless (eof-object? request)
      (write-reply (respond request) out)
      ;; The replies to a pipeline go out together.
      (unless (u8-ready? in)
        (flush-output-port out))
      (converse in out))))

(define (serve client)
  (let ((out (socket-output-port client)))
    ;; A client that has gone is no news.
    (guard (failure ((posix-error? failure) #f)
                    ((refusal? failure) (write-reply failure out))
                    (else (log-error failure)))
      (converse (socket-input-port client) out))
    (socket-close client)))

;; Without descriptors, the clients that are connected go on, and the others wait.
(define (accept-clients listener)
  (guard (failure ((posix-error? failure) (log-error failure) (thread-sleep! 0.5)))
    (let ((client (socket-accept listener)))
      (thread-start! (make-thread (lambda () (serve client))))))
  (accept-clients listener))

(define (main arguments)
  (let ((listener (make-server-socket-at "127.0.0.1" (if (pair? arguments) (car arguments) "6379"))))
    (display "listening on port ")
    (display (cdr (socket-local-address listener)))
    (newline)
    (accept-clients listener)))

(main (cdr (command-line)))
