;; The tree of dynamic extents.
;;
;; kind       item          detail
;; root
;; wind       before thunk  after thunk
;; binding    its cell      (inner value . outer value)
;; handler    the handler
;; handling                               a handler is running, and sees only those outside it
;; prompt     the prompt                  a boundary
;; guard      its handler                 a boundary
;; splice                                 a boundary, beneath reinstated frames
;; host       (over?) or #f               a boundary that no continuation may cross: a call from Rust
;;
;; A patch runs in a host that has an item. Once the patch is over, its continuations may enter that host again. It then
;; lies directly inside the barrier around it, whatever the program was in the middle of when the patch came.
;;
;; The VM reads the first three fields, and the variable `extent`.
(define-record-type <extent>
  (make-extent parent depth stack handlers kind item detail)
  extent?
  (parent extent-parent)
  (depth extent-depth)
  (stack extent-stack)
  (handlers extent-handlers)
  (kind extent-kind)
  (item extent-item)
  (detail extent-detail))

(define root (make-extent #f 0 #f '() 'root #f #f))
(define extent root)

(define (current-extent) extent)
(define (set-extent! node) (set! extent node))

(define (past-patch? node)
  (and (eq? (extent-kind node) 'host) (extent-item node) (car (extent-item node))))

(define (barrier? node)
  (or (eq? (extent-kind node) 'root) (and (eq? (extent-kind node) 'host) (not (past-patch? node)))))

;; The extent that is current once `node` has been left.
(define (extent-outside node)
  (if (past-patch? node) (barrier-around node) (extent-parent node)))

(define (barrier-around node)
  (if (barrier? node) node (barrier-around (extent-parent node))))

;; The value of a parameter is in its cell, and changes as bindings are entered and left.
(define-record-type <cell>
  (make-cell value converter)
  cell?
  (value cell-value set-cell-value!)
  (converter cell-converter))

(define-syntax push-extent!
  (syntax-rules ()
    ((_ stack handlers kind item detail)
     (set! extent (make-extent extent (+ (extent-depth extent) 1) stack handlers kind item detail)))))

(define (enter-wind! before after)
  (before)
  (push-extent! #f (extent-handlers extent) 'wind before after))

(define (enter-binding! cell value)
  (push-extent! #f (extent-handlers extent) 'binding cell (cons value (cell-value cell)))
  (set-cell-value! cell value))

(define (enter-handler! kind handler stack)
  (push-extent! stack (cons handler (extent-handlers extent)) kind handler #f))

(define (enter-handling!)
  (let ((handlers (extent-handlers extent)))
    (push-extent! #f (if (pair? handlers) (cdr handlers) '()) 'handling #f #f)))

(define (enter-boundary! kind item stack)
  (push-extent! stack (extent-handlers extent) kind item #f))

;; Extents that are yet to be entered. The binding has the value that `cell` has now.
(define (binding-inside parent cell)
  (make-extent parent (+ (extent-depth parent) 1) #f '() 'binding cell (cons (cell-value cell) #f)))

(define (handler-inside parent handler)
  (make-extent parent (+ (extent-depth parent) 1) #f (list handler) 'handler handler #f))

(define-syntax rebind!
  (syntax-rules ()
    ((_ node) (let ((cell (extent-item node)) (detail (extent-detail node)))
                (set-cdr! detail (cell-value cell))
                (set-cell-value! cell (car detail))))))

(define-syntax unbind!
  (syntax-rules ()
    ((_ node) (let ((cell (extent-item node)) (detail (extent-detail node)))
                (set-car! detail (cell-value cell))
                (set-cell-value! cell (cdr detail))))))

;; A model of `node` that keeps nothing outside it alive.
(define (detach-extent node)
  (make-extent #f 0 (extent-stack node) '() (extent-kind node) (extent-item node) (extent-detail node)))

;; Enters an extent like `model`, inside the current one.
(define (enter-copy! model)
  (let ((kind (extent-kind model)) (item (extent-item model)) (stack (extent-stack model)))
    (case kind
      ((wind) (enter-wind! item (extent-detail model)))
      ((binding) (enter-binding! item (car (extent-detail model))))
      ((handler guard) (enter-handler! kind item stack))
      ((handling) (enter-handling!))
      (else (enter-boundary! kind item stack)))))

;; Enters `child`, which lies directly inside the current extent, once more.
(define (reenter! child)
  (case (extent-kind child)
    ((wind) ((extent-item child)))
    ((binding) (rebind! child)))
  (set! extent child))

;; Leaves the current extent, but runs no thunk.
(define (drop-extent!)
  (let ((left extent))
    (set! extent (extent-outside left))
    (when (eq? (extent-kind left) 'binding)
      (unbind! left))))

(define (leave-extent!)
  (let ((left extent))
    (drop-extent!)
    (when (eq? (extent-kind left) 'wind)
      ((extent-detail left)))))

;; One step towards an outer extent. If an after thunk on the way was captured and reinstated elsewhere, that extent
;; never comes.
(define (unwind-extent!)
  (when (barrier? extent)
    (error "a jump was captured in an after thunk, and its target is not in the continuation"))
  (leave-extent!))

;; Calls `thunk` in the extent that was just entered, and leaves that. Each extent that is not a boundary has one
;; frame of this procedure.
(define (call-in-extent thunk)
  (let ((result (thunk)))
    (leave-extent!)
    result))

;; Leaves and enters extents until `target` is the current one.
(define (travel! target)
  (let find ((from extent) (to target) (path '()))
    (cond ((eq? from to)
           (do () ((eq? extent from))
             (unwind-extent!))
           (do ((path path (cdr path))) ((null? path))
             (reenter! (car path))))
          ((> (extent-depth from) (extent-depth to)) (find (crossing from) to path))
          (else (find from (entering to) (cons to path))))))

(define (crossing node)
  (if (barrier? node)
      (error "a continuation cannot cross a call from Rust")
      (extent-outside node)))

;; Nothing leaves a host while its call lasts, so one that has to be entered is over.
(define (entering node)
  (when (and (eq? (extent-kind node) 'host) (extent-item node))
    (set-car! (extent-item node) #t))
  (crossing node))

(define (dynamic-wind before thunk after)
  (check-procedure "dynamic-wind" before thunk after)
  (enter-wind! before after)
  (call-in-extent thunk))

(define exit
  (case-lambda
    (() (exit #t))
    ((status)
     (do () ((barrier? extent))
       (leave-extent!))
     (%exit status))))
