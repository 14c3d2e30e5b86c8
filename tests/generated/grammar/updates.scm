;; Patches that a program applies to itself, and compensations. They appear where `updating` is in scope.

(define updates-left 16)

;; A patch costs as much as hundreds of iterations, so only the first few are applied.
(define (update forms)
  (when (> updates-left 0)
    (set! updates-left (- updates-left 1))
    (guard (refusal ((update-error? refusal) (show (list (quote refused) (error-object-message refusal)))))
      (apply-update (file-with forms))
      (show (quote accepted)))))

(define (started-generator)
  (define return #f)
  (define (resume x) (resume-from x))
  (define (resume-from x) (resume-from (mix x (call/cc (lambda (k) (set! resume k) (return x))))))
  (define (next x) (call/cc (lambda (k) (set! return k) (resume x))))
  (next 1)
  next)

(define stored-point? point?)
(rule bool 6 (@inside updating (stored-point? $any)) (@inside updating (stored-point? (@variable point))))

(base theme 3 (@all (@declare updating on) $global-point $global-proc $entry))
(base global-point 1 (@all (define ?g $kept-point) (@declare point ?g)))
(base global-proc 1 (@all (define ?g $kept-proc) (@declare proc ?g)))

;;; Changes, and what goes wrong after some of them have been made

(base change 4 $statement (define (@variable int) (@number 0 9)) (define (@variable U) $kept-U)
  (define ((@variable function) ?i ?x) (@called 100000 (@with (counter ?i int ?x) $kept-int)))
  (define (nonzero n) (if (eqv? n 0) (@number 1 9) n)))
(base change 1 (note! $loop))

;; Continuations that are captured in a patch and outlive it.
(base change 1
  (set! (@variable proc) (reset (mix (shift ?k ?k) (@number 0 9))))
  (set! (@variable proc) (started-generator)))
(base change 1
  (define-library (tally)
    (export tally)
    (import (scheme base) (tracejit update))
    (begin (define total (previous total))
           (define (tally n) (set! total (modulo (+ total n (@number 0 9)) 1009)) total))))
(rule int 2 (@inside updating (tally $kept-int)))

;; Converters run in no given order, so they change nothing.
(base point-fields 1
  (@all (x point-x) (y point-y set-point-y!) (weight point-weight set-point-weight!))
  (@all (weight point-weight set-point-weight!) (x point-x) (y point-y set-point-y!))
  (@all (?spare ?point-spare) (y point-y set-point-y!) (x point-x ?set-point-x!)
        (weight point-weight set-point-weight!)))
(base conversion 1
  (@all (define-record-type point (make-point x y weight) point? $point-fields)
        (define-converter (previous point)
          (lambda (old)
            (@some 0 1 (when (and (odd? checksum) (eq? old (@variable point))) (raise 1)))
            (make-point (mix ((previous point-x) old) (@number 0 9))
                        ((previous point-y) old)
                        ((previous point-weight) old))))))

(base failure 3 (raise $kept-int) (error "wrong" $any) (car $kept-int) (when $bool (raise 1)))
(base failure 1 (exit 3) (no-such-procedure) (if))

(base patch 4 (@some 1 3 $change))
(base patch 2 (@all (@some 0 1 $change) $conversion))
(base patch 5 (@all (@some 1 2 $change) (@some 0 1 $conversion) $failure (@some 0 1 $change)))
(base patch 1 (@all (@some 0 1 $change) (compensate () $resumption)))

(base update 1 (@inside updating (update (quote (@apart (@without updating (@called 16 (@depth 1 ($patch)))))))))
(rule statement 12 (when $sometimes $update))
(base work 2 (begin (@some 0 1 $statement) (when $sometimes $update) $int))
(base redefinition 1 $update)

;;; Compensations. The program enters what one awaits at once, so that no timeout decides anything. That procedure or
;;; loop is the `awaited`, and has the variables `index` and `value`.

(base resumption 4 (lambda (k) (lambda () (reinstate k $any))) (lambda (k) $statement (lambda () $statement (k 0))))
(base resumption 2
  (lambda (k) (note! (digest-frames k)) (lambda () (reinstate k 0)))
  (lambda (k)
    (match-cont k (head tail)
      (((entry (@variable awaited)) index value) (note! (mix index value)) (lambda () (reinstate k value))))))
(base resumption 1 (lambda (k) $statement (when $bool (raise 1)) (lambda () (reinstate k 0))))

(base resuming-patch 3 (compensate ((@variable awaited)) $resumption))
(base resuming-patch 1 (@all $change (@some 0 1 $conversion) (compensate ((@variable awaited)) $resumption)))
(base held-patch 1 (@without updating (@called 100000 (@depth 1 ($resuming-patch)))))

(base loop 20
  (@inside updating
    (let ?serve ((index 0) (value 0) (?x $kept-U))
      (if (< index @count)
          (@times @count
            (@with (counter index U ?x)
              (let ((?next (mix value $work)) (?y $kept-U))
                (when $sometimes (update (quote (@apart (@with (awaited ?serve) $held-patch)))))
                (?serve (+ index 1) ?next ?y))))
          (mix value (digest ?x)))))
  (@inside updating
    (let ?down ((index 0) (value 0))
      (if (< index @count)
          (@times @count
            (@with (counter index)
              (let ((?next (mix value $work)))
                (when $sometimes (update (quote (@apart (@with (awaited ?down) $held-patch)))))
                (mix (?down (+ index 1) ?next) value))))
          value))))

;; The entry frame of a procedure that calls no other may also be dropped, run twice, or kept as a `proc`.
(base replacement 1
  (reinstate tail $kept-int)
  (reinstate tail ((@variable awaited) (+ index 1) $kept-int))
  (reinstate tail (mix (reinstate head $any) (head 0)))
  (begin (set! (@variable proc) head) (reinstate k 0)))
(base entry-patch 1 $resuming-patch)
(base entry-patch 2
  (compensate ((@variable awaited))
    (lambda (k)
      (match-cont k (head tail)
        (((entry (@variable awaited)) index value) (lambda () (@with (counter index int value) $replacement)))))))
(base held-entry-patch 1 (@without updating (@called 100000 (@depth 1 ($entry-patch)))))

(base entry 1
  (@all (define (?entry index value)
          (mix index (mix value (@called 100000 (@depth 2 (@with (counter index int value) $int))))))
        (define (?enter ?i ?x)
          (when (@with (counter ?i) $sometimes)
            (update (quote (@apart (@with (awaited ?entry) $held-entry-patch)))))
          (?entry ?i ?x))
        (@declare interrupted ?enter)))
(base interruption 1 (@within 800 ((@variable interrupted) (@variable counter) $kept-int)))
(rule int 10 $interruption)
(base work 2 (+ $interruption $int (@within 800 ((@variable proc) $kept-int))))
