;; The control operators, on the VM's stack primitives. Only system libraries may import this one.
;;
;; A continuation is a stack and an extent. Extents form a tree, with a node for each `dynamic-wind`, binding of a
;; parameter, handler and boundary. A boundary (a prompt, a `guard`, a reinstated continuation) holds the frames
;; outside it, so the stack has only those inside the innermost one. When the stack runs out, that boundary is left.
;;
;; No frame refers to an extent. So delimited continuations can move frames to another place in the tree, by
;; entering copies of their extents there.
(define-library (tracejit core)
  (export apply call/cc call-with-current-continuation call-with-values dynamic-wind environment error eval exit
          guard interaction-environment load make-parameter parameterize raise raise-continuable
          with-exception-handler
          ;; For other system libraries.
          %collection-count %detach-stack %first-captured %resume-stack %same-code? as-one-value barrier?
          call-in-extent current-extent detach-extent enter-boundary! enter-copy! extent-handlers extent-item
          extent-kind extent-outside extent-parent extent-stack leave-extent! reenter! unwind-extent!
          ;; For threads.
          at-end-of-frames! binding-inside current-exception-handler extent-depth handler-inside rebind!
          (rename root root-extent) set-extent! unbind!
          ;; For the VM, which finds them by name.
          abandon-extents call-from-host pass-safepoint run-parts underflow)
  (import (tracejit internal))
  (begin
    (define-primitive %apply-procedure "%apply-procedure" 0 0)
    (define-primitive %capture-stack "%capture-stack" 0 0)
    (define-primitive %compile "%compile" 2 2)
    (define-primitive %compile-next "%compile-next" 1 1)
    (define-primitive %detach-stack "%detach-stack" 0 0)
    (define-primitive %environment "%environment" 1 1)
    (define-primitive %finish "%finish" 1 1)
    (define-primitive %finish-library "%finish-library" 2 2)
    (define-primitive %library-unfinished? "%library-unfinished?" 2 2)
    (define-primitive %load "%load" 2 2)
    (define-primitive %note-origin! "%note-origin!" 3 3)
    (define-primitive %resume-stack "%resume-stack" 1 1)
    (define-primitive %uncaught "%uncaught" 1 1)
    (define-primitive %underflow "%underflow" 0 0)

    (declare-tail-calling apply call/cc call-with-current-continuation call-with-guard call-with-values eval)

    (define-syntax check-procedure
      (syntax-rules ()
        ((_ who x ...) (begin (unless (procedure? x) (error (string-append who ": expected a procedure") x)) ...)))))
  (include "core/extents.scm" "core/continuations.scm" "core/exceptions.scm" "core/parameters.scm"
           "core/evaluation.scm"))
