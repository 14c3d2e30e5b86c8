//! Doubles with an exponent that cannot run out, so that a formula overflows or underflows only where its result does.
//!
//! They round as doubles do. An infinity is a power of two beyond the reach of any finite number, so a formula gives
//! its limit there. A caller for which `inf - inf`, `inf / inf` or `0 * inf` can arise must rule on those itself.

use super::Real;
use dashu_base::BitTest;
use dashu_int::IBig;
use std::f64::consts::{LN_2, LOG10_2};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// The exponent of an infinity.
const INFINITE: i64 = 1 << 52;
/// Any greater exponent came from an infinity, as that of its root does. No bignum has as many bits.
const GREATEST_FINITE: i64 = 1 << 48;
/// Exponents stop here, so that their sums fit. That of zero is the least.
const SATURATED: i64 = 1 << 60;

/// `fraction * 2^exponent`.
#[derive(Clone, Copy, Debug)]
pub struct Wide {
    /// Zero, NaN, or of a magnitude from 1/2 up to 1.
    fraction: f64,
    exponent: i64,
}

/// `x * 2^exponent`
fn scale(x: f64, exponent: i64) -> f64 {
    libm::scalbn(x, exponent.clamp(i32::MIN.into(), i32::MAX.into()) as i32)
}

impl Wide {
    pub const ONE: Wide = Wide { fraction: 0.5, exponent: 1 };

    /// `x * 2^exponent`. A NaN loses its sign, which differs between processors and must not reach a result.
    pub fn new(x: f64, exponent: i64) -> Wide {
        let (fraction, exponent) = match libm::frexp(x) {
            _ if x.is_nan() => (f64::NAN, 0),
            _ if x.is_infinite() => (0.5f64.copysign(x), INFINITE),
            _ if x == 0.0 => (x, -SATURATED),
            (fraction, more) => (fraction, exponent.saturating_add(more.into()).clamp(-SATURATED, SATURATED)),
        };
        Wide { fraction, exponent }
    }

    fn from_integer(n: &IBig) -> Wide {
        let dropped = n.bit_len().saturating_sub(u128::BITS as usize);
        Wide::new((n >> dropped).to_f64().value(), dropped as i64)
    }

    pub fn to_f64(self) -> f64 {
        scale(self.fraction, self.exponent)
    }

    /// Two doubles in the same proportion as `self` and `other`, and the power of two that they were divided by.
    pub fn align(self, other: Wide) -> (f64, f64, i64) {
        let exponent = self.exponent.max(other.exponent);
        (scale(self.fraction, self.exponent - exponent), scale(other.fraction, other.exponent - exponent), exponent)
    }

    pub fn is_zero(self) -> bool {
        self.fraction == 0.0
    }

    pub fn is_infinite(self) -> bool {
        self.exponent > GREATEST_FINITE
    }

    /// Whether it is less than zero, or is -0.0.
    pub fn is_sign_negative(self) -> bool {
        self.fraction.is_sign_negative()
    }

    pub fn abs(self) -> Wide {
        Wide { fraction: self.fraction.abs(), ..self }
    }

    pub fn copysign(self, sign: Wide) -> Wide {
        Wide { fraction: self.fraction.copysign(sign.fraction), ..self }
    }

    pub fn times_power_of_two(self, exponent: i64) -> Wide {
        Wide::new(self.fraction, self.exponent + exponent)
    }

    /// The product, where a zero outweighs even a NaN.
    pub fn times_unless_zero(self, other: Wide) -> Wide {
        match self * other {
            product if product.fraction.is_nan() && (self.is_zero() || other.is_zero()) => 0.0.into(),
            product => product,
        }
    }

    /// The same number as a double, if that loses nothing.
    fn as_double(self) -> Option<f64> {
        let x = self.to_f64();
        (self.is_infinite() || x.is_nan() || (x.is_finite() && scale(x, -self.exponent) == self.fraction)).then_some(x)
    }

    pub fn sqrt(self) -> Wide {
        Wide::new(scale(self.fraction, self.exponent & 1).sqrt(), self.exponent >> 1)
    }

    pub fn ln(self) -> f64 {
        self.logarithm(f64::ln, LN_2)
    }

    pub fn log2(self) -> f64 {
        self.logarithm(f64::log2, 1.0)
    }

    pub fn log10(self) -> f64 {
        self.logarithm(f64::log10, LOG10_2)
    }

    fn logarithm(self, on_double: fn(f64) -> f64, of_two: f64) -> f64 {
        self.as_double().map_or_else(|| (self.exponent as f64).mul_add(of_two, on_double(self.fraction)), on_double)
    }

    /// The logarithm of one more than a number that is not negative.
    pub fn ln_1p(self) -> f64 {
        Some(self.to_f64().ln_1p()).filter(|x| x.is_finite()).unwrap_or_else(|| self.ln())
    }

    pub fn asinh(self) -> f64 {
        let of_large = || self.abs().times_power_of_two(1).ln().copysign(self.fraction);
        Some(libm::asinh(self.to_f64())).filter(|x| x.is_finite()).unwrap_or_else(of_large)
    }

    /// The number to the power `y`. It must not be negative.
    pub fn powf(self, y: f64) -> Wide {
        if let Some(x) = self.as_double() {
            return growing(y, |y| x.powf(y));
        }
        // The base is beyond the doubles, so from here on no double can bring the power back among them.
        let y = y.clamp(-4.0, 4.0);
        let base = scale(self.fraction, self.exponent & 1);
        let even_exponent = (self.exponent & !1) as f64;
        let whole = (even_exponent * y).floor();
        Wide::new(base.powf(y) * even_exponent.mul_add(y, -whole).exp2(), whole as i64)
    }

    pub fn exp(x: f64) -> Wide {
        growing(x, f64::exp)
    }

    /// The hyperbolic sine and cosine.
    pub fn sinh_cosh(x: f64) -> (Wide, Wide) {
        if x.cosh().is_finite() {
            return (x.sinh().into(), x.cosh().into());
        }
        let half = Wide::exp(x.abs()).times_power_of_two(-1);
        (half.copysign(x.into()), half)
    }
}

/// An exponential function at `x`. Where that overflows, it is a fourth power, which reaches as far as a product with
/// a double can come back from.
fn growing(x: f64, exponential: impl Fn(f64) -> f64) -> Wide {
    let direct = exponential(x);
    if !direct.is_infinite() {
        return direct.into();
    }
    let root = Wide::from(exponential(x / 4.0));
    (root * root) * (root * root)
}

impl From<f64> for Wide {
    fn from(x: f64) -> Wide {
        Wide::new(x, 0)
    }
}

impl From<&Real> for Wide {
    fn from(x: &Real) -> Wide {
        match (x.to_f64_in_range(), x.terms()) {
            (None, Some((m, n))) => Wide::from_integer(m) / Wide::from_integer(n),
            (nearest, _) => nearest.unwrap_or_default().into(),
        }
    }
}

impl Neg for Wide {
    type Output = Wide;

    fn neg(self) -> Wide {
        Wide { fraction: -self.fraction, ..self }
    }
}

impl Add for Wide {
    type Output = Wide;

    fn add(self, other: Wide) -> Wide {
        let (x, y, exponent) = self.align(other);
        Wide::new(x + y, exponent)
    }
}

impl Sub for Wide {
    type Output = Wide;

    fn sub(self, other: Wide) -> Wide {
        self + -other
    }
}

impl Mul for Wide {
    type Output = Wide;

    fn mul(self, other: Wide) -> Wide {
        Wide::new(self.fraction * other.fraction, self.exponent + other.exponent)
    }
}

impl Div for Wide {
    type Output = Wide;

    fn div(self, other: Wide) -> Wide {
        Wide::new(self.fraction / other.fraction, self.exponent - other.exponent)
    }
}
