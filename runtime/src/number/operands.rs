//! Numeric arguments: type tests on values, and their conversion to the tower's own types.

use super::{Number, Real, integer_from_value};
use crate::heap::Heap;
use crate::layout::Kind;
use crate::limits::SCRATCH_FACTOR;
use crate::{Fallible, Fault, Value};
use dashu_int::IBig;

/// Every integer of at most this magnitude is a double.
pub const LARGEST_SAFE_INTEGER: u64 = 1 << f64::MANTISSA_DIGITS;

#[inline]
pub fn is_exact_integer(value: Value) -> bool {
    value.is_fixnum() || value.is(Kind::Bignum)
}

#[inline]
pub fn is_real(value: Value) -> bool {
    value.is_flonum() || is_exact_integer(value) || value.is(Kind::Ratio)
}

#[inline]
pub fn is_number(value: Value) -> bool {
    is_real(value) || value.is(Kind::Complex)
}

#[inline]
pub fn is_integer(value: Value) -> bool {
    value.as_flonum().map_or_else(|| is_exact_integer(value), |x| x.fract() == 0.0)
}

/// `value` itself, if it is a number.
#[inline]
pub fn checked(value: Value) -> Fallible {
    if is_number(value) { Ok(value) } else { Err(Fault::expected("a number", value)) }
}

/// `value` itself, if it is a real number.
#[inline]
pub fn checked_real(value: Value) -> Fallible {
    if is_real(value) { Ok(value) } else { Err(Fault::expected("a real number", value)) }
}

/// The real and imaginary parts.
#[inline]
pub fn parts(value: Value) -> Fallible<[Value; 2]> {
    Ok(if value.is(Kind::Complex) { [value.field(0), value.field(1)] } else { [checked(value)?, Value::fixnum(0)] })
}

pub fn number(value: Value) -> Fallible<Number> {
    Number::from_value(value).ok_or_else(|| Fault::expected("a number", value))
}

pub fn real(value: Value) -> Fallible<Real> {
    Real::from_value(value).ok_or_else(|| Fault::expected("a real number", value))
}

#[inline]
pub fn exact_integer(value: Value) -> Fallible<IBig> {
    integer_from_value(value).ok_or_else(|| Fault::expected("an exact integer", value))
}

/// The value of an integer, exact or not.
#[inline]
pub fn integer(value: Value) -> Fallible<IBig> {
    let inexact = || value.as_flonum().filter(|x| x.fract() == 0.0).and_then(|x| IBig::try_from(x).ok());
    integer_from_value(value).or_else(inexact).ok_or_else(|| Fault::expected("an integer", value))
}

/// A flonum, or the double nearest to a fixnum.
#[inline]
pub fn small_real(value: Value) -> Option<f64> {
    value.as_flonum().or(value.as_fixnum().map(|n| n as f64))
}

/// The same, or the double nearest to a ratio of small terms.
#[inline]
pub fn nearest_double(value: Value) -> Option<f64> {
    small_real(value).or_else(|| fixnum_terms(value).and_then(nearest_quotient))
}

/// One division rounds it, if both terms are doubles.
#[inline]
pub(super) fn nearest_quotient([m, n]: [i64; 2]) -> Option<f64> {
    (m.unsigned_abs().max(n as u64) <= LARGEST_SAFE_INTEGER).then(|| m as f64 / n as f64)
}

/// The nearest doubles for two operands of which one is inexact, so that the result is too.
#[inline]
pub(super) fn inexact_operands(a: Value, b: Value) -> Option<[f64; 2]> {
    (a.is_flonum() || b.is_flonum()).then(|| Some([nearest_double(a)?, nearest_double(b)?]))?
}

/// The numerator and the denominator of a ratio, if both are fixnums.
#[inline]
pub fn fixnum_terms(value: Value) -> Option<[i64; 2]> {
    value.is(Kind::Ratio).then(|| Some([value.field(0).as_fixnum()?, value.field(1).as_fixnum()?]))?
}

/// Checks that an integer of `bits` can be computed.
#[inline]
pub fn room_for_bits(heap: &Heap, bits: usize) -> Fallible<()> {
    heap.room(bits / 8, SCRATCH_FACTOR)
}

/// An upper bound on the bits in the exact parts of a number.
#[inline]
pub fn size_in_bits(value: Value) -> usize {
    match value.kind() {
        Some(Kind::Bignum) => 64 * value.length(),
        Some(Kind::Ratio | Kind::Complex) => size_of_parts(value),
        _ => 64,
    }
}

#[inline(never)]
fn size_of_parts(value: Value) -> usize {
    size_in_bits(value.field(0)) + size_in_bits(value.field(1))
}
