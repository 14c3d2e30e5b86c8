use crate::harness::{Harness, check};

#[test]
fn fixnums_overflow_and_come_back() {
    check(
        "(+ 1152921504606846975 1) => 1152921504606846976
         (- -1152921504606846976) => 1152921504606846976
         (quotient -1152921504606846976 -1) => 1152921504606846976
         (gcd -1152921504606846976) => 1152921504606846976
         (* 4294967296 -4294967296) => -18446744073709551616
         (eq? (- (expt 2 100) (- (expt 2 100) 5)) 5) => #t",
    );
}

#[test]
fn mixed_arithmetic() {
    check(
        "(list (+ 1/2 1/3) (* 2/3 3/2) (/ 6 -4) (+ 1/2 0.25) (* 0 1.5) (/ 1 0.0)) => (5/6 1 -3/2 0.75 0.0 +inf.0)
         (list (+ -0.0) (- 0.0) (abs -0.0) (abs -1/2)) => (-0.0 -0.0 0.0 1/2)
         (/ 1.5 0) => error! /: division by zero 1.5
         (+ 1 'a) => error! +: expected a number a
         (list (max 1 2.0 3) (min 1/2 1) (max 1 +nan.0 2)) => (3.0 1/2 +nan.0)
         (* +i +i) => -1
         (/ 1+2i 3-4i) => -1/5+2/5i
         (- 1 1.0+2.0i) => 0.0-2.0i
         (/ 1e300+1e300i 1e300+1e300i) => 1.0+0.0i",
    );
}

#[test]
fn comparison_is_exact() {
    check(
        "(list (= 9007199254740993 9007199254740992.0) (> 9007199254740993 9007199254740992.0)) => (#f #t)
         (list (< (expt 10 400) +inf.0) (> (expt 10 400) 1e308) (< 1/3 +nan.0) (= 1/3 (inexact 1/3))) => (#t #t #f #f)
         (= 1 1.0 1.0+0.0i) => #t
         (< 2 1 +i) => error! <: expected a real number +i",
    );
}

#[test]
fn division_and_rounding() {
    check(
        "(list (floor/ -7 2) (truncate/ -7 2.0) (modulo (expt 10 30) -7)) => (#<values -4 1> #<values -3.0 -1.0> -6)
         (modulo 5 0) => error! modulo: division by zero 5
         (quotient 1.5 2) => error! quotient: expected an integer 1.5
         (list (gcd 0 0) (gcd 12.0 -18) (lcm 4 -6) (lcm 0 5) (lcm 5 0)) => (0 6.0 12 0 0)
         (list (round 5/2) (round -7/2) (round 2/3) (round -0.4) (floor -1/2) (ceiling -1/2)) => (2 -4 1 -0.0 -1 0)
         (list (round 7/2) (round -5/2) (round -5/3) (round 7/5) (truncate -7/2) (ceiling 7/2)) => (4 -2 -2 1 -3 4)
         (list (inexact 1/3) (inexact -9007199254740993/2)) => (0.3333333333333333 -4503599627370496.0)
         (list (numerator 0.75) (denominator 6/4) (exact 1e20) (exact -0.125)) => (3.0 2 100000000000000000000 -1/8)
         (exact +inf.0) => error! exact: expected a finite number +inf.0
         (rationalize 3/10 1/10) => 1/3
         (rationalize -1/4 1/12) => -1/3
         (rationalize 1/2 0) => 1/2
         (rationalize 3 +inf.0) => 0.0",
    );
}

#[test]
fn roots_and_powers() {
    check(
        "(sqrt 16/9) => 4/3
         (sqrt -4) => +2i
         (sqrt -3+4i) => 1+2i
         (sqrt -4.0) => 0.0+2.0i
         (sqrt 2) => 1.4142135623730951
         (sqrt -0.0) => -0.0
         (list (sqrt (+ (expt 10 400) 1)) (sqrt 3.0+4.0i) (magnitude 3+4i)) => (1.0e+200 2.0+1.0i 5)
         (expt 2 -3) => 1/8
         (expt -2/3 3) => -8/27
         (expt 8/27 2/3) => 4/9
         (expt -4 1/2) => +2i
         (expt 1+i 8) => 16
         (expt 2.0 3) => 8.0
         (expt -1 (+ (expt 10 30) 1)) => -1
         (expt +i (expt 10 30)) => 1
         (expt 0 (expt 10 30)) => 0
         (expt -1.0 9007199254740993) => -1.0
         (list (expt 0 0) (expt 0.0 0) (expt 0 1+i) (expt 0 2.0)) => (1 1.0 0 0.0)
         (expt 0 -1) => error! expt: division by zero 0 -1
         (exact-integer-sqrt (+ (expt 10 40) 7)) => #<values 100000000000000000000 7>",
    );
}

#[test]
fn transcendental_functions() {
    check(
        "(list (exp 0) (log 1) (acos 1) (atan 0 1) (log 0) (log 1000 10) (log 8 2)) => (1 0 0 0 -inf.0 3.0 3.0)
         (list (log -1) (atan 0 -1) (angle -1.0)) => (0.0+3.141592653589793i 3.141592653589793 3.141592653589793)
         (round (log (expt 10 400))) => 921.0
         (round (log (expt 10 -400))) => -921.0
         (< (magnitude (- (asin 1e300) 1.5707963267948966-691.4686750787736i)) 1e-12) => #t
         (< (magnitude (- (asin -1e40) -1.5707963267948966+92.79655090032178i)) 1e-12) => #t
         (< (magnitude (- (acos (expt 2 64)) +45.054566736396445i)) 1e-12) => #t
         (< (magnitude (- (cos (acos 3-4i)) (sin (asin 3-4i)))) 1e-12) => #t
         (< (magnitude (- (sin (asin 2)) 2)) 1e-12) => #t
         (< (magnitude (- (expt -8 1/3) (make-polar 2 (acos 1/2)))) 1e-12) => #t",
    );
}

#[test]
fn bits() {
    check(
        "(bitwise-and) => -1
         (bitwise-and -2 (+ (expt 2 70) 3)) => 1180591620717411303426
         (bitwise-ior 1 4) => 5
         (bitwise-not (expt 2 64)) => -18446744073709551617
         (arithmetic-shift 1 60) => 1152921504606846976
         (arithmetic-shift -5 -1) => -3
         (arithmetic-shift (- (expt 2 64)) (- (expt 10 30))) => -1
         (bit-count -13) => 2
         (integer-length -128) => 7
         (integer-length (- (expt 2 64))) => 64
         (bit-count (expt 2 64)) => 1
         (bitwise-xor 1.0) => error! bitwise-xor: expected an exact integer 1.0",
    );
}

#[test]
fn random_numbers_are_repeatable_and_spread() {
    let mut m = Harness::new();
    m.check(
        "(equal? (%random-state 1 2) (%random-state 1 2)) => #t
         (equal? (%random-state 1 2) (%random-state 2 1)) => #f",
    );
    m.keep("(%random-state 7)");
    for tenth in [
        "(%random-integer $0 10)",
        "(quotient (%random-integer $0 (expt 10 40)) (expt 10 39))",
        "(exact (floor (* 10 (%random-real $0))))",
    ] {
        let mut counts = [0; 10];
        (0..5000).for_each(|_| counts[m.run(tenth).parse::<usize>().unwrap()] += 1);
        assert!(counts.iter().all(|count| (400..600).contains(count)), "{tenth}: {counts:?}");
    }
    m.check("(%random-integer $0 0) => error! random-integer: expected an exact positive integer 0");
}
