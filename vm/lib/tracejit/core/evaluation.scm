;; Environments, `eval` and `load`, and running what the VM has linked.

;; The definitions of an environment live as long as its anchor does.
(define-record-type <environment>
  (make-environment anchor)
  environment?
  (anchor environment-anchor))

(define interaction (make-environment #f))

(define (interaction-environment) interaction)

(define (environment . import-sets)
  (let ((made (%environment import-sets)))
    (run-steps (cdr made))
    (make-environment (car made))))

(define (anchor-of who specifier)
  (if (environment? specifier)
      (environment-anchor specifier)
      (error (string-append who ": expected an environment") specifier)))

;; Runs thunks and the bodies of libraries, the last in tail position.
(define (run-steps steps)
  (cond ((null? steps) (if #f #f))
        ((null? (cdr steps)) (run-step (car steps)))
        (else (run-step (car steps))
              (run-steps (cdr steps)))))

(define (run-step step)
  (if (pair? step) (run-library step) (step)))

;; A body that evaluates code of its own library must not start again.
(define running-libraries (make-parameter '()))

(define (run-library step)
  (let ((name (car step)) (id (cadr step)) (running (running-libraries)))
    (when (and (%library-unfinished? name id) (not (memq id running)))
      (parameterize ((running-libraries (cons id running)))
        (run-steps (cddr step)))
      (%finish-library name id))))

;; Runs a program or an entry: `steps`, and then what is left of `script`. Each part is compiled once, and a
;; continuation that is re-entered runs the parts after its own again, as if all were one.
(define (run-parts steps script)
  (if script
      (let run ((part (list steps)))
        (let ((value (run-steps (car part))))
          (when (null? (cdr part))
            (let ((next (%compile-next script)))
              (set-cdr! part (and next (list next)))))
          (if (cdr part) (run (cdr part)) value)))
      (run-steps steps)))

(define eval
  (case-lambda
    ((expression) (eval expression interaction))
    ((expression specifier) (run-steps (%compile expression (anchor-of "eval" specifier))))))

;; The script is a pair with its environment, which must outlive it.
(define load
  (case-lambda
    ((file) (load file interaction))
    ((file specifier)
     (let* ((anchor (anchor-of "load" specifier))
            (script (cons (%load file anchor) anchor)))
       (let next-form ((value (if #f #f)))
         (let ((steps (%compile-next (car script))))
           (if steps (next-form (run-steps steps)) value)))))))
