(import (scheme base) (scheme file) (scheme process-context) (srfi 18) (srfi 170) (tracejit clock) (examples))

(define (errno thunk) (guard (e ((posix-error? e) (posix-error-name e))) (thunk) 'none))
(define (contents name) (call-with-input-file name read-line))
(define (write-to name flags text)
  (call-with-port (open-file name textual-output flags #o640) (lambda (port) (write-string text port))))
(define (permissions name) (modulo (file-info:mode (file-info name #t)) #o1000))

(define folder (call-with-temporary-filename (lambda (name) (create-directory name) (real-path name))))
(set-current-directory! folder)
(set-umask! #o022)

(examples
 (list (equal? (current-directory) folder) (umask)) => (#t #o022)
 (begin (write-to "a" open/create "one") (write-to "a" open/append " two") (contents "a")) => "one two"
 (errno (lambda () (write-to "a" (+ open/create open/exclusive) ""))) => EEXIST
 (errno (lambda () (open-input-file "missing"))) => ENOENT
 (errno (lambda () (open-input-file "."))) => EISDIR
 (guard (e ((file-error? e) (posix-error-message e))) (delete-directory "a")) => "delete-directory: not a directory"
 (posix-error? (guard (e (#t e)) (car 1))) => #f
 (list (permissions "a") (begin (set-file-mode "a" #o600) (permissions "a"))) => (#o640 #o600)
 (begin (truncate-file "a" 3) (file-info:size (call-with-input-file "a" (lambda (port) (file-info port #t))))) => 3
 (begin (create-symlink "a" ".link") (create-hard-link "a" "b") (create-fifo "pipe") (create-directory "d")
        (list (directory-files ".") (directory-files "." #t) (read-symlink ".link")))
 => (("a" "b" "d" "pipe") (".link" "a" "b" "d" "pipe") "a")
 (list (file-info-symlink? (file-info ".link" #f)) (file-info-regular? (file-info ".link" #t))
       (file-info-fifo? (file-info "pipe" #t)) (file-info-directory? (file-info "d" #t))
       (file-info-device? (file-info "/dev/null" #t)) (file-info-socket? (file-info "a" #t))
       (file-info:nlinks (file-info "a" #t)))
 => (#t #t #t #t #t #f 2)
 (errno (lambda () (open-file ".link" binary-input open/nofollow))) => ELOOP
 (begin (set-file-times "a" time/unchanged (make-time time-utc 5 1000))
        (let ((time (file-info:mtime (file-info "a" #t)))) (list (time-type time) (time-second time) (time-nanosecond time))))
 => (time-utc 1000 5)
 (begin (rename-file "b" "d/c") (errno (lambda () (delete-directory "d")))) => ENOTEMPTY
 (let ((next (make-directory-files-generator "d"))) (let* ((one (next)) (two (next))) (list one (eof-object? two)))) => ("c" #t)
 (let ((directory (open-directory "d"))) (close-directory directory) (read-directory directory))
 !! "read-directory: expected an open directory"
 (let ((port (open-file "d/c" textual-output open/truncate #o666 buffer-line)))
   (write-string "seen\nunseen" port)
   (contents "d/c"))
 => "seen"
 (let ((reader (thread-start! (make-thread (lambda () (contents "pipe"))))))
   (do ((i 0 (+ i 1))) ((= i 200)) (thread-yield!))
   (write-to "pipe" 0 "through")
   (thread-join! reader))
 => "through"
 (let ((name (create-temp-file "t"))) (let ((bits (permissions name))) (delete-file name) bits)) => #o600
 (errno (lambda () (fd->port 9999 binary-input))) => EBADF
 (list (terminal? (open-input-string "")) (positive? (file-space ".")) (positive? (pid))) => (#f #t #t)
 (begin (set-file-owner "a" owner/unchanged group/unchanged) (= (file-info:uid (file-info "a" #t)) (user-effective-uid))) => #t
 (list (user-info:name (user-info 0)) (user-info:uid (user-info "root")) (group-info:gid (group-info 0)) (user-info "no one"))
 => ("root" 0 0 #f)
 (begin (set-environment-variable! "NEW" "1") (list (get-environment-variable "NEW") (assoc "NEW" (get-environment-variables))))
 => ("1" ("NEW" . "1"))
 (begin (delete-environment-variable! "PATH") (get-environment-variable "PATH")) => #f
 (errno (lambda () (set-environment-variable! "A=B" ""))) => EINVAL
 (let* ((before (monotonic-time)) (after (monotonic-time))) (<= (time->seconds before) (time->seconds after))) => #t
 (> (time-second (posix-time)) 1700000000) => #t)

(for-each delete-file '("a" ".link" "pipe" "d/c"))
(for-each delete-directory (list "d" folder))
(report)
