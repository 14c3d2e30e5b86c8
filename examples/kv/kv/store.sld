;; The data. Give an entry another field while the server runs, and every entry gets it.
(define-library (kv store)
  (export clear! entry-expiry entry-value find-entry forget! remember! set-entry-expiry! set-entry-value! size)
  (import (scheme base) (scheme time) (srfi 69))
  (begin
    ;; `expiry` is a time in seconds, or #f.
    (define-record-type <entry>
      (make-entry value expiry)
      entry?
      (value entry-value set-entry-value!)
      (expiry entry-expiry set-entry-expiry!))

    (define entries (make-hash-table equal?))

    ;; An entry that has expired goes when it is next looked for.
    (define (find-entry key)
      (let ((entry (hash-table-ref/default entries key #f)))
        (cond ((and entry (entry-expiry entry) (<= (entry-expiry entry) (current-second))) (forget! key) #f)
              (else entry))))

    (define (remember! key value expiry) (hash-table-set! entries key (make-entry value expiry)))
    (define (forget! key) (hash-table-delete! entries key))
    (define (size) (hash-table-size entries))
    (define (clear!) (set! entries (make-hash-table equal?)))))
