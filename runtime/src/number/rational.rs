//! Rounding to integers, the parts of fractions, and simplest fractions.

use super::operands::{fixnum_terms, is_exact_integer, real};
use super::ratio::Terms;
use super::{Real, integer_to_value};
use crate::heap::Heap;
use crate::layout::Kind;
use crate::{Fallible, Fault, Value};
use dashu_base::{BitTest, DivRem};
use dashu_int::IBig;
use dashu_ratio::Relaxed;

#[inline]
pub fn floor(heap: &mut Heap, a: Value) -> Fallible {
    to_integer(heap, a, f64::floor, i64::div_euclid, Relaxed::floor)
}

#[inline]
pub fn ceiling(heap: &mut Heap, a: Value) -> Fallible {
    to_integer(heap, a, f64::ceil, |m, n| m.div_euclid(n) + 1, Relaxed::ceil)
}

#[inline]
pub fn truncate(heap: &mut Heap, a: Value) -> Fallible {
    to_integer(heap, a, f64::trunc, |m, n| m / n, Relaxed::trunc)
}

/// Ties go to the even integer.
#[inline]
pub fn round(heap: &mut Heap, a: Value) -> Fallible {
    let on_terms = |m: i64, n: i64| m.div_euclid(n) + i64::from(2 * m.rem_euclid(n) + (m.div_euclid(n) & 1) > n);
    to_integer(heap, a, f64::round_ties_even, on_terms, |ratio| match ratio.round() {
        away if away.bit(0) && *ratio.denominator() == 2u8.into() => ratio.trunc(),
        nearest => nearest,
    })
}

/// `on_terms` is for a ratio of fixnums, which is never an integer.
#[inline(always)]
fn to_integer(
    heap: &mut Heap,
    a: Value,
    on_flonum: impl FnOnce(f64) -> f64,
    on_terms: fn(i64, i64) -> i64,
    on_ratio: fn(&Relaxed) -> IBig,
) -> Fallible {
    match a.as_flonum() {
        Some(x) => Ok(heap.flonum(on_flonum(x))),
        None if is_exact_integer(a) => Ok(a),
        None if let Some([m, n]) = fixnum_terms(a) => Ok(Value::fixnum(on_terms(m, n))),
        None => integer_to_value(heap, &on_ratio(&rational(a)?)),
    }
}

fn rational(a: Value) -> Fallible<Relaxed> {
    match real(a)?.to_exact() {
        Some(Real::Integer(n)) => Ok(n.into()),
        Some(Real::Ratio(ratio)) => Ok(ratio),
        _ => Err(Fault::expected("a rational number", a)),
    }
}

/// The numerator and the denominator in lowest terms.
pub fn fraction(heap: &mut Heap, a: Value) -> Fallible<[Value; 2]> {
    if is_exact_integer(a) {
        Ok([a, Value::fixnum(1)])
    } else if a.is(Kind::Ratio) {
        Ok([a.field(0), a.field(1)])
    } else {
        let (numerator, denominator) = rational(a)?.into_parts();
        Ok([numerator.to_f64(), denominator.to_f64()].map(|part| heap.flonum(part.value())))
    }
}

/// The simplest rational that differs from `x` by no more than `tolerance`.
pub fn rationalize(x: &Real, tolerance: Real) -> Real {
    let is_exact = x.is_exact() && tolerance.is_exact();
    let tolerance = tolerance.abs();
    let simplest = match (x.to_exact(), tolerance.to_exact()) {
        (Some(x), Some(tolerance)) => simplest_between(&x - &tolerance, &x + &tolerance),
        (None, Some(_)) => x.clone(),
        (Some(_), None) if tolerance.to_f64().is_infinite() => Real::ZERO,
        _ => Real::Flonum(f64::NAN),
    };
    if is_exact { simplest } else { Real::Flonum(simplest.to_f64()) }
}

/// The bounds are exact, and are included.
fn simplest_between(low: Real, high: Real) -> Real {
    if high.is_negative() {
        return -simplest_between(-high, -low);
    }
    match (low.terms(), high.terms()) {
        (Some(from_zero_up), Some(high)) if !low.is_negative() => last_shared_convergent(from_zero_up, high),
        _ => Real::ZERO,
    }
}

/// Follows the continued fractions of both bounds until an integer lies between what is left of them.
fn last_shared_convergent(low: Terms, high: Terms) -> Real {
    let [mut low, mut high] = [low, high].map(|(m, n)| (m.clone(), n.clone()));
    let mut convergent = (IBig::ONE, IBig::ZERO);
    let mut previous = (IBig::ZERO, IBig::ONE);
    loop {
        let (whole, rest_of_low) = low.0.div_rem(&low.1);
        let rest_of_high = high.0 - &whole * &high.1;
        let is_last = rest_of_low.is_zero() || rest_of_high >= high.1;
        let term = if is_last && !rest_of_low.is_zero() { whole + 1 } else { whole };
        let next = (&term * &convergent.0 + previous.0, &term * &convergent.1 + previous.1);
        if is_last {
            return Real::from_lowest_terms(next.0, next.1);
        }
        (convergent, previous) = (next, convergent);
        (low, high) = ((high.1, rest_of_high), (low.1, rest_of_low));
    }
}
