;; Generators and accumulators.
(define-library (srfi 158)
  (export
   ;; Making generators
   bytevector->generator circular-generator generator list->generator make-coroutine-generator make-for-each-generator
   make-iota-generator make-range-generator make-unfold-generator reverse-vector->generator string->generator
   vector->generator
   ;; From generators to generators
   gappend gcombine gcons* gdelete gdelete-neighbor-dups gdrop gdrop-while gfilter gflatten ggroup gindex gmap gmerge
   gremove gselect gstate-filter gtake gtake-while
   ;; Using them up
   generator->list generator->reverse-list generator->string generator->vector generator->vector! generator-any
   generator-count generator-every generator-find generator-fold generator-for-each generator-map->list generator-unfold
   ;; Accumulators
   bytevector-accumulator bytevector-accumulator! count-accumulator list-accumulator make-accumulator
   product-accumulator reverse-list-accumulator reverse-vector-accumulator string-accumulator sum-accumulator
   vector-accumulator vector-accumulator!)
  (import (tracejit internal) (tracejit core) (tracejit internal checks) (tracejit internal lists)
          (tracejit internal optionals))
  (include "158/sources.scm" "158/operations.scm" "158/consumers.scm"))
