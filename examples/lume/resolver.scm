;;; Resolver: gives each variable a slot, and turns the source into a tagged list.
;;; A local that a closure captures lives in a cell.

(define-record-type <variable> (make-variable owner slot captured) variable?
  (owner variable-owner) (slot variable-slot) (captured variable-captured? set-variable-captured!))
(define-record-type <unit> (make-unit parent size free) unit?
  (parent unit-parent) (size unit-size set-unit-size!) (free unit-free set-unit-free!))

(define (declare unit)
  (set-unit-size! unit (+ (unit-size unit) 1))
  (make-variable unit (- (unit-size unit) 1) #f))

(define (place variable unit)
  (cond ((eq? (variable-owner variable) unit) (list 'local variable))
        (else (set-variable-captured! variable #t)
              (unless (memq variable (unit-free unit))
                (set-unit-free! unit (append (unit-free unit) (list variable))))
              (list 'upvalue (- (length (unit-free unit)) (length (memq variable (unit-free unit))))))))

(define (map-in-order f items)
  (if (null? items) '() (let ((first (f (car items)))) (cons first (map-in-order f (cdr items))))))

(define binary-operators '(+ - * / // % < <= > >= == != cat at))
(define current-parent #f)

(define (resolve-function name parameters body scope outer)
  (let* ((unit (make-unit outer 0 '()))
         (variables (map-in-order (lambda (p) (declare unit)) parameters))
         (code (resolve-block body (append (map cons parameters variables) scope) unit #f))
         (boxing (map (lambda (v) (list 'declare v (list 'argument v)))
                      (let keep ((vs variables))
                        (cond ((null? vs) '())
                              ((variable-captured? (car vs)) (cons (car vs) (keep (cdr vs))))
                              (else (keep (cdr vs))))))))
    (list 'function name (length parameters) (unit-size unit)
          (map-in-order (lambda (v) (place v outer)) (unit-free unit))
          `(block ,@boxing ,code))))

(define (resolve-block forms scope unit top?)
  (cons 'block
        (let next ((forms forms) (scope scope))
          (if (null? forms)
              '()
              (let ((form (car forms)))
                (define (then node scope) (cons node (next (cdr forms) scope)))
                (define (global name node) (then (list 'assign (list 'global (global-cell name)) node) scope))
                (case (car form)
                  ((var) (let ((value (resolve (caddr form) scope unit)))
                           (if top?
                               (global (cadr form) value)
                               (let ((v (declare unit)))
                                 (then (list 'declare v value) (cons (cons (cadr form) v) scope))))))
                  ((def) (if top?
                             (global (caadr form) (resolve-function (caadr form) (cdadr form) (cddr form) scope unit))
                             (next `((var ,(caadr form) nil) (set ,(caadr form) (fn ,(cdadr form) ,@(cddr form)))
                                     ,@(cdr forms))
                                   scope)))
                  ((class)
                   (set! current-parent (caddr form))
                   (global (cadr form)
                           `(class ,(cadr form) ,(map car (cdddr form)) ,(resolve (caddr form) scope unit)
                                   ,@(map-in-order
                                      (lambda (m) (resolve-function (car m) (cons 'self (cadr m)) (cddr m) scope unit))
                                      (cdddr form)))))
                  (else (then (resolve-statement form scope unit) scope))))))))

(define (resolve-statement form scope unit)
  (define (value form) (resolve form scope unit))
  (define (block forms) (resolve-block forms scope unit #f))
  (case (car form)
    ((set) (list 'assign (value (cadr form)) (value (caddr form))))
    ((if) (list 'if (value (cadr form)) (block (list (caddr form))) (block (cdddr form))))
    ((when) (list 'if (value (cadr form)) (block (cddr form)) (block '())))
    ((do) (block (cdr form)))
    ((while) (list 'while (value (cadr form)) (block (cddr form))))
    ((for) (let ((i (caadr form)))
             (block `((var ,i ,(cadadr form)) (var %limit ,(caddr (cadr form)))
                      (while (<= ,i %limit) (do ,@(cddr form)) (set ,i (+ ,i 1)))))))
    ((break) '(break))
    ((return) (list 'return (value (cadr form))))
    ((put) (list 'put (caddr form) (value (cadr form)) (value (cadddr form))))
    ((at!) (cons 'at! (map-in-order value (cdr form))))
    (else (list 'effect (value form)))))

(define (resolve form scope unit)
  (define (each forms) (map-in-order (lambda (form) (resolve form scope unit)) forms))
  (cond ((assq form '((nil . ()) (true . #t) (false . #f))) => (lambda (c) (list 'constant (cdr c))))
        ((symbol? form) (let ((entry (assq form scope)))
                          (if entry (place (cdr entry) unit) (list 'global (global-cell form)))))
        ((not (pair? form)) (list 'constant form))
        ((memq (car form) binary-operators) (cons* 'binary (car form) (each (cdr form))))
        (else (case (car form)
                ((fn) (resolve-function 'fn (cadr form) (cddr form) scope unit))
                ((and or not len new) (cons (car form) (each (cdr form))))
                ((get) (cons* 'get (caddr form) (each (list (cadr form)))))
                ((send) (cons* 'send (caddr form) (each (cons (cadr form) (cdddr form)))))
                ((super) (cons* 'super (cadr form) (each `(,current-parent self ,@(cddr form)))))
                (else (cons 'call (each form)))))))

(define (cons* a b rest) (cons a (cons b rest)))

(define (resolve-program forms)
  (let* ((unit (make-unit #f 0 '())) (code (resolve-block forms '() unit #t)))
    (list 'function 'main 0 (unit-size unit) '() code)))

;; For vectors that never change once they are filled.
(define-elidable (constant-ref items index) (vector-ref items index))

(define (checked-function closure count)
  (let ((function (promote (closure-function closure))))
    (unless (= count (function-arity function)) (fail "wrong number of arguments" (function-name function)))
    function))

;; A capture is a slot of the frame, or -1 - index for one of the running closure's own cells.
(define (capture-vector places)
  (list->vector (map (lambda (p) (if (eq? (car p) 'local) (variable-slot (cadr p)) (- -1 (cadr p)))) places)))

(define (close function frame base cells)
  (let* ((captures (function-captures function)) (new (make-vector (vector-length captures) #f)))
    (do ((i 0 (+ i 1))) ((= i (vector-length captures)) (make-closure function new))
      (let ((from (constant-ref captures i)))
        (vector-set! new i (if (< from 0) (vector-ref cells (- -1 from)) (vector-ref frame (+ base from))))))))
