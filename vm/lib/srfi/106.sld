(define-library (srfi 106)
  (export *af-inet* *af-inet6* *af-unspec* *ai-addrconfig* *ai-all* *ai-canonname* *ai-numerichost* *ai-v4mapped*
          *ipproto-ip* *ipproto-tcp* *ipproto-udp* *msg-oob* *msg-peek* *msg-waitall* *shut-rd* *shut-rdwr* *shut-wr*
          *sock-dgram* *sock-stream* address-family address-info call-with-socket ip-protocol make-client-socket
          make-server-socket message-type shutdown-method socket-accept socket-close socket-domain socket-input-port
          (rename bitwise-ior socket-merge-flags) socket-output-port socket-purge-flags socket-recv socket-send
          socket-shutdown socket?)
  (import (tracejit internal) (tracejit core) (tracejit internal checks) (tracejit internal optionals)
          (tracejit internal sockets))
  (begin
    (define *ai-canonname* 2)
    (define *ai-numerichost* 4)
    (define *ai-v4mapped* 8)
    (define *ai-all* 16)
    (define *ai-addrconfig* 32)
    (define *ipproto-ip* 0)
    (define *ipproto-tcp* 6)
    (define *ipproto-udp* 17)
    (define *msg-oob* 1)
    (define *shut-rd* 1)
    (define *shut-wr* 2)
    (define *shut-rdwr* 3)

    (define flag-names
      `((address-family (inet . ,*af-inet*) (inet6 . ,*af-inet6*) (unspec . ,*af-unspec*))
        (address-info (canoname . ,*ai-canonname*) (canonname . ,*ai-canonname*) (numerichost . ,*ai-numerichost*)
                      (v4mapped . ,*ai-v4mapped*) (all . ,*ai-all*) (addrconfig . ,*ai-addrconfig*))
        (socket-domain (stream . ,*sock-stream*) (datagram . ,*sock-dgram*))
        (ip-protocol (ip . ,*ipproto-ip*) (tcp . ,*ipproto-tcp*) (udp . ,*ipproto-udp*))
        (message-type (none . 0) (peek . ,*msg-peek*) (oob . ,*msg-oob*) (wait-all . ,*msg-waitall*))
        (shutdown-method (read . ,*shut-rd*) (write . ,*shut-wr*))))

    (define (flag who name)
      (cdr (or (assq name (cdr (assq who flag-names))) (fail who "unknown name" name))))

    (define-syntax address-family (syntax-rules () ((_ name) (flag 'address-family 'name))))
    (define-syntax socket-domain (syntax-rules () ((_ name) (flag 'socket-domain 'name))))
    (define-syntax ip-protocol (syntax-rules () ((_ name) (flag 'ip-protocol 'name))))
    (define-syntax address-info (syntax-rules () ((_ name ...) (bitwise-ior (flag 'address-info 'name) ...))))
    (define-syntax message-type (syntax-rules () ((_ name ...) (bitwise-ior (flag 'message-type 'name) ...))))
    (define-syntax shutdown-method (syntax-rules () ((_ name ...) (bitwise-ior (flag 'shutdown-method 'name) ...))))

    (define (socket-purge-flags base . flags)
      (bitwise-and base (bitwise-not (apply bitwise-ior flags))))

    (define/optional (make-client-socket node service (family *af-inet*) (kind *sock-stream*)
                                         (flags (bitwise-ior *ai-v4mapped* *ai-addrconfig*)) (protocol *ipproto-ip*))
      (connect-to 'make-client-socket node service family kind flags protocol))

    (define/optional (make-server-socket service (family *af-inet*) (kind *sock-stream*) (protocol *ipproto-ip*))
      (listen-at 'make-server-socket #f service family kind protocol))

    (define (handle-of who socket)
      (check-socket who socket)
      (socket-handle socket))

    (define (socket-accept socket) (make-socket (%socket-accept (handle-of 'socket-accept socket))))
    (define (socket-shutdown socket how) (%socket-shutdown (handle-of 'socket-shutdown socket) how))
    (define (socket-close socket) (%socket-close (handle-of 'socket-close socket)))
    (define (socket-input-port socket) (%socket-port (handle-of 'socket-input-port socket) #f))
    (define (socket-output-port socket) (%socket-port (handle-of 'socket-output-port socket) #t))

    (define/optional (socket-send socket bytes (flags 0))
      (check-socket 'socket-send socket)
      (send-all socket bytes flags #f))

    (define/optional (socket-recv socket size (flags 0))
      (check-socket 'socket-recv socket)
      (let-values (((bytes sender) (receive-from socket size flags)))
        bytes))

    (define (call-with-socket socket proc)
      (check-socket 'call-with-socket socket)
      (check-procedure 'call-with-socket proc)
      (let-values ((results (proc socket)))
        (socket-close socket)
        (apply values results)))))
