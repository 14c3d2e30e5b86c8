//! Arithmetic and comparison on values. Fixnums and flonums are handled inline, and the rest out of line.

use super::operands::{
    self, LARGEST_SAFE_INTEGER, fixnum_terms, inexact_operands, is_exact_integer, nearest_double, parts, real,
    room_for_bits, size_in_bits, small_real,
};
use super::small_complex::{Gaussian, box_complex, box_gaussian, gaussian, inexact_complex, nearest_complex};
use super::small_ratio::SmallRatio;
use super::{Number, Real, box_double_word, complex, double_word, integer_to_value, with_integers};
use crate::heap::Heap;
use crate::layout::Kind;
use crate::{Fallible, Fault, Value};
use dashu_int::IBig;
use num_complex::Complex64;
use std::cmp::Ordering;

/// One of the four operations, on each representation that has a path of its own. `None` passes the operands on to
/// a more general one.
struct Operation {
    on_fixnums: fn(i64, i64) -> Option<i64>,
    on_double_words: fn(i128, i128) -> Option<i128>,
    on_flonums: fn(f64, f64) -> f64,
    on_complex: fn(Complex64, Complex64) -> Complex64,
    on_complex_and_real: fn(Complex64, f64) -> Complex64,
    on_real_and_complex: fn(f64, Complex64) -> Option<Complex64>,
    on_gaussians: fn(Gaussian, Gaussian) -> Option<Gaussian>,
    on_small_ratios: fn(SmallRatio, SmallRatio) -> SmallRatio,
    on_integers: fn(&IBig, &IBig) -> Option<IBig>,
    on_numbers: fn(&Number, &Number) -> Number,
}

const ADD: Operation = Operation {
    on_fixnums: i64::checked_add,
    on_double_words: i128::checked_add,
    on_flonums: |x, y| x + y,
    on_complex: |z, w| z + w,
    on_complex_and_real: |z, x| z + x,
    on_real_and_complex: |x, z| Some(z + x),
    on_gaussians: |z, w| Some(z + w),
    on_small_ratios: SmallRatio::plus,
    on_integers: |m, n| Some(m + n),
    on_numbers: |z, w| z + w,
};

const SUBTRACT: Operation = Operation {
    on_fixnums: i64::checked_sub,
    on_double_words: i128::checked_sub,
    on_flonums: |x, y| x - y,
    on_complex: |z, w| z - w,
    on_complex_and_real: |z, x| z - x,
    on_real_and_complex: |x, z| Some(Complex64::new(x - z.re, -z.im)),
    on_gaussians: |z, w| Some(z - w),
    on_small_ratios: SmallRatio::minus,
    on_integers: |m, n| Some(m - n),
    on_numbers: |z, w| z - w,
};

const MULTIPLY: Operation = Operation {
    on_fixnums: i64::checked_mul,
    on_double_words: i128::checked_mul,
    on_flonums: |x, y| x * y,
    on_complex: complex::multiply,
    on_complex_and_real: |z, x| z * x,
    on_real_and_complex: |x, z| Some(z * x),
    on_gaussians: |z, w| Some(z * w),
    on_small_ratios: SmallRatio::times,
    on_integers: |m, n| Some(if m == n { m.sqr().into() } else { m * n }),
    on_numbers: |z, w| z * w,
};

const DIVIDE: Operation = Operation {
    on_fixnums: |m, n| (m % n == 0).then(|| m / n),
    on_double_words: |_, _| None,
    on_flonums: |x, y| x / y,
    on_complex: complex::divide,
    on_complex_and_real: |z, x| z / x,
    on_real_and_complex: |_, _| None,
    on_gaussians: |_, _| None,
    on_small_ratios: SmallRatio::over,
    on_integers: |_, _| None,
    on_numbers: |z, w| z / w,
};

#[inline]
pub fn add(heap: &mut Heap, a: Value, b: Value) -> Fallible {
    ADD.apply(heap, a, b)
}

#[inline]
pub fn sub(heap: &mut Heap, a: Value, b: Value) -> Fallible {
    SUBTRACT.apply(heap, a, b)
}

#[inline]
pub fn mul(heap: &mut Heap, a: Value, b: Value) -> Fallible {
    MULTIPLY.apply(heap, a, b)
}

/// Dividing by an exact zero is an error, even when `a` is inexact.
#[inline]
pub fn div(heap: &mut Heap, a: Value, b: Value) -> Fallible {
    if b == Value::fixnum(0) { Err(division_by_zero(operands::checked(a)?)) } else { DIVIDE.apply(heap, a, b) }
}

#[cold]
pub(super) fn division_by_zero(dividend: Value) -> Fault {
    Fault::new("division by zero", &[dividend])
}

impl Operation {
    #[inline(always)]
    fn apply(&self, heap: &mut Heap, a: Value, b: Value) -> Fallible {
        if let (Some(m), Some(n)) = (a.as_fixnum(), b.as_fixnum()) {
            if let Some(result) = (self.on_fixnums)(m, n).and_then(Value::try_fixnum) {
                return Ok(result);
            }
        } else if let (Some(x), Some(y)) = (small_real(a), small_real(b)) {
            return Ok(heap.flonum((self.on_flonums)(x, y)));
        } else if let (Some(z), Some(w)) = (inexact_complex(a), inexact_complex(b)) {
            return Ok(box_complex(heap, (self.on_complex)(z, w)));
        }
        self.apply_in_tower(heap, a, b)
    }

    #[inline(never)]
    fn apply_in_tower(&self, heap: &mut Heap, a: Value, b: Value) -> Fallible {
        if let (Some(m), Some(n)) = (double_word(a), double_word(b))
            && let Some(result) = (self.on_double_words)(m, n)
        {
            return Ok(box_double_word(heap, result));
        } else if let (Some(p), Some(q)) = (SmallRatio::from_value(a), SmallRatio::from_value(b)) {
            return Ok((self.on_small_ratios)(p, q).to_value(heap));
        } else if let Some([x, y]) = inexact_operands(a, b) {
            return Ok(heap.flonum((self.on_flonums)(x, y)));
        } else if let Some(z) = self.on_mixed(a, b) {
            return Ok(box_complex(heap, z));
        } else if let Some(z) = gaussian(a).zip(gaussian(b)).and_then(|(z, w)| (self.on_gaussians)(z, w)) {
            return Ok(box_gaussian(heap, z));
        }
        room_for_bits(heap, size_in_bits(a) + size_in_bits(b))?;
        if is_exact_integer(a)
            && is_exact_integer(b)
            && let Some(result) = with_integers(a, b, self.on_integers)?
        {
            return integer_to_value(heap, &result);
        }
        (self.on_numbers)(&operands::number(a)?, &operands::number(b)?).to_value(heap)
    }

    /// On a complex number and any other, if one of them is inexact.
    #[inline(always)]
    fn on_mixed(&self, a: Value, b: Value) -> Option<Complex64> {
        [a, b].into_iter().find(|&z| z.is_flonum() || inexact_complex(z).is_some())?;
        match (nearest_complex(a), nearest_complex(b)) {
            (Some(z), Some(w)) => Some((self.on_complex)(z, w)),
            (Some(z), None) => Some((self.on_complex_and_real)(z, nearest_double(b)?)),
            (None, w) => (self.on_real_and_complex)(nearest_double(a)?, w?),
        }
    }
}

#[inline]
pub fn negate(heap: &mut Heap, a: Value) -> Fallible {
    if let Some(negated) = a.as_fixnum().and_then(|n| Value::try_fixnum(-n)) {
        Ok(negated)
    } else if let Some(x) = a.as_flonum() {
        Ok(heap.flonum(-x))
    } else if let Some([m, n]) = fixnum_terms(a) {
        let terms = [box_double_word(heap, (-m).into()), Value::fixnum(n)];
        Ok(heap.object(Kind::Ratio, &terms))
    } else {
        (-operands::number(a)?).to_value(heap)
    }
}

#[inline]
pub fn abs(heap: &mut Heap, a: Value) -> Fallible {
    match a.as_flonum() {
        Some(x) => Ok(heap.flonum(x.abs())),
        None if sign(a)? == Some(Ordering::Less) => negate(heap, a),
        None => Ok(a),
    }
}

#[inline]
pub fn magnitude(heap: &mut Heap, a: Value) -> Fallible {
    match inexact_complex(a) {
        Some(z) => Ok(heap.flonum(z.re.hypot(z.im))),
        None if operands::is_real(a) => abs(heap, a),
        None => operands::number(a)?.magnitude().to_value(heap),
    }
}

/// How a real number compares with zero.
#[inline]
pub fn sign(a: Value) -> Fallible<Option<Ordering>> {
    compare(a, Value::fixnum(0))
}

/// The exact order of two real numbers, or `None` if one is not a number.
#[inline]
pub fn compare(a: Value, b: Value) -> Fallible<Option<Ordering>> {
    if let (Some(m), Some(n)) = (a.as_fixnum(), b.as_fixnum()) {
        Ok(Some(m.cmp(&n)))
    } else if let (Some(x), Some(y)) = (lossless_double(a), lossless_double(b)) {
        Ok(x.partial_cmp(&y))
    } else {
        compare_in_tower(a, b)
    }
}

#[inline]
fn lossless_double(a: Value) -> Option<f64> {
    small_real(a).filter(|_| a.as_fixnum().is_none_or(|n| n.unsigned_abs() <= LARGEST_SAFE_INTEGER))
}

#[inline(never)]
fn compare_in_tower(a: Value, b: Value) -> Fallible<Option<Ordering>> {
    if let (Some(p), Some(q)) = (SmallRatio::from_value(a), SmallRatio::from_value(b)) {
        return Ok(Some(p.compare(q)));
    } else if a.is(Kind::Ratio) && b == Value::fixnum(0) {
        return sign(a.field(0));
    } else if let Some([x, y]) = inexact_operands(a, b).filter(|[x, y]| x != y) {
        // Rounding may make two numbers equal, but never changes their order.
        return Ok(x.partial_cmp(&y));
    }
    Ok(match (a.is(Kind::Bignum), b.is(Kind::Bignum)) {
        (true, true) if bignum_sign(a) == bignum_sign(b) => {
            let (m, n) = if bignum_sign(a).is_gt() { (a.words(), b.words()) } else { (b.words(), a.words()) };
            Some(m.len().cmp(&n.len()).then_with(|| m.iter().rev().cmp(n.iter().rev())))
        }
        (true, _) if is_exact_integer(b) => Some(bignum_sign(a)),
        (_, true) if a.is_fixnum() => Some(bignum_sign(b).reverse()),
        _ => Real::compare(&real(a)?, &real(b)?),
    })
}

fn bignum_sign(n: Value) -> Ordering {
    if n.words()[0] == 0 { Ordering::Greater } else { Ordering::Less }
}

/// `=`, which complex numbers have too.
#[inline]
pub fn is_equal(a: Value, b: Value) -> Fallible<bool> {
    if a.is_fixnum() && b.is_fixnum() {
        return Ok(a == b);
    } else if let (Some(x), Some(y)) = (lossless_double(a), lossless_double(b)) {
        return Ok(x == y);
    }
    if b.is_fixnum() && a.is(Kind::Bignum) {
        return Ok(false);
    }
    let ([a_re, a_im], [b_re, b_im]) = (parts(a)?, parts(b)?);
    Ok(is_equal_real(a_re, b_re)? && is_equal_real(a_im, b_im)?)
}

/// Ratios are in lowest terms, so they need not be multiplied out as they must to be ordered.
fn is_equal_real(a: Value, b: Value) -> Fallible<bool> {
    if a.is(Kind::Ratio) && b.is(Kind::Ratio) {
        return Ok(is_equal_real(a.field(0), b.field(0))? && is_equal_real(a.field(1), b.field(1))?);
    }
    Ok(compare(a, b)? == Some(Ordering::Equal))
}

/// `b` if it stands to `a` as `wanted`, or else `a`. The result is inexact if either is, and NaN if either is.
#[inline]
pub fn extreme(heap: &mut Heap, a: Value, b: Value, wanted: Ordering) -> Fallible {
    let winner = match compare(a, b)? {
        Some(order) if order == wanted.reverse() => b,
        Some(_) => a,
        None => return Ok(heap.flonum(f64::NAN)),
    };
    if a.is_flonum() || b.is_flonum() { inexact(heap, winner) } else { Ok(winner) }
}

#[inline]
pub fn inexact(heap: &mut Heap, a: Value) -> Fallible {
    match nearest_double(a) {
        Some(_) if a.is_flonum() => Ok(a),
        Some(x) => Ok(heap.flonum(x)),
        None => operands::number(a)?.to_inexact().to_value(heap),
    }
}

#[inline]
pub fn exact(heap: &mut Heap, a: Value) -> Fallible {
    match a.as_flonum() {
        Some(x) if x.abs() < LARGEST_SAFE_INTEGER as f64 && x as i64 as f64 == x => Ok(Value::fixnum(x as i64)),
        Some(x) if let Some(ratio) = SmallRatio::from_double(x) => Ok(ratio.to_value(heap)),
        None if !parts(a)?[0].is_flonum() => Ok(a),
        _ => operands::number(a)?.to_exact().ok_or_else(|| Fault::expected("a finite number", a))?.to_value(heap),
    }
}
