;; The threads that have a deadline, as a binary heap from index 1. A deadline is in jiffies.

(define timers (make-vector 8 #f))
(define timer-count 0)

;; Rounded up, and within a thousand years.
(define (deadline-after seconds)
  (let ((jiffies (* (max 0 (min seconds 3e10)) (jiffies-per-second))))
    (+ (current-jiffy) (exact (ceiling jiffies)))))

(define (passed? deadline)
  (and deadline (<= deadline (current-jiffy))))

(define (earliest-deadline)
  (and (> timer-count 0) (thread-deadline (vector-ref timers 1))))

(define (place-timer! thread at)
  (vector-set! timers at thread)
  (set-thread-timer! thread at))

(define (deadline-at at) (thread-deadline (vector-ref timers at)))

;; Puts `thread` where it belongs, starting from the gap `at`.
(define (settle-timer! thread at)
  (let* ((deadline (thread-deadline thread))
         (parent (quotient at 2))
         (left (* 2 at))
         (child (if (and (< left timer-count) (< (deadline-at (+ left 1)) (deadline-at left))) (+ left 1) left))
         (next (cond ((and (> parent 0) (< deadline (deadline-at parent))) parent)
                     ((and (<= child timer-count) (< (deadline-at child) deadline)) child)
                     (else #f))))
    (cond (next (place-timer! (vector-ref timers next) at)
                (settle-timer! thread next))
          (else (place-timer! thread at)))))

(define (start-timer! thread deadline)
  (when (= (+ timer-count 1) (vector-length timers))
    (set! timers (vector-append timers (make-vector (vector-length timers) #f))))
  (set! timer-count (+ timer-count 1))
  (set-thread-deadline! thread deadline)
  (settle-timer! thread timer-count))

(define (cancel-timer! thread)
  (let ((at (thread-timer thread)))
    (when at
      (let ((last (vector-ref timers timer-count)))
        (vector-set! timers timer-count #f)
        (set! timer-count (- timer-count 1))
        (set-thread-timer! thread #f)
        (unless (eq? last thread)
          (settle-timer! last at))))))
