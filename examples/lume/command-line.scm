(define (read-all port)
  (let ((form (read port))) (if (eof-object? form) '() (cons form (read-all port)))))

(unless (= (length (command-line)) 2)
  (write-string (string-append "usage: tracejit " (car (command-line)) " PROGRAM\n") (current-error-port))
  (exit 2))
(run-guest (call-with-input-file (cadr (command-line)) read-all))
