;; The commands. Each takes bytevectors and returns a reply, or raises a refusal.
(define-library (kv commands)
  (export execute)
  (import (scheme base) (scheme char) (scheme process-context) (scheme time) (only (srfi 1) count) (srfi 18)
          (kv protocol) (kv store))
  (begin
    (define (refuse text) (raise (refusal (string-append "ERR " text))))

    (define (name-of word)
      (guard (not-text (else (refuse "syntax error")))
        (string-upcase (utf8->string word))))

    (define (integer-of word)
      (let ((n (and (< (bytevector-length word) 21) (string->number (name-of word)))))
        (if (and (exact-integer? n) (equal? (string->utf8 (number->string n)) word) (in-range? n))
            n
            (refuse "value is not an integer or out of range"))))

    (define (in-range? n) (<= (- (expt 2 63)) n (- (expt 2 63) 1)))

    (define (get key)
      (let ((entry (find-entry key)))
        (and entry (entry-value entry))))

    (define (set key value . options)
      (let take ((options options) (expiry #f) (allowed? #t))
        (define (expiring-after unit)
          (when (null? (cdr options))
            (refuse "syntax error"))
          (take (cddr options) (+ (current-second) (* unit (integer-of (cadr options)))) allowed?))
        (if (null? options)
            (and allowed? (begin (remember! key value expiry) 'OK))
            (case (string->symbol (name-of (car options)))
              ((EX) (expiring-after 1))
              ((PX) (expiring-after 1/1000))
              ((NX) (take (cdr options) expiry (and allowed? (not (find-entry key)))))
              ((XX) (take (cdr options) expiry (and allowed? (find-entry key))))
              (else (refuse "syntax error"))))))

    ;; It keeps the expiry.
    (define (replace! key value)
      (let ((entry (find-entry key)))
        (if entry (set-entry-value! entry value) (remember! key value #f))))

    (define (add! key step)
      (let* ((old (get key)) (new (+ (if old (integer-of old) 0) step)))
        (unless (in-range? new)
          (refuse "increment or decrement would overflow"))
        (replace! key (string->utf8 (number->string new)))
        new))

    (define (incr key) (add! key 1))
    (define (decr key) (add! key -1))
    (define (incrby key step) (add! key (integer-of step)))
    (define (decrby key step) (add! key (- (integer-of step))))

    (define (append-to key more)
      (let ((value (bytevector-append (or (get key) (bytevector)) more)))
        (replace! key value)
        (bytevector-length value)))

    (define (strlen key) (bytevector-length (or (get key) (bytevector))))
    (define (exists . keys) (count find-entry keys))
    (define (del . keys) (count (lambda (key) (and (find-entry key) (begin (forget! key) #t))) keys))
    (define (mget . keys) (map get keys))

    (define (mset . words)
      (when (odd? (length words))
        (refuse "wrong number of arguments for 'mset' command"))
      (do ((words words (cddr words))) ((null? words) 'OK)
        (set (car words) (cadr words))))

    (define (expire key seconds)
      (let ((entry (find-entry key)))
        (cond (entry (set-entry-expiry! entry (+ (current-second) (integer-of seconds))) 1)
              (else 0))))

    (define (ttl key)
      (let ((entry (find-entry key)))
        (cond ((not entry) -2)
              ((entry-expiry entry) (exact (round (- (entry-expiry entry) (current-second)))))
              (else -1))))

    (define (ping . message) (if (null? message) 'PONG (car message)))
    (define (echo message) message)
    (define (flushall . options) (clear!) 'OK)
    (define (shutdown . options) (exit))

    ;; The clients ask these two when they start.
    (define (config action . names) (apply append (map (lambda (name) (list name (bytevector))) names)))
    (define (command . words) '())

    ;; Each has its name, its procedure, and the least and the most arguments. An edited procedure is new in here too.
    (define commands
      `(("GET" ,get 1 1) ("SET" ,set 2 #f) ("INCR" ,incr 1 1) ("DECR" ,decr 1 1) ("INCRBY" ,incrby 2 2)
        ("DECRBY" ,decrby 2 2) ("APPEND" ,append-to 2 2) ("STRLEN" ,strlen 1 1) ("EXISTS" ,exists 1 #f) ("DEL" ,del 1 #f)
        ("MGET" ,mget 1 #f) ("MSET" ,mset 2 #f) ("EXPIRE" ,expire 2 2) ("TTL" ,ttl 1 1) ("DBSIZE" ,size 0 0)
        ("FLUSHALL" ,flushall 0 1) ("PING" ,ping 0 1) ("ECHO" ,echo 1 1) ("CONFIG" ,config 1 #f)
        ("COMMAND" ,command 0 #f) ("SHUTDOWN" ,shutdown 0 #f)))

    ;; A thread may be preempted anywhere, and a command must seem to take no time.
    (define lock (make-mutex 'store))

    (define (execute request)
      (let ((name (name-of (car request))) (given (length (cdr request))))
        (apply (lambda (name procedure least most)
                 (unless (<= least given (or most given))
                   (refuse (string-append "wrong number of arguments for '" (string-downcase name) "' command")))
                 (dynamic-wind (lambda () (mutex-lock! lock))
                               (lambda () (apply procedure (cdr request)))
                               (lambda () (mutex-unlock! lock))))
               (or (assoc name commands) (refuse "unknown command")))))))
