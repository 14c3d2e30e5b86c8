;; A CEK machine: control is quoted source, the environment an association list, and the continuation linked records.
(import (scheme base) (scheme cxr) (scheme write) (srfi 69) (tracejit hints))

(define-record-type kont (make-kont form rest done env next) kont?
  (form kont-form) (rest kont-rest) (done kont-done) (env kont-env) (next kont-next))

(define-record-type function (make-function definition) function? (definition function-definition))
(define globals
  (alist->hash-table (list (cons '+ +) (cons '- -) (cons '* *) (cons '< <) (cons '= =) (cons 'remainder remainder)
                          (cons 'make-vector make-vector) (cons 'vector-ref vector-ref) (cons 'vector-set! vector-set!))
                    eq?))

(define (control c env k)
  (cond ((symbol? c) (continue (cdr (assq c env)) k))
        ((not (pair? c)) (continue c k))
        (else (case (car c)
          ((if) (control (cadr c) env (make-kont 'branch (cddr c) #f env k)))
          ((while) (can-start-loop c) (control (cadr c) env (make-kont 'test c #f env k)))
          ((set) (control (caddr c) env (make-kont 'assign (cadr c) #f env k)))
          ((begin) (block (cdr c) env k))
          (else (operands (cdr c) (list (hash-table-ref globals (car c))) env k))))))

(define (block forms env k)
  (let ((c (car forms)))
    (cond ((null? (cdr forms)) (control c env k))
          ((and (pair? c) (eq? (car c) 'var)) (control (caddr c) env (make-kont 'bind forms #f env k)))
          (else (control c env (make-kont 'then (cdr forms) #f env k))))))

(define (operands rest done env k)
  (if (pair? rest)
      (control (car rest) env (make-kont 'operand (cdr rest) done env k))
      (let* ((all (reverse done)) (f (car all)))
        (if (function? f)
            (let ((d (promote (function-definition f))))
              (can-start-loop d)
              (block (cddr d) (map cons (cdadr d) (cdr all)) k))
            (continue (apply f (cdr all)) k)))))

(define (continue v k)
  (if (not k) v
      (let ((rest (promote (kont-rest k))) (env (kont-env k)) (next (kont-next k)))
        (case (kont-form k)
          ((operand) (operands rest (cons v (kont-done k)) env next))
          ((branch) (control (if v (car rest) (cadr rest)) env next))
          ((then) (block rest env next))
          ((bind) (block (cdr rest) (cons (cons (cadar rest) v) env) next))
          ((assign) (set-cdr! (assq rest env) v) (continue v next))
          ((test) (if v (block (cddr rest) env (make-kont 'again rest #f env next)) (continue #f next)))
          (else (control rest env next))))))

(define (run-guest forms)
  (for-each (lambda (d) (hash-table-set! globals (caadr d) (make-function d))) forms)
  (control '(main) '() #f))
