;; Flonums. Most operations are primitives.
(define-library (srfi 144)
  (export
   fl* fl+ fl+* fl- fl-1/e fl-1/log-10 fl-1/log-2 fl-1/log-phi fl-1/pi fl-1/sqrt-2 fl-2/pi fl-2/sqrt-pi fl-2pi
   fl-4thrt-2 fl-cbrt-2 fl-cbrt-3 fl-cos-1 fl-degree fl-e fl-e-2 fl-e-euler fl-e-pi/4 fl-epsilon fl-euler fl-fast-fl+*
   fl-gamma-1/2 fl-gamma-1/3 fl-gamma-2/3 fl-greatest fl-integer-exponent-nan fl-integer-exponent-zero fl-least
   fl-log-10 fl-log-2 fl-log-3 fl-log-phi fl-log-pi fl-log10-e fl-log2-e fl-phi fl-pi fl-pi-squared fl-pi/2 fl-pi/4
   fl-sin-1 fl-sqrt-10 fl-sqrt-2 fl-sqrt-3 fl-sqrt-5 fl/ fl<=? fl<? fl=? fl>=? fl>? flabs flabsdiff flacos flacosh
   fladjacent flasin flasinh flatan flatanh flcbrt flceiling flcopysign flcos flcosh fldenominator fldenormalized?
   flerf flerfc fleven? flexp flexp-1 flexp2 flexponent flexpt flfinite? flfirst-bessel flfloor flgamma flhypot
   flinfinite? flinteger-exponent flinteger-fraction flinteger? fllog fllog1+ fllog10 fllog2 flloggamma flmax flmin
   flnan? flnegative? flnormalized-fraction-exponent flnormalized? flnumerator flodd? flonum flonum? flposdiff
   flpositive? flquotient flremainder flremquo flround flsecond-bessel flsgn flsign-bit flsin flsinh flsqrt flsquare
   fltan fltanh fltruncate flunordered? flzero? make-fllog-base make-flonum)
  (import (tracejit internal) (tracejit internal checks))
  (begin
    (define fl-e 2.718281828459045)
    (define fl-1/e 0.36787944117144233)
    (define fl-e-2 7.38905609893065)
    (define fl-e-pi/4 2.1932800507380152)
    (define fl-log2-e 1.4426950408889634)
    (define fl-log10-e 0.4342944819032518)
    (define fl-log-2 0.6931471805599453)
    (define fl-1/log-2 1.4426950408889634)
    (define fl-log-3 1.0986122886681098)
    (define fl-log-pi 1.1447298858494002)
    (define fl-log-10 2.302585092994046)
    (define fl-1/log-10 0.4342944819032518)
    (define fl-pi 3.141592653589793)
    (define fl-1/pi 0.3183098861837907)
    (define fl-2pi 6.283185307179586)
    (define fl-pi/2 1.5707963267948966)
    (define fl-pi/4 0.7853981633974483)
    (define fl-pi-squared 9.869604401089358)
    (define fl-degree 0.017453292519943295)
    (define fl-2/pi 0.6366197723675814)
    (define fl-2/sqrt-pi 1.1283791670955126)
    (define fl-sqrt-2 1.4142135623730951)
    (define fl-sqrt-3 1.7320508075688772)
    (define fl-sqrt-5 2.23606797749979)
    (define fl-sqrt-10 3.1622776601683795)
    (define fl-1/sqrt-2 0.7071067811865476)
    (define fl-cbrt-2 1.2599210498948732)
    (define fl-cbrt-3 1.4422495703074083)
    (define fl-4thrt-2 1.189207115002721)
    (define fl-phi 1.618033988749895)
    (define fl-log-phi 0.48121182505960347)
    (define fl-1/log-phi 2.0780869212350277)
    (define fl-euler 0.5772156649015329)
    (define fl-e-euler 1.781072417990198)
    (define fl-sin-1 0.8414709848078965)
    (define fl-cos-1 0.5403023058681398)
    (define fl-gamma-1/2 1.772453850905516)
    (define fl-gamma-1/3 2.6789385347077475)
    (define fl-gamma-2/3 1.3541179394264005)
    (define fl-greatest 1.7976931348623157e308)
    (define fl-least 5e-324)
    (define fl-epsilon 2.220446049250313e-16)
    (define fl-fast-fl+* #f)
    (define fl-integer-exponent-zero (flinteger-exponent 0.0))
    (define fl-integer-exponent-nan (flinteger-exponent +nan.0))

    (define (flonum x)
      (check 'flonum (number? x) "a number" x)
      (if (real? x) (inexact x) +nan.0))

    (define-syntax define-on-flonums
      (syntax-rules ()
        ((_ (name x ...) body ...) (define (name x ...) (check 'name (flonum? x) "a flonum" x) ... body ...))))

    (define least-normal 2.2250738585072014e-308)

    (define-on-flonums (flnan? x) (not (= x x)))
    (define-on-flonums (flfinite? x) (< (abs x) +inf.0))
    (define-on-flonums (flinfinite? x) (= (abs x) +inf.0))
    (define-on-flonums (flinteger? x) (integer? x))
    (define-on-flonums (flnormalized? x) (<= least-normal (abs x) fl-greatest))
    (define-on-flonums (fldenormalized? x) (< 0.0 (abs x) least-normal))
    (define-on-flonums (flunordered? x y) (not (or (< x y) (>= x y))))
    (define-on-flonums (flabsdiff x y) (abs (- x y)))
    (define-on-flonums (flsgn x) (flcopysign 1.0 x))
    (define-on-flonums (flnumerator x) (if (and (finite? x) (not (zero? x))) (numerator x) x))
    (define-on-flonums (fldenominator x) (cond ((finite? x) (denominator x)) ((nan? x) x) (else 1.0)))
    (define-on-flonums (flquotient x y) (if (finite? (fl/ x y)) (flround (fl/ (- x (flremainder x y)) y)) (fl/ x y)))

    (define-on-flonums (flodd? x)
      (check 'flodd? (integer? x) "an integer" x)
      (odd? x))

    (define-on-flonums (fleven? x)
      (check 'fleven? (integer? x) "an integer" x)
      (even? x))

    (define-on-flonums (flexponent x)
      (cond ((zero? x) -inf.0)
            ((finite? x) (inexact (flinteger-exponent x)))
            (else (abs x))))

    (define-on-flonums (make-fllog-base base)
      (check 'make-fllog-base (> base 1.0) "a base above 1" base)
      (let ((unit (fllog base)))
        (cond ((= base 2.0) fllog2)
              ((= base 10.0) fllog10)
              (else (lambda (x) (fl/ (fllog x) unit))))))))
