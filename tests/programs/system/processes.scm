(import (scheme base) (scheme file) (srfi 18) (srfi 170) (tracejit process) (examples))

(define (spawn thunk) (thread-start! (make-thread thunk)))

(examples
 (run-process '("echo" "a  b" "$HOME" "; ls")) => (values 0 "a  b $HOME ; ls\n")
 (run-process '("sh" "-c" "echo lost >&2; exit 3") 'error-output 'null) => (values 3 "")
 (run-process '("pwd") 'directory "/") => (values 0 "/\n")
 (begin (set-environment-variable! "GREETING" "hello") (run-process '("printenv" "GREETING" "OTHER") 'environment '(("OTHER" . "x"))))
 => (values 0 "hello\nx\n")
 (run-process '("printenv" "GREETING") 'environment '(("GREETING" . #f))) => (values 1 "")
 (guard (e ((posix-error? e) (posix-error-name e))) (run-process '("no such program"))) => ENOENT
 (spawn-process "ls -l") !! "spawn-process: expected a list of a program and its arguments"
 (spawn-process '("ls") 'shell #t) !! "spawn-process: unknown option"
 (let ((child (spawn-process '("cat"))))
   (write-string "one\n" (process-input child))
   (flush-output-port (process-input child))
   (let* ((line (read-line (process-output child))) (early (process-wait child 0.01)))
     (close-port (process-input child))
     (list line early (process-wait child) (process-wait child) (process-signal child))))
 => ("one" #f 0 0 #f)
 (let-values (((status text) (run-process '("cat") 'input (make-string 1000000 #\λ)))) (list status (string-length text)))
 => (0 1000000)
 (run-process '("true") 'input (make-bytevector 1000000 0)) => (values 0 "")
 (let* ((child (spawn-process '("sleep" "1000")))
        (waiters (list (spawn (lambda () (process-wait child))) (spawn (lambda () (process-wait child))))))
   (thread-sleep! 0.01)
   (process-signal child 'kill)
   (map thread-join! waiters))
 => (-9 -9)
 (let* ((name (create-temp-file)) (file (open-output-file name)))
   (write-string "first\n" file)
   (process-wait (spawn-process '("echo" "second") 'output file))
   (close-port file)
   (let ((text (call-with-input-file name (lambda (port) (read-string 99 port))))) (delete-file name) text))
 => "first\nsecond\n")

(report)
