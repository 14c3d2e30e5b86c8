;; Streams.
(define-library (srfi 41)
  (export
   define-stream list->stream port->stream stream stream->list stream-append stream-car stream-cdr stream-concat
   stream-cons stream-constant stream-drop stream-drop-while stream-filter stream-fold stream-for-each stream-from
   stream-iterate stream-lambda stream-length stream-let stream-map stream-match stream-null stream-null? stream-of
   stream-pair? stream-range stream-ref stream-reverse stream-scan stream-take stream-take-while stream-unfold
   stream-unfolds stream-zip stream?)
  (import (tracejit internal) (tracejit core) (tracejit internal checks) (tracejit internal input)
          (tracejit internal lists) (tracejit internal optionals) (tracejit internal ports))
  (include "41/core.scm" "41/syntax.scm" "41/procedures.scm"))
