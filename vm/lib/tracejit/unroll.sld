(define-library (tracejit unroll)
  (export can-unroll)
  (import (tracejit internal)))
