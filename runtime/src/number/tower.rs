//! The four operations and the order on [`Real`] and [`Number`].
//!
//! An operation with an inexact operand rounds the other to the precision of a double first, so `(* 0 1.5)` is `0.0`,
//! but does not confine it to their range. Comparison is exact instead, which keeps it transitive.

use super::complex::{self, Complex};
use super::wide::Wide;
use super::{Number, Real, ratio};
use dashu_int::IBig;
use num_complex::Complex64;
use std::cmp::Ordering;
use std::ops::{Add, Div, Mul, Neg, Sub};

macro_rules! real_operator {
    ($trait:ident $method:ident $(, $on_integers:expr)?) => {
        impl $trait for &Real {
            type Output = Real;

            fn $method(self, other: &Real) -> Real {
                if let (&Real::Flonum(x), &Real::Flonum(y)) = (self, other) {
                    return Real::Flonum(x.$method(y));
                }
                $(if let (Real::Integer(m), Real::Integer(n)) = (self, other) {
                    return Real::Integer($on_integers(m, n));
                })?
                if let (Some(x), Some(y)) = (self.terms(), other.terms()) {
                    return ratio::$method(x, y);
                }
                Real::Flonum(match (self.to_f64_in_range(), other.to_f64_in_range()) {
                    (Some(x), Some(y)) => x.$method(y),
                    _ => Wide::from(self).$method(Wide::from(other)).to_f64(),
                })
            }
        }
    };
}

real_operator!(Add add, Add::add);
real_operator!(Sub sub, Sub::sub);
real_operator!(Mul mul, Mul::mul);
// The divisor must not be an exact zero.
real_operator!(Div div);

impl Neg for Real {
    type Output = Real;

    fn neg(self) -> Real {
        match self {
            Real::Integer(n) => Real::Integer(-n),
            Real::Ratio(ratio) => Real::Ratio(-ratio),
            Real::Flonum(x) => Real::Flonum(-x),
        }
    }
}

impl Real {
    /// `None` if either is not a number.
    pub fn compare(&self, other: &Real) -> Option<Ordering> {
        match (self, other) {
            (Real::Integer(a), Real::Integer(b)) => Some(a.cmp(b)),
            (Real::Ratio(a), Real::Ratio(b)) if a.denominator() == b.denominator() => {
                Some(a.numerator().cmp(b.numerator()))
            }
            (Real::Ratio(a), Real::Ratio(b)) => Some(a.cmp(b)),
            (Real::Flonum(a), Real::Flonum(b)) => a.partial_cmp(b),
            (Real::Ratio(a), Real::Integer(b)) => Some(a.numerator().cmp(&(b * a.denominator()))),
            (Real::Flonum(x), exact) => self.to_exact().map_or(x.partial_cmp(&0.0), |x| x.compare(exact)),
            _ => other.compare(self).map(Ordering::reverse),
        }
    }

    pub fn is_negative(&self) -> bool {
        match self {
            Real::Integer(n) => *n < IBig::ZERO,
            Real::Ratio(ratio) => *ratio.numerator() < IBig::ZERO,
            Real::Flonum(x) => *x < 0.0,
        }
    }

    pub fn abs(self) -> Real {
        match self {
            Real::Flonum(x) => Real::Flonum(x.abs()),
            _ if self.is_negative() => -self,
            _ => self,
        }
    }
}

impl Add for &Number {
    type Output = Number;

    fn add(self, other: &Number) -> Number {
        match (self, other) {
            (Number::Real(a), Number::Real(b)) => Number::Real(a + b),
            (Number::Real(x), Number::Complex(re, im)) | (Number::Complex(re, im), Number::Real(x)) => {
                Number::rectangular(re + x, im.clone())
            }
            (Number::Complex(a, b), Number::Complex(c, d)) => Number::rectangular(a + c, b + d),
        }
    }
}

impl Sub for &Number {
    type Output = Number;

    fn sub(self, other: &Number) -> Number {
        match (self, other) {
            (Number::Real(a), Number::Real(b)) => Number::Real(a - b),
            (Number::Real(x), Number::Complex(re, im)) => Number::rectangular(x - re, -im.clone()),
            (Number::Complex(re, im), Number::Real(x)) => Number::rectangular(re - x, im.clone()),
            (Number::Complex(a, b), Number::Complex(c, d)) => Number::rectangular(a - c, b - d),
        }
    }
}

impl Mul for &Number {
    type Output = Number;

    fn mul(self, other: &Number) -> Number {
        match (self, other) {
            (Number::Real(a), Number::Real(b)) => Number::Real(a * b),
            (Number::Real(x), Number::Complex(re, im)) | (Number::Complex(re, im), Number::Real(x)) => {
                Number::rectangular(re * x, im * x)
            }
            (Number::Complex(a, b), Number::Complex(c, d)) if self.is_exact() && other.is_exact() => {
                Number::rectangular(&(a * c) - &(b * d), &(a * d) + &(b * c))
            }
            _ => match (self.to_complex_in_range(), other.to_complex_in_range()) {
                (Some(z), Some(w)) => complex::multiply(z, w).into(),
                _ => (Complex::from(self) * other.into()).into(),
            },
        }
    }
}

/// The divisor must not be an exact zero.
impl Div for &Number {
    type Output = Number;

    fn div(self, other: &Number) -> Number {
        match (self, other) {
            (Number::Real(a), Number::Real(b)) => Number::Real(a / b),
            (Number::Complex(re, im), Number::Real(x)) => Number::rectangular(re / x, im / x),
            (_, Number::Complex(c, d)) if self.is_exact() && other.is_exact() => {
                let conjugate = Number::Complex(c.clone(), -d.clone());
                &(self * &conjugate) / &(other * &conjugate)
            }
            _ => (Complex::from(self) / other.into()).into(),
        }
    }
}

impl Neg for Number {
    type Output = Number;

    fn neg(self) -> Number {
        match self {
            Number::Real(x) => Number::Real(-x),
            Number::Complex(re, im) => Number::Complex(-re, -im),
        }
    }
}

impl Number {
    fn to_complex_in_range(&self) -> Option<Complex64> {
        let (re, im) = self.parts();
        Some(Complex64::new(re.to_f64_in_range()?, im.to_f64_in_range()?))
    }
}

impl From<Complex64> for Number {
    fn from(z: Complex64) -> Number {
        Number::Complex(Real::Flonum(z.re), Real::Flonum(z.im))
    }
}
