;; Numeric vectors with several names, and the arithmetic of SRFI 143 and 144, up to and past the ends of their ranges.

(import (only (srfi 4) f32vector-ref f32vector-set! f64vector-ref f64vector-set! make-f32vector make-f64vector
              make-s16vector make-s32vector make-s64vector make-s8vector make-u16vector make-u32vector make-u64vector
              s16vector-ref s16vector-set! s32vector-ref s32vector-set! s64vector-ref s64vector-set! s8vector-ref
              s8vector-set! u16vector-ref u16vector-set! u32vector-ref u32vector-set! u64vector-ref u64vector-set!))
(import (only (srfi 143) fx* fx+ fx- fx<? fxand fxarithmetic-shift fxmax fxneg fxquotient fxremainder fxxor))
(import (only (srfi 144) fl* fl+ fl- fl/ fl<? flabs flfloor flmax flsqrt))

(base lane 4 $offset (modulo (@variable counter) 4))
(base lane 1 (if (@late =) 4 2))
(base element 1 ((@variable getter) (@variable lanes) $lane))

(base whole-lane 4 $element (@variable counter) (@number -3 130))
(base whole-lane 1 (if $sometimes (- (expt 2 (@number 6 8)) 1) 5) (if (@late =) (expt 2 (@number 14 17)) 0)
  (if (@late >=) (- (expt 2 (@number 30 33)) 1) 1) (if (@late =) (- (expt 2 (@number 59 64)) 1) 2) (if (@late =) 0.5 3))
(rule whole-lane 3 (fx+ $whole-lane $whole-lane) (fx- $whole-lane $whole-lane) (fx* $whole-lane $whole-lane)
  (fxand $whole-lane $whole-lane) (fxxor $whole-lane $whole-lane) (fxmax $whole-lane $whole-lane) (fxneg $whole-lane)
  (fxquotient $whole-lane $whole-lane) (fxremainder $whole-lane 7) (fxarithmetic-shift $whole-lane (@number -9 9))
  (if (fx<? $whole-lane $whole-lane) $whole-lane 1) (+ $whole-lane 1))

(base real-lane 4 $element 0.1 -0.0 (* 0.3 (@variable counter)))
(base real-lane 1 (if $sometimes 1e39 1e-46) (if (@late =) 1/3 2.5) (if (@late >=) +nan.0 1.5))
(rule real-lane 3 (fl+ $real-lane $real-lane) (fl- $real-lane $real-lane) (fl* $real-lane $real-lane) (fl- $real-lane)
  (fl/ $real-lane $real-lane) (flabs $real-lane) (flsqrt $real-lane) (flfloor $real-lane) (flmax $real-lane $real-lane)
  (if (fl<? $real-lane $real-lane) $real-lane 1.0))

(base lane-value 1 (@make (@variable lane-rule)))
(base lane-access 3 ((@variable setter) (@variable lanes) $lane $lane-value))
(base lane-access 1 (note! (digest $element)) (note! (digest $lane-value)))

(base lanes-loop 1
  (let* ((?first ((@variable lane-maker) 4 1)) (?second (if $bool ?first ((@variable lane-maker) 4 2))))
    (let ?loop ((?i 0) (?one ?first) (?other ?second))
      (@times @count
        (@with (counter ?i lanes ?first lanes ?one lanes ?other)
          (@some 0 1 (can-start-loop (quote lanes)))
          (cond ((< ?i @count)
                 (@depth 2
                   (@some 1 3
                          (guard (?e (#t (note! (string-length (error-object-message ?e))))) (@some 1 3 $lane-access))))
                 (?loop (+ ?i 1) (if (@late =) ?other ?one) (if (@late =) ((@variable lane-maker) 4 3) ?other)))
                (else (list ?first ?second ?one ?other))))))))

(base whole-lanes 1
  (@with (lane-maker make-s8vector getter s8vector-ref setter s8vector-set!) $lanes-loop)
  (@with (lane-maker make-u16vector getter u16vector-ref setter u16vector-set!) $lanes-loop)
  (@with (lane-maker make-s16vector getter s16vector-ref setter s16vector-set!) $lanes-loop)
  (@with (lane-maker make-u32vector getter u32vector-ref setter u32vector-set!) $lanes-loop)
  (@with (lane-maker make-s32vector getter s32vector-ref setter s32vector-set!) $lanes-loop)
  (@with (lane-maker make-u64vector getter u64vector-ref setter u64vector-set!) $lanes-loop)
  (@with (lane-maker make-s64vector getter s64vector-ref setter s64vector-set!) $lanes-loop))
(base real-lanes 1
  (@with (lane-maker make-f32vector getter f32vector-ref setter f32vector-set!) $lanes-loop)
  (@with (lane-maker make-f64vector getter f64vector-ref setter f64vector-set!) $lanes-loop))

(base section 3 (show (@with (lane-rule whole-lane) $whole-lanes)) (show (@with (lane-rule real-lane) $real-lanes)))
