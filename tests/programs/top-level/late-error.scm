;; After a `load`, bad syntax is known only when its turn comes.
(load "prelude.inc")
(show 'ran)
(let ((x)) x)
(show 'never)
