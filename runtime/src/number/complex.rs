//! The operations on inexact complex numbers.
//!
//! Each formula is free of cancellation, and is evaluated on [`Wide`] parts, so it needs no scaling. The sign of a
//! zero part tells the two sides of a branch cut apart.

use super::wide::Wide;
use super::{Number, Real};
use crate::limits::MODERATE_PARTS;
use dashu_base::BitTest;
use dashu_int::UBig;
use num_complex::Complex64;
use std::ops::{Add, Div, Mul, Sub};

#[derive(Clone, Copy, Debug)]
pub struct Complex {
    pub re: Wide,
    pub im: Wide,
}

/// The product. Traces compute the plain formula themselves, and come here if that is not finite.
#[inline]
pub fn multiply(z: Complex64, w: Complex64) -> Complex64 {
    let plain = z * w;
    if plain.is_finite() { plain } else { recover_product(z, w, plain) }
}

/// A term may have overflowed alone. And an infinity times anything but zero is an infinity, so not NaN in both parts.
#[cold]
fn recover_product(z: Complex64, w: Complex64, plain: Complex64) -> Complex64 {
    let is_lost = plain.re.is_nan() && plain.im.is_nan() && z != Complex64::ZERO && w != Complex64::ZERO;
    if is_lost || (z.is_finite() && w.is_finite()) { (Complex::from(z) * w.into()).round() } else { plain }
}

pub fn divide(z: Complex64, w: Complex64) -> Complex64 {
    let is_moderate = |x: f64| x == 0.0 || MODERATE_PARTS.contains(&x.abs());
    if [z.re, z.im, w.re, w.im].into_iter().all(is_moderate) && w != Complex64::ZERO {
        let [re, im] = quotient([z.re, z.im], [w.re, w.im], w.re.abs() >= w.im.abs());
        return Complex64::new(re, im);
    }
    (Complex::from(z) / w.into()).round()
}

/// Smith's method, which divides by the larger part of the divisor. It is exact on the axes.
fn quotient<T>([a, b]: [T; 2], [c, d]: [T; 2], re_is_larger: bool) -> [T; 2]
where
    T: Copy + Add<Output = T> + Sub<Output = T> + Mul<Output = T> + Div<Output = T>,
{
    if re_is_larger {
        let slope = d / c;
        [a + b * slope, b - a * slope].map(|part| part / (c + d * slope))
    } else {
        let slope = c / d;
        [a * slope + b, b * slope - a].map(|part| part / (c * slope + d))
    }
}

impl Mul for Complex {
    type Output = Complex;

    fn mul(self, other: Complex) -> Complex {
        Complex::new(self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re)
    }
}

impl Div for Complex {
    type Output = Complex;

    fn div(self, other: Complex) -> Complex {
        if other.is_zero() {
            return Complex::new(self.re / other.re, self.im / other.re);
        } else if self.is_infinite() && other.is_infinite() {
            return Complex::new(f64::NAN, f64::NAN);
        }
        let (c, d, _) = other.re.align(other.im);
        let [re, im] = quotient([self.re, self.im], [other.re, other.im], c.abs() >= d.abs());
        Complex { re, im }
    }
}

impl Complex {
    pub fn new(re: impl Into<Wide>, im: impl Into<Wide>) -> Complex {
        Complex { re: re.into(), im: im.into() }
    }

    /// From the sine and cosine of the angle. A part that either factor makes zero is zero whatever the other is.
    pub fn polar(magnitude: Wide, (sin, cos): (f64, f64)) -> Complex {
        Complex::new(magnitude.times_unless_zero(cos.into()), magnitude.times_unless_zero(sin.into()))
    }

    pub fn round(self) -> Complex64 {
        Complex64::new(self.re.to_f64(), self.im.to_f64())
    }

    pub fn is_zero(self) -> bool {
        self.re.is_zero() && self.im.is_zero()
    }

    fn is_infinite(self) -> bool {
        self.re.is_infinite() || self.im.is_infinite()
    }

    fn conjugate(self) -> Complex {
        Complex::new(self.re, -self.im)
    }

    fn magnitude(self) -> Wide {
        match self.re.align(self.im) {
            (x, y, _) if self.is_infinite() && (x + y).is_nan() => f64::INFINITY.into(),
            (x, y, exponent) => Wide::new(x.hypot(y), exponent),
        }
    }

    pub fn angle(self) -> f64 {
        let (x, y, _) = self.re.align(self.im);
        y.atan2(x)
    }

    /// By repeated squaring, for a power above zero.
    pub fn power(self, exponent: &UBig) -> Complex {
        (0..exponent.bit_len() - 1).rev().fold(self, |power, bit| {
            let square = power * power;
            if exponent.bit(bit) { square * self } else { square }
        })
    }

    /// Works from the larger part of the root, and has the other by division.
    pub fn sqrt(self) -> Complex {
        if self.is_zero() {
            return Complex::new(0.0, self.im);
        }
        let larger = (self.re.abs() + self.magnitude()).times_power_of_two(-1).sqrt();
        let smaller = self.im.abs() / larger.times_power_of_two(1);
        let (re, im) = if self.re.is_sign_negative() { (smaller, larger) } else { (larger, smaller) };
        Complex::new(re, im.copysign(self.im))
    }

    pub fn exp(self) -> Complex {
        Complex::polar(Wide::exp(self.re.to_f64()), self.im.to_f64().sin_cos())
    }

    pub fn ln(self) -> Complex {
        let (x, y) = (self.re.to_f64().abs(), self.im.to_f64().abs());
        let (larger, smaller) = if x < y { (y, x) } else { (x, y) };
        if !(0.5..2.0).contains(&larger) || smaller.is_nan() {
            return Complex::new(self.magnitude().ln(), self.angle());
        }
        // Near the unit circle, the rounding errors of the squares are a large part of what their sum exceeds one by.
        let error_of_square = |x: f64| x.mul_add(x, -(x * x));
        let excess = (larger * larger - 1.0) + smaller * smaller + (error_of_square(larger) + error_of_square(smaller));
        Complex::new(excess.ln_1p() / 2.0, self.angle())
    }

    pub fn sin(self) -> Complex {
        let (sin, cos) = self.re.to_f64().sin_cos();
        let (sinh, cosh) = Wide::sinh_cosh(self.im.to_f64());
        Complex::new(cosh.times_unless_zero(sin.into()), sinh.times_unless_zero(cos.into()))
    }

    pub fn cos(self) -> Complex {
        let (sin, cos) = self.re.to_f64().sin_cos();
        let (sinh, cosh) = Wide::sinh_cosh(self.im.to_f64());
        Complex::new(cosh.times_unless_zero(cos.into()), -sinh.times_unless_zero(sin.into()))
    }

    /// The denominator is a sum of squares, so it keeps its digits next to a pole.
    pub fn tan(self) -> Complex {
        if self.im.is_infinite() && !self.re.to_f64().is_finite() {
            return Complex::new(0.0, Wide::ONE.copysign(self.im));
        }
        let (sin, cos) = self.re.to_f64().sin_cos();
        let (sinh, cosh) = Wide::sinh_cosh(self.im.to_f64());
        let (sin, cos) = (Wide::from(sin), Wide::from(cos));
        let denominator = cos * cos + sinh * sinh;
        let part = |numerator: Wide| if numerator.is_zero() { numerator } else { numerator / denominator };
        Complex::new(part(sin * cos), part(sinh * cosh))
    }

    /// The roots of `1 - z` and `1 + z`, from which Kahan's formulas get the inverse sine and cosine.
    fn roots_about_one(self) -> [Complex; 2] {
        [Complex::new(Wide::ONE - self.re, -self.im), Complex::new(Wide::ONE + self.re, self.im)].map(Complex::sqrt)
    }

    pub fn asin(self) -> Complex {
        let [minus, plus] = self.roots_about_one();
        Complex::new(Complex::new((minus * plus).re, self.re).angle(), (minus.conjugate() * plus).im.asinh())
    }

    pub fn acos(self) -> Complex {
        let [minus, plus] = self.roots_about_one();
        Complex::new(2.0 * Complex::new(plus.re, minus.re).angle(), (plus.conjugate() * minus).im.asinh())
    }

    /// Takes the difference of the two logarithms of the definition as one, in the upper half-plane.
    pub fn atan(self) -> Complex {
        let x = self.re;
        let y = self.im.abs();
        let below_one = Wide::ONE - y;
        let re = Complex::new(below_one * (Wide::ONE + y) - x * x, x.times_power_of_two(1)).angle() / 2.0;
        let im = (y.times_power_of_two(2) / (x * x + below_one * below_one)).ln_1p() / 4.0;
        Complex::new(re, Wide::from(im).copysign(self.im))
    }
}

impl From<Complex64> for Complex {
    fn from(z: Complex64) -> Complex {
        Complex::new(z.re, z.im)
    }
}

impl From<&Number> for Complex {
    fn from(z: &Number) -> Complex {
        let (re, im) = z.parts();
        Complex::new(re, im)
    }
}

impl From<Complex> for Number {
    fn from(z: Complex) -> Number {
        Number::Complex(Real::Flonum(z.re.to_f64()), Real::Flonum(z.im.to_f64()))
    }
}
