;; Entries of the interactive top level, and environments.
(import (scheme base) (scheme write) (scheme eval) (scheme repl))
(include "prelude.inc")

;; A definition that fails leaves the import in place, and one may build on it.
(attempt (lambda () (enter '(define length (error "no")))))
(enter '(define reverse (let ((old reverse)) (lambda (items) (cons 'r (old items))))))
(show (enter '(list (length '(1 2)) (reverse '(1 2)))) (reverse '(1 2)))

;; An import replaces a definition, and a definition replaces it again.
(enter '(define (last items) 'mine))
(enter '(import (only (srfi 1) last)))
(enter '(define (use-last) (last '(1 2))))
(show (enter '(use-last)))
(enter '(define (last items) 'mine-again))
(show (enter '(use-last)))

;; A library's variable is seen as it changes, until the top level assigns its own copy.
(enter '(define-library (counter) (export count bump!) (import (scheme base))
          (begin (define count 0) (define (bump!) (set! count (+ count 1))))))
(enter '(import (counter)))
(enter '(define (peek) count))
(enter '(do ((i 0 (+ i 1))) ((= i 3000)) (bump!)))
(show (enter '(peek)))
(enter '(begin (set! count -1) (bump!)))
(show (enter '(peek)) (eval 'count (environment '(counter))))

;; A body that failed runs again, one that returned does not, and one that evaluates itself does not start over.
(enter '(define-library (flaky) (export tries) (import (scheme base) (scheme eval) (prefix (counter) c:))
          (begin (c:bump!)
                 (define tries c:count)
                 (eval 'tries (environment '(flaky)))
                 (when (< tries 3004) (raise 'not-yet)))))
(enter '(define-library (user) (export tries) (import (flaky))))
(do ((i 0 (+ i 1))) ((= i 4))
  (show (attempt (lambda () (eval 'tries (environment '(user)))))))

;; What a macro introduced lives as long as the macro or the code does, through any collections.
(define sandbox (environment '(scheme base)))
(eval '(begin (define-syntax define-ticker
                (syntax-rules ()
                  ((_ name) (begin (define state (list 0))
                                   (define-syntax name
                                     (syntax-rules () ((_) (begin (set! state (cons 1 state)) (length state)))))))))
              (define-ticker tick)
              (define-record-type point (point x) point? (x point-x))
              (define origin (point 'here)))
      sandbox)
(define survivor (eval '(begin (define kept (list 'kept)) (lambda () kept)) (environment '(scheme base))))
(do ((i 0 (+ i 1))) ((= i 200))
  (eval '(define garbage (make-vector 50000 0)) (environment '(scheme base))))
(show (eval '(list (tick) (tick) (point-x origin)) sandbox) (survivor))
