(define-library (srfi 26)
  (export <...> <> cut cute)
  (import (tracejit internal) (tracejit core))
  (begin
    (define-syntax cut
      (syntax-rules () ((_ operator . operands) (specialise late () () () operator . operands))))

    (define-syntax cute
      (syntax-rules () ((_ operator . operands) (specialise early () () () operator . operands))))

    ;; Turns one item at a time into a part of the call, with a parameter or an early binding if it needs one.
    (define-syntax specialise
      (syntax-rules (<> <...> early)
        ((_ time bindings parameters call)
         (let bindings (lambda parameters call)))
        ((_ time bindings (parameter ...) (part ...) <...>)
         (let bindings (lambda (parameter ... . rest) (apply part ... rest))))
        ((_ time bindings parameters call <...> . items)
         (syntax-error "<...> must be the last slot"))
        ((_ time bindings (parameter ...) (part ...) <> . items)
         (specialise time bindings (parameter ... slot) (part ... slot) . items))
        ((_ early (binding ...) parameters (part ...) item . items)
         (specialise early (binding ... (value item)) parameters (part ... value) . items))
        ((_ time bindings parameters (part ...) item . items)
         (specialise time bindings parameters (part ... item) . items))))))
