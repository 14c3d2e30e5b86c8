//! The four operations on fractions of any size, by Henrici's method.
//!
//! A greatest common divisor of two large numbers costs far more than their product. The operands are in lowest terms,
//! so a factor can cancel only between them, and it is sought there and not in the result. An operation with one small
//! operand thus takes linear time.

use super::Real;
use dashu_base::Gcd;
use dashu_int::IBig;
use dashu_ratio::Relaxed;
use std::borrow::Cow;

/// A numerator and a denominator without a common factor.
pub type Terms<'a> = (&'a IBig, &'a IBig);

impl Real {
    /// The terms must have no common factor, and the denominator must not be zero.
    pub(super) fn from_lowest_terms(numerator: IBig, denominator: IBig) -> Real {
        match Relaxed::from_parts_signed(numerator, denominator) {
            whole if whole.denominator().is_one() => Real::Integer(whole.into_parts().0),
            ratio => Real::Ratio(ratio),
        }
    }

    /// Those of an exact number. The denominator is positive.
    pub(super) fn terms(&self) -> Option<Terms<'_>> {
        static ONE: IBig = IBig::ONE;
        match self {
            Real::Integer(n) => Some((n, &ONE)),
            Real::Ratio(ratio) => Some((ratio.numerator(), ratio.denominator().as_ibig())),
            Real::Flonum(_) => None,
        }
    }
}

pub fn add(x: Terms, y: Terms) -> Real {
    over_common_denominator(x, y, |m, n| m + n)
}

pub fn sub(x: Terms, y: Terms) -> Real {
    over_common_denominator(x, y, |m, n| m - n)
}

/// Only what the denominators share can divide the new numerator too.
fn over_common_denominator((a, b): Terms, (c, d): Terms, combine: fn(IBig, IBig) -> IBig) -> Real {
    let shared = common_factor(b, d);
    let own_of_b = without(b, &shared);
    let numerator = combine(a * &*without(d, &shared), c * &*own_of_b);
    let cancelled = common_factor(&numerator, &shared);
    let numerator = if cancelled.is_one() { numerator } else { numerator / &cancelled };
    Real::from_lowest_terms(numerator, &*own_of_b * &*without(d, &cancelled))
}

pub fn mul(x @ (a, b): Terms, y @ (c, d): Terms) -> Real {
    if x == y {
        return Real::from_lowest_terms(a.sqr().into(), b.sqr().into());
    }
    let outer = common_factor(a, d);
    let inner = common_factor(b, c);
    Real::from_lowest_terms(&*without(a, &outer) * &*without(c, &inner), &*without(b, &inner) * &*without(d, &outer))
}

/// The divisor must not be zero.
pub fn div(x: Terms, (c, d): Terms) -> Real {
    mul(x, (d, c))
}

/// One of the two must not be zero.
fn common_factor(m: &IBig, n: &IBig) -> IBig {
    if m.is_one() || n.is_one() { IBig::ONE } else { m.gcd(n).into() }
}

fn without<'a>(n: &'a IBig, factor: &IBig) -> Cow<'a, IBig> {
    if factor.is_one() { Cow::Borrowed(n) } else { Cow::Owned(n / factor) }
}
