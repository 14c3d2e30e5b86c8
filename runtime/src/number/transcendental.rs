//! Exponentials, logarithms and trigonometry. Results are inexact, but for an exact argument such as the zero in
//! `(exp 0)` whose image is an integer.

use super::complex::Complex;
use super::operands::{nearest_double, number, real, small_real};
use super::small_complex::{box_complex, inexact_complex};
use super::wide::Wide;
use super::{Number, Real};
use crate::heap::Heap;
use crate::{Fallible, Fault, Value};
use std::f64::consts::{FRAC_PI_2, PI};

/// A function of one number.
pub struct Function {
    /// The one exact argument with an exact result, and that result.
    exact: (i64, i64),
    cuts: Cuts,
    on_real: fn(f64) -> f64,
    on_complex: fn(Complex) -> Complex,
}

/// The axis whose points beyond 1 and -1 are branch cuts.
#[derive(PartialEq)]
enum Cuts {
    None,
    Real,
    Imaginary,
}

pub const EXP: Function = Function { exact: (0, 1), cuts: Cuts::None, on_real: f64::exp, on_complex: Complex::exp };
pub const SIN: Function = Function { exact: (0, 0), cuts: Cuts::None, on_real: f64::sin, on_complex: Complex::sin };
pub const COS: Function = Function { exact: (0, 1), cuts: Cuts::None, on_real: f64::cos, on_complex: Complex::cos };
pub const TAN: Function = Function { exact: (0, 0), cuts: Cuts::None, on_real: f64::tan, on_complex: Complex::tan };
pub const ASIN: Function = Function { exact: (0, 0), cuts: Cuts::Real, on_real: f64::asin, on_complex: Complex::asin };
pub const ACOS: Function = Function { exact: (1, 0), cuts: Cuts::Real, on_real: f64::acos, on_complex: Complex::acos };
pub const ATAN: Function =
    Function { exact: (0, 0), cuts: Cuts::Imaginary, on_real: f64::atan, on_complex: Complex::atan };

impl Function {
    #[inline]
    pub fn apply(&self, heap: &mut Heap, a: Value) -> Fallible {
        if a == Value::fixnum(self.exact.0) {
            return Ok(Value::fixnum(self.exact.1));
        }
        if let Some(z) = inexact_complex(a) {
            return Ok(box_complex(heap, (self.on_complex)(z.into()).round()));
        }
        match nearest_double(a).or_else(|| Real::from_value(a).map(|x| x.to_f64())) {
            Some(x) if self.cuts != Cuts::Real || x.abs() <= 1.0 || x.is_nan() => Ok(heap.flonum((self.on_real)(x))),
            _ => Number::from((self.on_complex)(self.argument(&number(a)?))).to_value(heap),
        }
    }

    /// An exact zero has no sign to choose a side of a cut with, so it gets the one that the definitions of R7RS give.
    fn argument(&self, z: &Number) -> Complex {
        let Complex { re, im } = Complex::from(z);
        let (exact_re, exact_im) = z.parts();
        match self.cuts {
            Cuts::Real if exact_im.is_exact_zero() => Complex::new(re, im.copysign(-re)),
            Cuts::Imaginary if exact_re.is_exact_zero() && im.to_f64() < -1.0 => Complex::new(-re, im),
            _ => Complex { re, im },
        }
    }
}

fn log(z: &Number) -> Number {
    match z {
        Number::Real(x) if *x == Real::ONE => 0.into(),
        Number::Real(x) => match Wide::from(x) {
            x if x.is_sign_negative() => Complex::new(x.abs().ln(), PI).into(),
            x => x.ln().into(),
        },
        Number::Complex(..) => Complex::from(z).ln().into(),
    }
}

/// The logarithm of `a`, natural unless there is a `base`.
#[inline]
pub fn logarithm(heap: &mut Heap, a: Value, base: Option<Value>) -> Fallible {
    match (nearest_double(a), base) {
        (Some(x), None) if x > 0.0 && a != Value::fixnum(1) => Ok(heap.flonum(x.ln())),
        (_, None) => log(&number(a)?).to_value(heap),
        (_, Some(base)) => log_in_base(&number(a)?, base)?.to_value(heap),
    }
}

/// The usual bases have functions of their own, which are exact at their powers.
fn log_in_base(z: &Number, base: Value) -> Fallible<Number> {
    let Complex { re, .. } = z.into();
    let has_real_logarithm = matches!(z, Number::Real(_)) && !re.is_sign_negative();
    Ok(match small_real(base) {
        Some(2.0) if has_real_logarithm => re.log2().into(),
        Some(10.0) if has_real_logarithm => re.log10().into(),
        _ => &log(z) / &log(&number(base)?).to_inexact(),
    })
}

pub fn angle(z: &Number) -> Real {
    match z {
        Number::Real(x) if x.is_exact() && !x.is_negative() => Real::ZERO,
        _ => Real::Flonum(Complex::from(z).angle()),
    }
}

/// The angle of the point at `x` and `y`.
#[inline]
pub fn atan2(heap: &mut Heap, y: Value, x: Value) -> Fallible {
    match (y.as_flonum(), x.as_flonum()) {
        (Some(y), Some(x)) => Ok(heap.flonum(y.atan2(x))),
        // An inexact zero may be a tiny number, and so is off the origin where the other coordinate is exact.
        (Some(y @ 0.0), _) if x == Value::fixnum(0) => Ok(heap.flonum(FRAC_PI_2.copysign(y))),
        _ if [y, x] == [Value::fixnum(0); 2] => Err(Fault::new("the origin has no angle", &[y, x])),
        _ if let (Some(y), Some(x)) = (small_real(y).filter(|y| *y != 0.0), small_real(x)) => {
            Ok(heap.flonum(y.atan2(x)))
        }
        _ => match (real(y)?, real(x)?) {
            (y, x) if y.is_exact_zero() => angle(&Number::Real(x)).to_value(heap),
            (y, x) => Ok(heap.flonum(Complex::new(&x, &y).angle())),
        },
    }
}
