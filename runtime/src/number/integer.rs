//! Division with remainder, divisors and roots. Inexact integers are divided exactly and the result is rounded.

use super::arithmetic::division_by_zero;
use super::operands::{integer, is_exact_integer, is_integer, room_for_bits, size_in_bits};
use super::{box_double_word, double_word, integer_to_value, with_integers};
use crate::heap::Heap;
use crate::layout::Kind;
use crate::{Fallible, Fault, Value};
use dashu_base::{DivRem, Gcd, SquareRootRem, UnsignedAbs};
use dashu_int::IBig;

#[inline]
pub fn quotient(heap: &mut Heap, a: Value, b: Value) -> Fallible {
    divide(heap, a, b, |quotient, _, _| quotient, |m, n| m / n)
}

#[inline]
pub fn remainder(heap: &mut Heap, a: Value, b: Value) -> Fallible {
    divide(heap, a, b, |_, remainder, _| remainder, |m, n| m % n)
}

#[inline]
pub fn floor_quotient(heap: &mut Heap, a: Value, b: Value) -> Fallible {
    let on_bignums = |m: &IBig, n: &IBig| {
        let (quotient, remainder) = m.div_rem(n);
        if overshoots(&remainder, n) { quotient - 1 } else { quotient }
    };
    divide(heap, a, b, |quotient, remainder, n| quotient - i128::from(overshoots(&remainder, &n)), on_bignums)
}

#[inline]
pub fn modulo(heap: &mut Heap, a: Value, b: Value) -> Fallible {
    let on_bignums = |m: &IBig, n: &IBig| match m % n {
        remainder if overshoots(&remainder, n) => remainder + n,
        remainder => remainder,
    };
    divide(heap, a, b, |_, remainder, n| remainder + if overshoots(&remainder, &n) { n } else { 0 }, on_bignums)
}

/// Whether truncating division rounded up.
#[inline]
fn overshoots<T: Default + PartialOrd>(remainder: &T, divisor: &T) -> bool {
    let zero = &T::default();
    remainder != zero && (remainder < zero) != (divisor < zero)
}

/// `on_words` gets the truncated quotient, its remainder and the divisor.
#[inline(always)]
fn divide(
    heap: &mut Heap,
    a: Value,
    b: Value,
    on_words: impl Fn(i128, i128, i128) -> i128,
    on_bignums: fn(&IBig, &IBig) -> IBig,
) -> Fallible {
    if let (Some(m), Some(n)) = (a.as_fixnum(), b.as_fixnum())
        && n != 0
        && let Some(result) = Value::try_fixnum(on_words((m / n).into(), (m % n).into(), n.into()) as i64)
    {
        return Ok(result);
    }
    divide_in_tower(heap, a, b, on_words, on_bignums)
}

#[inline(never)]
fn divide_in_tower(
    heap: &mut Heap,
    a: Value,
    b: Value,
    on_words: impl Fn(i128, i128, i128) -> i128,
    on_bignums: fn(&IBig, &IBig) -> IBig,
) -> Fallible {
    if (b == Value::fixnum(0) || b.as_flonum() == Some(0.0)) && is_integer(a) {
        return Err(division_by_zero(a));
    } else if let (Some(m), Some(n)) = (double_word(a), double_word(b)) {
        return Ok(box_double_word(heap, on_words(m / n, m % n, n)));
    }
    on_integers(heap, a, b, on_bignums)
}

#[inline(never)]
fn on_integers(heap: &mut Heap, a: Value, b: Value, operation: fn(&IBig, &IBig) -> IBig) -> Fallible {
    if is_exact_integer(a) && is_exact_integer(b) {
        integer_to_value(heap, &with_integers(a, b, operation)?)
    } else {
        Ok(heap.flonum(operation(&integer(a)?, &integer(b)?).to_f64().value()))
    }
}

#[inline]
pub fn gcd(heap: &mut Heap, a: Value, b: Value) -> Fallible {
    if let (Some(m), Some(n)) = (a.as_fixnum(), b.as_fixnum())
        && (m, n) != (0, 0)
        && let Some(divisor) = Value::try_fixnum(m.unsigned_abs().gcd(n.unsigned_abs()) as i64)
    {
        return Ok(divisor);
    }
    on_integers(heap, a, b, gcd_of)
}

pub(crate) fn gcd_of(m: &IBig, n: &IBig) -> IBig {
    if m.is_zero() && n.is_zero() { IBig::ZERO } else { m.gcd(n).into() }
}

pub fn lcm(heap: &mut Heap, a: Value, b: Value) -> Fallible {
    if let (Some(m), Some(n)) = (a.as_fixnum().map(i64::unsigned_abs), b.as_fixnum().map(i64::unsigned_abs))
        && m != 0
    {
        return Ok(box_double_word(heap, i128::from(m / m.gcd(n)) * i128::from(n)));
    }
    room_for_bits(heap, size_in_bits(a) + size_in_bits(b))?;
    on_integers(heap, a, b, lcm_of)
}

pub(crate) fn lcm_of(m: &IBig, n: &IBig) -> IBig {
    if m.is_zero() { IBig::ZERO } else { (m / m.gcd(n) * n).unsigned_abs().into() }
}

#[inline]
pub fn is_odd(a: Value) -> Fallible<bool> {
    match (a.as_fixnum(), a.as_flonum()) {
        (Some(n), _) => Ok(n & 1 == 1),
        (_, Some(x)) if x.fract() == 0.0 => Ok(x % 2.0 != 0.0),
        _ if a.is(Kind::Bignum) => Ok(a.words()[1] & 1 == 1),
        _ => Err(Fault::expected("an integer", a)),
    }
}

/// The root and what is left over.
pub fn exact_integer_sqrt(heap: &mut Heap, a: Value) -> Fallible<[Value; 2]> {
    if let Some(n @ 0..) = a.as_fixnum() {
        let root = n.isqrt();
        return Ok([root, n - root * root].map(Value::fixnum));
    }
    let results = a.with_integer(|n| n.as_ubig().map(SquareRootRem::sqrt_rem)).flatten();
    let (root, rest) = results.ok_or_else(|| Fault::expected("an exact non-negative integer", a))?;
    Ok([integer_to_value(heap, root.as_ibig())?, integer_to_value(heap, rest.as_ibig())?])
}
