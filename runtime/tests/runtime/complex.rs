//! Branch cuts, signed zeros, infinities, and results whose textbook formulas overflow or cancel.

use crate::harness::{Harness, check};

const TOLERANCE: f64 = 1e-14;

/// Like [`check`], where each part of a result may be off by a few roundings. Zeros and infinities must be the same.
fn check_near(table: &str) {
    let mut m = Harness::new();
    m.keep("(expt 10 400)");
    for (text, expected) in table.lines().map(|line| line.trim().split_once(" => ").unwrap()) {
        for part in ["real-part", "imag-part"] {
            let [x, y] = [text, expected].map(|z| m.keep(&format!("(inexact ({part} {z}))")).as_flonum().unwrap());
            let is_near = x.to_bits() == y.to_bits() || (x / y - 1.0).abs() < TOLERANCE;
            assert!(is_near, "{text} => {expected}, but found {}", m.run(text));
        }
    }
}

#[test]
fn the_sign_of_a_zero_chooses_the_side_of_a_cut() {
    check_near(
        "(log -0.) => -inf.0+3.141592653589793i
         (log -0. 2) => -inf.0+4.532360141827194i
         (log -1.-0.i) => 0.-3.141592653589793i
         (asin 2.+0.i) => 1.5707963267948966+1.3169578969248166i
         (asin 2.-0.i) => 1.5707963267948966-1.3169578969248166i
         (acos -2.-0.i) => 3.141592653589793+1.3169578969248166i
         (atan -0.+2.i) => -1.5707963267948966+0.5493061443340549i
         (atan 0.-2.i) => 1.5707963267948966-0.5493061443340549i
         (sqrt -4.-0.i) => 0.+2.i
         (sqrt -1e300-1e-300i) => 0.-1e150i
         (expt -4.-0.i .25) => 1.-1.i",
    );
}

#[test]
fn an_exact_zero_is_on_the_side_that_the_standard_gives() {
    check_near(
        "(asin 2) => 1.5707963267948966-1.3169578969248166i
         (acos -2.) => 3.141592653589793-1.3169578969248166i
         (atan +2i) => 1.5707963267948966+0.5493061443340549i
         (atan -2i) => -1.5707963267948966-0.5493061443340549i
         (atan -i) => 0.-inf.0i",
    );
}

#[test]
fn the_angle_of_a_point_on_an_axis() {
    check(
        "(list (atan 0 2) (atan 0. 2) (atan -0. 2) (atan 0. 0.) (atan -0. 0.) (atan 0 0.)) => (0 0.0 -0.0 0.0 -0.0 0.0)
         (list (atan 0. 0) (atan -0. 0)) => (1.5707963267948966 -1.5707963267948966)
         (list (atan -0. -2) (atan 0 -0.)) => (-3.141592653589793 3.141592653589793)
         (atan +nan.0 0) => +nan.0
         (atan 0 0) => error! atan: the origin has no angle 0 0",
    );
}

#[test]
fn a_part_overflows_only_if_its_value_does() {
    check_near(
        "(exp 710+1.5i) => 1.580265382985737e307+inf.0i
         (exp 1e6-0.i) => +inf.0-0.i
         (sin -800i) => 0.-inf.0i
         (cos 1e-300+1000i) => +inf.0-9.850355570085235e133i
         (tan 1+400i) => 0.+1.i
         (log -1.5e308+1.5e308i) => 709.9482473405542+2.356194490192345i
         (log 5e-324+5e-324i) => -744.0934983311013+0.7853981633974483i
         (sqrt -1.7e308+1.7e308i) => 5.933645827121221e153+1.4325088230154573e154i
         (asin 1.7e308+1.7e308i) => 0.7853981633974483+710.7665576640682i
         (atan 1e200+1e200i) => 1.5707963267948966+5e-201i
         (* 1.4e154+5e153i 1.4e154+5e153i) => 1.71e308+1.4e308i
         (* 1e200+1e200i 1e200+1e200i) => 0.+inf.0i
         (/ 1e308+1e308i 1.+1.i) => 1e308+0.i
         (/ 1e-320+1e-320i 1e-320-1e-320i) => 0.+1.i
         (expt 1e-200+1e-200i -2) => 0.-inf.0i
         (expt 2 2000+0.i) => +inf.0+0.i
         (expt -1e300 2.5) => 0.+inf.0i",
    );
}

#[test]
fn small_parts_keep_their_digits() {
    check_near(
        "(log 1+1e-10i) => 5e-21+1e-10i
         (log .6+.8i) => 2.2204460492503132e-17+0.9272952180016123i
         (atan -1e-30+1e-40i) => -1e-30+1e-40i
         (asin 1e-30-1e-40i) => 1e-30-1e-40i
         (tan 1.5707963267948966-1e-9i) => 61.232339957367426-999999999.9999963i
         (tan 1+30i) => 1.5924545408982667e-26+1.i
         (expt -1 1e15) => 1.
         (expt -4 (+ 1/2 (/ $0))) => 0.+2.i",
    );
}

#[test]
fn infinities_give_limits() {
    check_near(
        "(exp -inf.0+2.i) => -0.+0.i
         (log -inf.0-1.i) => +inf.0-3.141592653589793i
         (sqrt 1.-inf.0i) => +inf.0-inf.0i
         (asin +inf.0) => 1.5707963267948966-inf.0i
         (acos -inf.0+inf.0i) => 2.356194490192345-inf.0i
         (atan 1.+inf.0i) => 1.5707963267948966+0.i
         (tan +inf.0-inf.0i) => 0.-1.i
         (make-polar +inf.0 0.) => +inf.0+0.i
         (* +inf.0+inf.0i 0.+1.i) => -inf.0+inf.0i
         (/ 1 +inf.0+inf.0i) => 0.-0.i
         (expt -inf.0 .5) => 0.+inf.0i",
    );
    check("(list (* +inf.0+inf.0i 0.+0.i) (/ +inf.0+1.i +inf.0+1.i)) => (+nan.0+nan.0i +nan.0+nan.0i)");
}

#[test]
fn an_exact_operand_may_be_beyond_the_doubles() {
    check_near(
        "(/ $0 1e300) => 1e100
         (* (/ $0) -1e300) => -1e-100
         (* $0 0.) => 0.
         (- $0 +inf.0) => -inf.0
         (* 1e-300+1e-300i (make-rectangular $0 $0)) => 0.+2e100i
         (log $0 10) => 400.
         (log (make-rectangular $0 $0)) => 921.3806107878983+0.7853981633974483i
         (asin $0) => 1.5707963267948966-921.7271843781782i
         (atan 1e308 $0) => 1e-92
         (sqrt (make-rectangular 1 $0)) => 7.071067811865475e199+7.071067811865475e199i
         (make-polar $0 1e-300) => +inf.0+1e100i
         (expt $0 -.75) => 1e-300
         (expt (/ 3 $0) 5000.5) => 0.
         (expt (- $0) 3.) => -inf.0
         (expt 0. (/ $0)) => 0.",
    );
}

#[test]
fn powers_of_zero() {
    check(
        "(list (expt 0 0.+0.i) (expt 0.+0.i 0.) (expt 0 1/2) (expt 0. 1+i) (expt -0. -3.)) => (1.0 1.0 0 0.0 -inf.0)
         (expt 0 +i) => error! expt: division by zero 0 +i",
    );
}
