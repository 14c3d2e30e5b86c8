;; What a server needs beyond SRFI 106. An address is a pair of a numeric host and a port number.
(define-library (tracejit network)
  (export make-server-socket-at socket-local-address socket-peer-address socket-recv-from socket-send-to
          wait-for-input)
  (import (tracejit internal) (tracejit internal checks) (tracejit internal optionals) (tracejit internal scheduler)
          (tracejit internal sockets) (tracejit internal timeouts))
  (begin
    (define/optional (make-server-socket-at host service (family *af-unspec*) (kind *sock-stream*) (protocol 0))
      (listen-at 'make-server-socket-at host service family kind protocol))

    (define (socket-local-address socket)
      (check-socket 'socket-local-address socket)
      (%socket-address (socket-handle socket) #f))

    (define (socket-peer-address socket)
      (check-socket 'socket-peer-address socket)
      (%socket-address (socket-handle socket) #t))

    (define/optional (socket-send-to socket bytes address (flags 0))
      (check-socket 'socket-send-to socket)
      (check 'socket-send-to (pair? address) "an address" address)
      (send-all socket bytes flags address))

    (define/optional (socket-recv-from socket size (flags 0))
      (check-socket 'socket-recv-from socket)
      (receive-from socket size flags))

    (define (wait-for-input source timeout)
      (check 'wait-for-input (or (socket? source) (input-port? source)) "a socket or an input port" source)
      (await-input (if (socket? source) (socket-handle source) source) (deadline-of 'wait-for-input timeout)))))
