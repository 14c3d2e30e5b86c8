; Fifty clients talk to a server in the same process. Waiting on a socket blocks one thread only.
(import (scheme base) (scheme write) (srfi 18) (srfi 106) (tracejit network))

(define (spawn thunk) (thread-start! (make-thread thunk)))
(define listener (make-server-socket-at "127.0.0.1" 0))
(define service (number->string (cdr (socket-local-address listener))))

(define (echo socket)
  (let ((bytes (socket-recv socket 1)))
    (if (or (eof-object? bytes) (zero? (bytevector-length bytes)))
        (socket-close socket)
        (begin (socket-send socket bytes) (echo socket)))))

(spawn (lambda ()
         (do ((i 0 (+ i 1))) ((= i 50))
           (let ((socket (socket-accept listener)))
             (spawn (lambda () (echo socket)))))))

(define (client socket n)
  (do ((i 0 (+ i 1))
       (sum 0 (+ sum (begin (socket-send socket (bytevector n))
                            (bytevector-u8-ref (socket-recv socket 1) 0)))))
      ((= i 100) (socket-close socket) sum)))

(define clients
  (do ((n 0 (+ n 1))
       (threads '() (let ((socket (make-client-socket "127.0.0.1" service)))
                      (cons (spawn (lambda () (client socket n))) threads))))
      ((= n 50) threads)))

(write (apply + (map thread-join! clients)))
(newline)
