(import (scheme base) (scheme read) (scheme write) (srfi 1) (srfi 18) (srfi 106) (srfi 170) (tracejit network) (examples))

(define (spawn thunk) (thread-start! (make-thread thunk)))
(define (port-of socket) (cdr (socket-local-address socket)))
(define (errno thunk) (guard (e ((posix-error? e) (posix-error-name e))) (thunk) 'none))
(define listener (make-server-socket-at "127.0.0.1" 0))

(define (with-pair proc)
  (let* ((client (make-client-socket "127.0.0.1" (number->string (port-of listener)))) (server (socket-accept listener)))
    (let ((result (proc client server)))
      (socket-close client)
      (socket-close server)
      result)))

(define (closed-port)
  (call-with-socket (make-server-socket-at "127.0.0.1" 0) port-of))

(define (udp-pair proc)
  (call-with-socket (make-server-socket-at "127.0.0.1" 0 *af-inet* *sock-dgram*)
    (lambda (server)
      (call-with-socket (make-client-socket "127.0.0.1" (port-of server) (address-family inet) (socket-domain datagram))
        (lambda (client) (proc client server))))))

;; These hold without threads, and again once there have been some.
(define (basics)
  (examples
   (with-pair (lambda (a b) (list (socket-send a #u8(1 2 3)) (socket-recv b 2 (message-type peek)) (socket-recv b 9))))
   => (3 #u8(1 2) #u8(1 2 3))
   (with-pair (lambda (a b) (equal? (socket-local-address a) (socket-peer-address b)))) => #t
   (with-pair (lambda (a b)
                (socket-shutdown a (shutdown-method write))
                (socket-send b #u8(7))
                (list (socket-recv b 9) (socket-recv a 9) (errno (lambda () (socket-send a #u8(1)))))))
   => (#u8() #u8(7) EPIPE)
   (with-pair (lambda (a b)
                (socket-send a #u8(1))
                (wait-for-input b #f)
                (socket-close b)
                (list (errno (lambda () (socket-recv a 1))) (errno (lambda () (socket-send a #u8(1)))))))
   => (ECONNRESET EPIPE)
   (errno (lambda () (make-client-socket "127.0.0.1" (closed-port)))) => ECONNREFUSED
   (errno (lambda () (make-server-socket-at "127.0.0.1" (port-of listener)))) => EADDRINUSE
   (call-with-socket (make-client-socket "localhost" (port-of listener))
     (lambda (client) (socket-close (socket-accept listener)) (car (socket-peer-address client))))
   => "127.0.0.1"
   (with-pair (lambda (a b)
                (let ((out (socket-output-port a)) (in (socket-input-port b)))
                  (write '(λ "x") out)
                  (write-string "line\r\n" out)
                  (write-u8 255 out)
                  (socket-close a)
                  (let* ((datum (read in)) (line (read-line in)) (byte (read-u8 in)))
                    (list datum line byte (eof-object? (read-u8 in)))))))
   => ((λ "x") "line" 255 #t)
   (with-pair (lambda (a b) (close-port (socket-output-port a)) (socket-send a #u8(1)) (socket-recv b 1))) => #u8(1)
   (with-pair (lambda (a b)
                (let* ((in (socket-input-port b)) (early (list (wait-for-input b 0.01) (u8-ready? in))))
                  (socket-send a #u8(1))
                  (list early (wait-for-input in 60) (u8-ready? in)))))
   => ((#f #f) #t #t)
   (with-pair (lambda (a b) (socket-close a) (socket-recv a 1))) !! "socket-recv: the socket is closed"
   (udp-pair (lambda (client server)
               (socket-send client #u8(1 2))
               (socket-send client #u8())
               (let* ((first (socket-recv server 9)) (second (socket-recv server 9)))
                 (socket-send server #u8(3))
                 (list first second (socket-recv client 9)))))
   => (#u8(1 2) #u8() #u8(3))
   (udp-pair (lambda (client server)
               (socket-send client (make-bytevector 40000 1))
               (let-values (((bytes sender) (socket-recv-from server 65536)))
                 (socket-send-to server bytes sender)
                 (bytevector-length (read-bytevector 40000 (socket-input-port client))))))
   => 40000))

(basics)
(thread-join! (spawn list))
(basics)

(define large (let ((bytes (make-bytevector 12000000 1))) (bytevector-u8-set! bytes 11999999 2) bytes))

(define (received-all? a b send!)
  (let* ((sender (spawn (lambda () (send! a) (socket-shutdown a *shut-wr*))))
         (bytes (read-bytevector 20000000 (socket-input-port b))))
    (thread-join! sender)
    (equal? bytes large)))

(examples
 (with-pair (lambda (a b) (received-all? a b (lambda (a) (socket-send a large))))) => #t
 (with-pair (lambda (a b) (received-all? a b (lambda (a) (write-bytevector large (socket-output-port a)))))) => #t
 (with-pair (lambda (a b)
              (received-all? a b (lambda (a)
                                   (let ((out (socket-output-port a)))
                                     (do ((at 0 (+ at 1000))) ((= at 12000000))
                                       (write-bytevector large out at (+ at 1000))))))))
 => #t
 (with-pair (lambda (a b)
              (spawn (lambda () (for-each (lambda (n) (socket-send a (bytevector n)) (thread-sleep! 0.002)) '(1 2 3 4))))
              (list (socket-recv b 3 (message-type wait-all)) (socket-recv b 1))))
 => (#u8(1 2 3) #u8(4))
 (with-pair (lambda (a b)
              (let ((reader (spawn (lambda () (guard (e (#t (error-object-message e))) (socket-recv b 1))))))
                (thread-sleep! 0.01)
                (socket-close b)
                (thread-join! reader))))
 => "socket-recv: the socket is closed"
 ;; Data and the end arrive together.
 (with-pair (lambda (a b)
              (let ((reader (spawn (lambda () (let* ((data (socket-recv b 9)) (end (socket-recv b 9))) (list data end))))))
                (thread-sleep! 0.01)
                (socket-send a #u8(1))
                (socket-close a)
                (thread-join! reader))))
 => (#u8(1) #u8())
 (with-pair (lambda (a b)
              (let ((spinner (spawn (lambda () (let spin () (spin))))))
                (spawn (lambda () (thread-sleep! 0.01) (socket-send a #u8(5))))
                (let ((bytes (socket-recv b 1))) (thread-terminate! spinner) bytes))))
 => #u8(5)
 (make-client-socket "127.0.0.1" "70000") !! "make-client-socket: expected a port number from 0 to 65535"
 (guard (e ((file-error? e) (error-object-irritants e))) (make-client-socket "127.0.0.1" "no-such-service"))
 => ("127.0.0.1" "no-such-service")
 (socket-recv 5 1) !! "socket-recv: expected a socket"
 (list (shutdown-method read write) (address-info v4mapped addrconfig) (socket-purge-flags 40 *ai-v4mapped*)) => (3 40 32)
 (message-type loud) !! "message-type: unknown name")

(report)
