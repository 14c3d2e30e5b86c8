//! `sqrt` and `expt`. The result is exact when the arguments are and an exact result exists.

use super::complex::Complex;
use super::operands::{inexact_operands, number, room_for_bits};
use super::wide::Wide;
use super::{Number, Real, box_double_word, div, mul};
use crate::heap::Heap;
use crate::layout::Kind;
use crate::{Fallible, Fault, Value};
use dashu_base::{BitTest, EstimatedLog2, UnsignedAbs};
use dashu_int::{IBig, UBig};
use std::cmp::Ordering;
use std::f64::consts::PI;

#[inline]
pub fn sqrt(heap: &mut Heap, a: Value) -> Fallible {
    match (a.as_flonum(), a.as_fixnum()) {
        (Some(x), _) if x >= 0.0 => Ok(heap.flonum(x.sqrt())),
        (_, Some(n @ 0..)) => {
            let root = (n as f64).sqrt();
            let nearest = (root + 0.5) as i64;
            Ok(if nearest * nearest == n { Value::fixnum(nearest) } else { heap.flonum(root) })
        }
        _ => number(a)?.sqrt().to_value(heap),
    }
}

impl Real {
    /// The exact root of this degree, if the number is exact, is not negative and has one.
    fn exact_root(&self, degree: usize) -> Option<Real> {
        let root = |n: &UBig| match n.bit_len() {
            0 | 1 => Some(n.clone()),
            bits if bits <= degree => None,
            _ => Some(n.nth_root(degree)).filter(|root| root.pow(degree) == *n),
        };
        let (m, n) = self.terms()?;
        Some(Real::from_lowest_terms(root(m.as_ubig()?)?.into(), root(n.as_ubig()?)?.into()))
    }

    /// The root of a number that is not negative, and may be beyond the range of doubles.
    fn sqrt(&self) -> Real {
        self.exact_root(2).unwrap_or_else(|| Real::Flonum(Wide::from(self).sqrt().to_f64()))
    }
}

impl Number {
    /// The root with a positive real part, or else with an imaginary part that is not negative.
    pub fn sqrt(&self) -> Number {
        match self {
            Number::Real(x) if x.is_negative() => Number::rectangular(Real::ZERO, x.clone().abs().sqrt()),
            Number::Real(x) => Number::Real(x.sqrt()),
            Number::Complex(re, im) => self.exact_complex_sqrt(re, im).unwrap_or_else(|| {
                let Complex { re, im } = Complex::from(self).sqrt();
                Complex::new(re, if re.is_zero() { im.abs() } else { im }).into()
            }),
        }
    }

    fn exact_complex_sqrt(&self, re: &Real, im: &Real) -> Option<Number> {
        let two = Real::Integer(2.into());
        let root_re = (&(&self.magnitude() + re) / &two).exact_root(2)?;
        let root_im = &(im / &two) / &root_re;
        Some(Number::rectangular(root_re, root_im))
    }

    pub fn magnitude(&self) -> Real {
        match self {
            Number::Real(x) => x.clone().abs(),
            Number::Complex(re, im) if self.is_exact() => (&(re * re) + &(im * im)).sqrt(),
            Number::Complex(re, im) => Real::Flonum(re.to_f64().hypot(im.to_f64())),
        }
    }

    /// By repeated squaring, for a power above zero.
    fn power(&self, exponent: &UBig) -> Number {
        (0..exponent.bit_len() - 1).rev().fold(self.clone(), |power, bit| {
            let square = &power * &power;
            if exponent.bit(bit) { &square * self } else { square }
        })
    }
}

#[inline]
pub fn expt(heap: &mut Heap, base: Value, exponent: Value) -> Fallible {
    if let (Some(m), Some(n)) = (base.as_fixnum(), exponent.as_fixnum()) {
        let count = u32::try_from(n.unsigned_abs()).ok().filter(|_| m != 0 || n >= 0);
        if let Some(power) =
            count.and_then(|count| m.checked_pow(count).map(i128::from).or_else(|| i128::from(m).checked_pow(count)))
        {
            let power = box_double_word(heap, power);
            return if n >= 0 { Ok(power) } else { div(heap, Value::fixnum(1), power) };
        }
    } else if base.is_flonum() && exponent == Value::fixnum(2) {
        return mul(heap, base, base);
    } else if let Some([x, y]) = inexact_operands(base, exponent)
        && (x > 0.0 || (y.fract() == 0.0 && y.abs() < f64::from(u32::MAX) && !exponent.is(Kind::Ratio)))
    {
        return Ok(heap.flonum(x.powf(y)));
    }
    let power = general_power(heap, &number(base)?, &number(exponent)?)?;
    power.ok_or_else(|| Fault::new("division by zero", &[base, exponent]))?.to_value(heap)
}

/// `None` for a power of zero that has no value.
fn general_power(heap: &Heap, base: &Number, exponent: &Number) -> Fallible<Option<Number>> {
    match (base, exponent) {
        (_, Number::Real(Real::Integer(n))) => return integer_power(heap, base, n),
        (_, Number::Real(Real::Ratio(ratio))) if base.is_exact() => {
            let root = match (base, usize::try_from(ratio.denominator())) {
                (_, Ok(2)) => Some(base.sqrt()).filter(Number::is_exact),
                (Number::Real(x), Ok(degree)) => x.exact_root(degree).map(Number::Real),
                _ => None,
            };
            if let Some(root) = root {
                return integer_power(heap, &root, ratio.numerator());
            }
        }
        _ => {}
    }
    Ok(inexact_power(base, exponent))
}

fn inexact_power(base: &Number, exponent: &Number) -> Option<Number> {
    let (z, w) = (Complex::from(base), Complex::from(exponent));
    let is_exact = base.is_exact() && exponent.is_exact();
    match (base, exponent) {
        (Number::Real(x), Number::Real(y)) if !(is_exact && z.is_zero()) => Some(real_power(x, y)),
        _ if w.is_zero() => Some(1.0.into()),
        _ if z.is_zero() => (exponent.parts().0.compare(&Real::ZERO) == Some(Ordering::Greater))
            .then(|| if is_exact { 0.into() } else { 0.0.into() }),
        _ => {
            let log = z.ln();
            let re = w.re.times_unless_zero(log.re) - w.im.times_unless_zero(log.im);
            let im = w.re.times_unless_zero(log.im) + w.im.times_unless_zero(log.re);
            Some(Complex { re, im }.exp().into())
        }
    }
}

/// A negative base turns the power of its magnitude by `y` half turns, which are counted before anything is rounded.
fn real_power(x: &Real, y: &Real) -> Number {
    // A power of zero or of an infinity depends on the sign of the exponent, however small that is.
    let exponent = match y.to_f64() {
        0.0 if y.is_exact() => {
            if y.is_negative() {
                -f64::MIN_POSITIVE
            } else {
                f64::MIN_POSITIVE
            }
        }
        nearest => nearest,
    };
    let magnitude = Wide::from(x).abs().powf(exponent);
    let half_turns = match *y {
        Real::Flonum(y) => y % 2.0,
        _ => y.terms().map_or(0.0, |(m, n)| Real::from_lowest_terms(m % (n << 1), n.clone()).to_f64()),
    };
    let is_integer = !y.is_exact() && (half_turns.fract() == 0.0 || half_turns.is_nan());
    if x.is_negative() && !is_integer {
        Complex::polar(magnitude, sin_cos_of_half_turns(half_turns)).into()
    } else if is_integer && half_turns.abs() == 1.0 {
        magnitude.copysign(x.into()).to_f64().into()
    } else {
        magnitude.to_f64().into()
    }
}

/// Exact at each quarter turn, since only the rest is multiplied by pi.
fn sin_cos_of_half_turns(half_turns: f64) -> (f64, f64) {
    let quarters = (2.0 * half_turns).round();
    let rest = (PI * (half_turns - quarters / 2.0)).sin_cos();
    (0..(quarters as i64).rem_euclid(4)).fold(rest, |(sin, cos), _| (cos, 0.0 - sin))
}

fn integer_power(heap: &Heap, base: &Number, exponent: &IBig) -> Fallible<Option<Number>> {
    if let Number::Real(Real::Flonum(x)) = *base {
        let magnitude = x.abs().powf(exponent.to_f64().value());
        return Ok(Some(if exponent.bit(0) { magnitude.copysign(x) } else { magnitude }.into()));
    } else if exponent.is_zero() {
        return Ok(Some(if base.is_exact() { 1.into() } else { 1.0.into() }));
    }
    let count = exponent.unsigned_abs();
    if !base.is_exact() {
        let power = Complex::from(base).power(&count);
        return Ok(Some(if *exponent > IBig::ZERO { power } else { Complex::new(1.0, 0.0) / power }.into()));
    }
    let small_count = usize::try_from(&count).ok();
    room_for_bits(heap, (growth_in_bits(base) * small_count.unwrap_or(usize::MAX) as f64) as usize)?;
    let power = match (base, small_count) {
        (Number::Real(Real::Integer(n)), Some(count)) => Number::Real(Real::Integer(n.pow(count))),
        (Number::Real(Real::Ratio(ratio)), Some(count)) => Number::Real(Real::Ratio(ratio.pow(count as isize))),
        _ => base.power(&count),
    };
    Ok(if *exponent > IBig::ZERO { Some(power) } else { (power != 0.into()).then(|| &Number::from(1) / &power) })
}

/// About how much larger a number gets each time that it is multiplied by `base`.
fn growth_in_bits(base: &Number) -> f64 {
    let bits = |n: &IBig| if n.bit_len() == 0 || n.is_one() { 0.0 } else { f64::from(n.log2_est()) };
    let part = |x: &Real| match x {
        Real::Integer(n) => bits(n),
        Real::Ratio(ratio) => bits(ratio.numerator()) + bits(ratio.denominator().as_ibig()),
        Real::Flonum(_) => 0.0,
    };
    let (re, im) = base.parts();
    let has_two_parts = !re.is_exact_zero() && !im.is_exact_zero();
    if has_two_parts { 2.0 * (part(re) + part(im)) + 1.0 } else { part(re) + part(im) }
}
