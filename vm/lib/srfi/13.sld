;; The string library. Where R7RS has a procedure of the same name, this one takes the arguments of both.
(define-library (srfi 13)
  (export
   ;; Shared with R7RS
   list->string make-string string string->list string-append string-copy string-copy! string-fill! string-length
   string-ref string-set! string?
   ;; Shared with SRFI 130
   reverse-list->string string-any string-concatenate string-concatenate-reverse string-contains string-count
   string-drop string-drop-right string-every string-filter string-fold string-fold-right string-join string-null?
   string-pad string-pad-right string-prefix-length string-prefix? string-replace string-reverse string-suffix-length
   string-suffix? string-tabulate string-take string-take-right string-trim string-trim-both string-trim-right
   string-unfold string-unfold-right (rename string-append string-append/shared)
   (rename string-concatenate string-concatenate/shared)
   (rename string-concatenate-reverse string-concatenate-reverse/shared)
   ;; Comparing
   string-ci< string-ci<= string-ci<> string-ci= string-ci> string-ci>= string-compare string-compare-ci string-hash
   string-hash-ci string-prefix-ci? string-prefix-length-ci string-suffix-ci? string-suffix-length-ci string< string<=
   string<> string= string> string>=
   ;; Searching
   kmp-step make-kmp-restart-vector string-contains-ci string-index string-index-right string-kmp-partial-search
   string-skip string-skip-right string-tokenize
   ;; Mapping
   string-delete string-downcase string-downcase! string-for-each string-for-each-index string-map string-map!
   string-reverse! string-titlecase string-titlecase! string-upcase string-upcase! string-xcopy! substring/shared
   xsubstring
   ;; Arguments
   check-substring-spec let-string-start+end string-parse-final-start+end string-parse-start+end substring-spec-ok?)
  (import (except (tracejit internal) string-downcase string-upcase)
          (prefix (only (tracejit internal) string-downcase string-upcase) standard-)
          (prefix (tracejit internal sequences) standard-)
          (tracejit core) (tracejit internal char-sets) (tracejit internal checks) (tracejit internal optionals)
          (tracejit internal strings))
  (include "13/comparing.scm" "13/searching.scm" "13/mapping.scm" "13/arguments.scm"))
