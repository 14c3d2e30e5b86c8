;; Regular expressions. An SRE is translated into the syntax of the `regex` crate, and the runtime does the searching.
(define-library (srfi 115)
  (export
   char-set->sre regexp regexp->sre regexp-extract regexp-fold regexp-match->list regexp-match-count
   regexp-match-submatch regexp-match-submatch-end regexp-match-submatch-start regexp-match? regexp-matches
   regexp-matches? regexp-partition regexp-replace regexp-replace-all regexp-search regexp-split regexp? rx valid-sre?)
  (import (tracejit internal) (tracejit core) (tracejit internal char-sets) (tracejit internal checks)
          (tracejit internal lists) (tracejit internal optionals) (tracejit internal tables)
          (only (tracejit internal strings) check-span define-on-span size-of) (srfi 14))
  (include "115/sets.scm" "115/translation.scm" "115/matching.scm"))
