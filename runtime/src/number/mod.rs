//! The numeric tower as plain Rust values, off the Scheme heap.
//!
//! Numbers are canonical: a ratio is never an integer, the parts of a complex number are both exact or both
//! inexact, and an exact imaginary part is never zero. On the heap, a bignum never fits in a fixnum, and its sign
//! word is 1 when it is negative. `==` is `eqv?`.
//!
//! Bignums and ratios are dashu's, which is pure Rust, permissively licensed, keeps two limbs without allocating, and
//! took half the time of num-bigint or less. These are the best of 14 runs on one x86-64 core:
//!
//! | digits of pi | dashu-int 0.6.4 | num-bigint 0.4.8 |
//! |---|---|---|
//! | 50, 100 ... 500 by Brent and Salamin's method | 0.23 ms | 0.65 ms |
//! | 50, 100 ... 500 by the Chudnovskys' series | 0.076 ms | 0.158 ms |
//! | 20,000 by the Chudnovskys' series | 4.5 ms | 11.1 ms |

mod arithmetic;
mod complex;
mod format;
mod integer;
pub mod mixed;
pub mod operands;
mod parse;
mod power;
mod ratio;
mod rational;
mod small_complex;
mod small_ratio;
mod tower;
pub(crate) mod transcendental;
pub(crate) mod variadic;
mod wide;
pub mod words;

pub use arithmetic::{abs, add, compare, div, exact, extreme, inexact, is_equal, magnitude, mul, negate, sign, sub};
pub use integer::{exact_integer_sqrt, floor_quotient, gcd, is_odd, lcm, modulo, quotient, remainder};
pub(crate) use integer::{gcd_of, lcm_of};
pub use parse::parse;
pub use power::{expt, sqrt};
pub use rational::{ceiling, floor, fraction, rationalize, round, truncate};

use crate::heap::Heap;
use crate::layout::{Kind, WORD};
use crate::{Fallible, Fault, Value};
use complex::Complex;
use dashu_base::{BitTest, Sign};
use dashu_int::IBig;
use dashu_ratio::{RBig, Relaxed};
use std::hash::{Hash, Hasher};

#[derive(Clone, Debug)]
pub enum Real {
    /// Up to 128 bits are held inline.
    Integer(IBig),
    /// In lowest terms. The type that enforces this would prove it again each time that a ratio left the heap.
    Ratio(Relaxed),
    Flonum(f64),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Number {
    Real(Real),
    Complex(Real, Real),
}

/// The exact integer in `value`.
#[inline]
pub fn integer_from_value(value: Value) -> Option<IBig> {
    value.with_integer(IBig::clone)
}

/// Applies `operation` to two exact integers.
#[inline]
pub(crate) fn with_integers<T>(a: Value, b: Value, operation: impl FnOnce(&IBig, &IBig) -> T) -> Fallible<T> {
    let expected = |value| Fault::expected("an exact integer", value);
    a.with_integer(|m| b.with_integer(|n| operation(m, n)).ok_or_else(|| expected(b))).ok_or_else(|| expected(a))?
}

/// Every integer whose size a program chooses reaches the heap through here, and so asks it for room.
#[inline]
pub fn integer_to_value(heap: &mut Heap, n: &IBig) -> Fallible {
    heap.room(n.as_sign_words().1.len(), WORD)?;
    Ok(box_integer(heap, n))
}

/// One of Rust's integers, which is too small to ask for room.
#[inline]
pub fn rust_integer_to_value(heap: &mut Heap, n: impl Copy + Into<IBig>) -> Value {
    box_integer(heap, &n.into())
}

/// An exact integer of up to 127 bits. For these, a processor's own arithmetic is several times faster than a bignum's.
#[inline(always)]
fn double_word(value: Value) -> Option<i128> {
    if !value.is(Kind::Bignum) {
        return value.as_fixnum().map(i128::from);
    }
    let (sign, magnitude) = match *value.words() {
        [sign, low] => (sign, low.into()),
        [sign, low, high] => (sign, i128::from(i64::try_from(high).ok()?) << 64 | i128::from(low)),
        _ => return None,
    };
    Some(if sign == 0 { magnitude } else { -magnitude })
}

#[inline(always)]
fn box_double_word(heap: &mut Heap, n: i128) -> Value {
    let (sign, low, high) = (u64::from(n < 0), n.unsigned_abs() as u64, (n.unsigned_abs() >> 64) as u64);
    match i64::try_from(n).ok().and_then(Value::try_fixnum) {
        Some(fixnum) => fixnum,
        None if high == 0 => heap.words_with(Kind::Bignum, 2, |words| words.copy_from_slice(&[sign, low])),
        None => heap.words_with(Kind::Bignum, 3, |words| words.copy_from_slice(&[sign, low, high])),
    }
}

#[inline]
fn box_integer(heap: &mut Heap, n: &IBig) -> Value {
    let (sign, limbs) = n.as_sign_words();
    if limbs.len() <= 1
        && let Some(fixnum) = i64::try_from(n).ok().and_then(Value::try_fixnum)
    {
        return fixnum;
    }
    heap.words_with(Kind::Bignum, 1 + limbs.len(), |words| {
        words[0] = (sign == Sign::Negative).into();
        words[1..].copy_from_slice(limbs);
    })
}

impl Real {
    pub const ZERO: Real = Real::Integer(IBig::ZERO);
    pub const ONE: Real = Real::Integer(IBig::ONE);

    #[inline(always)]
    pub fn from_value(value: Value) -> Option<Real> {
        if let Some(x) = value.as_flonum() {
            Some(Real::Flonum(x))
        } else if value.is(Kind::Ratio) {
            let (numerator, denominator) = (integer_from_value(value.field(0))?, integer_from_value(value.field(1))?);
            Some(Real::from_lowest_terms(numerator, denominator))
        } else {
            integer_from_value(value).map(Real::Integer)
        }
    }

    #[inline]
    pub fn to_value(&self, heap: &mut Heap) -> Fallible {
        match self {
            Real::Integer(n) => integer_to_value(heap, n),
            Real::Flonum(x) => Ok(heap.flonum(*x)),
            Real::Ratio(ratio) => {
                let numerator = integer_to_value(heap, ratio.numerator())?;
                let denominator = integer_to_value(heap, ratio.denominator().as_ibig())?;
                Ok(heap.object(Kind::Ratio, &[numerator, denominator]))
            }
        }
    }

    pub fn is_exact(&self) -> bool {
        !matches!(self, Real::Flonum(_))
    }

    pub fn is_exact_zero(&self) -> bool {
        matches!(self, Real::Integer(n) if n.is_zero())
    }

    /// The nearest double, with ties to even.
    pub fn to_f64(&self) -> f64 {
        match self {
            Real::Integer(n) => n.to_f64().value(),
            Real::Ratio(ratio) => {
                let terms = [ratio.numerator(), ratio.denominator().as_ibig()].map(i64::try_from);
                let quotient = if let [Ok(m), Ok(n)] = terms { operands::nearest_quotient([m, n]) } else { None };
                quotient.unwrap_or_else(|| ratio.to_f64().value())
            }
            Real::Flonum(x) => *x,
        }
    }

    /// The nearest double, unless the number is exact and so large or small that the double lacks some of its digits.
    fn to_f64_in_range(&self) -> Option<f64> {
        Some(self.to_f64()).filter(|x| x.is_normal() || !self.is_exact() || self.is_exact_zero())
    }

    /// The same number exactly, unless it is infinite or not a number.
    pub fn to_exact(&self) -> Option<Real> {
        match self {
            Real::Flonum(x) => RBig::try_from(*x).ok().map(Real::from),
            exact => Some(exact.clone()),
        }
    }
}

impl From<RBig> for Real {
    fn from(ratio: RBig) -> Real {
        if ratio.is_int() { Real::Integer(ratio.into_parts().0) } else { Real::Ratio(ratio.relax()) }
    }
}

impl PartialEq for Real {
    fn eq(&self, other: &Real) -> bool {
        match (self, other) {
            (Real::Flonum(a), Real::Flonum(b)) => a.to_bits() == b.to_bits(),
            _ => self.terms() == other.terms(),
        }
    }
}

impl Eq for Real {}

impl Hash for Real {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Real::Flonum(x) => x.to_bits().hash(state),
            exact => exact.terms().hash(state),
        }
    }
}

impl Number {
    /// The canonical number with these parts.
    pub fn rectangular(re: Real, im: Real) -> Number {
        if im.is_exact_zero() {
            Number::Real(re)
        } else if re.is_exact() && im.is_exact() {
            Number::Complex(re, im)
        } else {
            Number::Complex(Real::Flonum(re.to_f64()), Real::Flonum(im.to_f64()))
        }
    }

    pub fn polar(magnitude: Real, angle: Real) -> Number {
        if angle.is_exact_zero() || magnitude.is_exact_zero() {
            return Number::Real(magnitude);
        }
        Complex::polar((&magnitude).into(), angle.to_f64().sin_cos()).into()
    }

    /// `None` if `value` is not a number.
    #[inline(always)]
    pub fn from_value(value: Value) -> Option<Number> {
        if value.is(Kind::Complex) {
            Some(Number::Complex(Real::from_value(value.field(0))?, Real::from_value(value.field(1))?))
        } else {
            Real::from_value(value).map(Number::Real)
        }
    }

    #[inline]
    pub fn to_value(&self, heap: &mut Heap) -> Fallible {
        match self {
            Number::Real(x) => x.to_value(heap),
            Number::Complex(re, im) => {
                let parts = [re.to_value(heap)?, im.to_value(heap)?];
                Ok(heap.object(Kind::Complex, &parts))
            }
        }
    }

    /// The bits in the exact parts.
    fn size_in_bits(&self) -> usize {
        let (re, im) = self.parts();
        [re, im].into_iter().filter_map(Real::terms).map(|(m, n)| m.bit_len() + n.bit_len()).sum()
    }

    /// The value of an exact integer that fits.
    pub fn as_i64(&self) -> Option<i64> {
        match self {
            Number::Real(Real::Integer(n)) => n.try_into().ok(),
            _ => None,
        }
    }

    /// The real and imaginary parts.
    pub fn parts(&self) -> (&Real, &Real) {
        static ZERO: Real = Real::ZERO;
        match self {
            Number::Real(re) => (re, &ZERO),
            Number::Complex(re, im) => (re, im),
        }
    }

    pub fn is_exact(&self) -> bool {
        self.parts().0.is_exact()
    }

    /// The same number exactly, unless a part is infinite or not a number.
    pub fn to_exact(&self) -> Option<Number> {
        let (re, im) = self.parts();
        Some(Number::rectangular(re.to_exact()?, im.to_exact()?))
    }

    pub fn to_inexact(&self) -> Number {
        let (re, im) = self.parts();
        Number::rectangular(Real::Flonum(re.to_f64()), im.clone())
    }
}

impl From<i64> for Number {
    fn from(n: i64) -> Number {
        Number::Real(Real::Integer(n.into()))
    }
}

impl From<f64> for Number {
    fn from(x: f64) -> Number {
        Number::Real(Real::Flonum(x))
    }
}
