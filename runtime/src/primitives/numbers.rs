//! The numeric procedures of `(scheme base)`, `(scheme inexact)` and `(scheme complex)`.

use super::arguments::with_text;
use crate::heap::Heap;
use crate::layout::Kind;
use crate::number::operands::{self, checked, checked_real, parts, real};
use crate::number::transcendental::{self, ACOS, ASIN, ATAN, COS, EXP, SIN, TAN};
use crate::number::variadic::{fold, on_exact_integers};
use crate::number::{self, Number};
use crate::{Fallible, Fault, Value};
use std::cmp::Ordering;

const ZERO: Value = Value::fixnum(0);
const ONE: Value = Value::fixnum(1);

crate::primitives! {
    enum Numbers;

    Pure "number?" (_, x) -> Boolean as IsNumber => Value::boolean(operands::is_number(x));
    Pure "complex?" (_, x) -> Boolean as IsComplex => Value::boolean(operands::is_number(x));
    Pure "real?" (_, x) -> Boolean as IsReal => Value::boolean(operands::is_real(x));
    Pure "rational?" (_, x) -> Boolean as IsRational => {
        Value::boolean(x.as_flonum().map_or(operands::is_real(x), f64::is_finite))
    };
    Pure "integer?" (_, x) -> Boolean as IsInteger => Value::boolean(operands::is_integer(x));
    Pure "exact-integer?" (_, x) -> Boolean as IsExactInteger => Value::boolean(operands::is_exact_integer(x));
    Pure "exact?" (_, z) -> Boolean as IsExact => Value::boolean(!parts(z)?[0].is_flonum());
    Pure "inexact?" (_, z) -> Boolean as IsInexact => Value::boolean(parts(z)?[0].is_flonum());
    Pure "finite?" (_, z) -> Boolean => Value::boolean(!has_part(z, |x| !x.is_finite())?);
    Pure "infinite?" (_, z) -> Boolean => Value::boolean(has_part(z, f64::is_infinite)?);
    Pure "nan?" (_, z) -> Boolean => Value::boolean(has_part(z, f64::is_nan)?);
    Pure "zero?" (_, z): Numbers -> Boolean as IsZero => Value::boolean(number::is_equal(z, ZERO)?);
    Pure "positive?" (_, x): Numbers -> Boolean as IsPositive => {
        Value::boolean(number::sign(x)? == Some(Ordering::Greater))
    };
    Pure "negative?" (_, x): Numbers -> Boolean as IsNegative => {
        Value::boolean(number::sign(x)? == Some(Ordering::Less))
    };
    Pure "odd?" (_, n): Numbers -> Boolean as IsOdd => Value::boolean(number::is_odd(n)?);
    Pure "even?" (_, n): Numbers -> Boolean as IsEven => Value::boolean(!number::is_odd(n)?);

    Pure "=" (_, first, ..rest): Numbers -> Boolean [pairwise] as Equal => chain(first, rest, number::is_equal)?;
    Pure "<" (_, first, ..rest): Numbers -> Boolean [pairwise] as Less => ordered(first, rest, Ordering::is_lt)?;
    Pure ">" (_, first, ..rest): Numbers -> Boolean [pairwise] as Greater => ordered(first, rest, Ordering::is_gt)?;
    Pure "<=" (_, first, ..rest): Numbers -> Boolean [pairwise] as AtMost => ordered(first, rest, Ordering::is_le)?;
    Pure ">=" (_, first, ..rest): Numbers -> Boolean [pairwise] as AtLeast => ordered(first, rest, Ordering::is_ge)?;
    Pure "max" (rt, first, ..rest): Numbers [pairwise] as Max => extreme(&mut rt.heap, first, rest, Ordering::Greater)?;
    Pure "min" (rt, first, ..rest): Numbers [pairwise] as Min => extreme(&mut rt.heap, first, rest, Ordering::Less)?;

    Pure "+" (rt, ..all): Numbers [pairwise] as Add => {
        reduce(&mut rt.heap, all, ZERO, number::add, |z, w| Some(z + w))?
    };
    Pure "*" (rt, ..all): Numbers [pairwise] as Multiply => {
        reduce(&mut rt.heap, all, ONE, number::mul, |z, w| Some(z * w))?
    };
    Pure "-" (rt, first, ..rest): Numbers [pairwise] as Subtract => match rest {
        [] => number::negate(&mut rt.heap, first)?,
        _ => fold(&mut rt.heap, first, rest, number::sub, |z, w| Some(z - w))?,
    };
    Pure "/" (rt, first, ..rest): Numbers [pairwise] as Divide => match rest {
        [] => number::div(&mut rt.heap, ONE, first)?,
        _ => fold(&mut rt.heap, first, rest, number::div, |z, w| (*w != Number::from(0)).then(|| z / w))?,
    };
    Pure "abs" (rt, x): Numbers as Abs => number::abs(&mut rt.heap, x)?;
    Pure "square" (rt, z): Numbers as Square => number::mul(&mut rt.heap, z, z)?;

    Pure "quotient" (rt, m, n): Numbers as Quotient => number::quotient(&mut rt.heap, m, n)?;
    Pure "remainder" (rt, m, n): Numbers as Remainder => number::remainder(&mut rt.heap, m, n)?;
    Pure "modulo" (rt, m, n): Numbers as Modulo => number::modulo(&mut rt.heap, m, n)?;
    Pure "truncate-quotient" (rt, m, n) as TruncateQuotient => number::quotient(&mut rt.heap, m, n)?;
    Pure "truncate-remainder" (rt, m, n) as TruncateRemainder => number::remainder(&mut rt.heap, m, n)?;
    Pure "floor-quotient" (rt, m, n) as FloorQuotient => number::floor_quotient(&mut rt.heap, m, n)?;
    Pure "floor-remainder" (rt, m, n) as FloorRemainder => number::modulo(&mut rt.heap, m, n)?;
    Reads "truncate/" (rt, m, n) => {
        let results = [number::quotient(&mut rt.heap, m, n)?, number::remainder(&mut rt.heap, m, n)?];
        rt.heap.object(Kind::Values, &results)
    };
    Reads "floor/" (rt, m, n) => {
        let results = [number::floor_quotient(&mut rt.heap, m, n)?, number::modulo(&mut rt.heap, m, n)?];
        rt.heap.object(Kind::Values, &results)
    };
    Pure "gcd" (rt, ..all) => fold(&mut rt.heap, ZERO, all, number::gcd, on_exact_integers(number::gcd_of))?;
    Pure "lcm" (rt, ..all) => fold(&mut rt.heap, ONE, all, number::lcm, on_exact_integers(number::lcm_of))?;
    Reads "exact-integer-sqrt" (rt, n) => {
        let results = number::exact_integer_sqrt(&mut rt.heap, n)?;
        rt.heap.object(Kind::Values, &results)
    };

    Pure "numerator" (rt, q) => number::fraction(&mut rt.heap, q)?[0];
    Pure "denominator" (rt, q) => number::fraction(&mut rt.heap, q)?[1];
    Pure "floor" (rt, x) as Floor => number::floor(&mut rt.heap, x)?;
    Pure "ceiling" (rt, x) as Ceiling => number::ceiling(&mut rt.heap, x)?;
    Pure "truncate" (rt, x) as Truncate => number::truncate(&mut rt.heap, x)?;
    Pure "round" (rt, x) as Round => number::round(&mut rt.heap, x)?;
    Pure "rationalize" (rt, x, tolerance) => number::rationalize(&real(x)?, real(tolerance)?).to_value(&mut rt.heap)?;
    Pure "exact" (rt, z) as Exact => number::exact(&mut rt.heap, z)?;
    Pure "inexact" (rt, z) as Inexact => number::inexact(&mut rt.heap, z)?;

    Pure "sqrt" (rt, z): Numbers as Sqrt => number::sqrt(&mut rt.heap, z)?;
    Pure "expt" (rt, base, exponent) as Expt => number::expt(&mut rt.heap, base, exponent)?;
    Pure "exp" (rt, z) as Exp => EXP.apply(&mut rt.heap, z)?;
    Pure "log" (rt, z; base) as Log => transcendental::logarithm(&mut rt.heap, z, base)?;
    Pure "sin" (rt, z) as Sin => SIN.apply(&mut rt.heap, z)?;
    Pure "cos" (rt, z) as Cos => COS.apply(&mut rt.heap, z)?;
    Pure "tan" (rt, z) as Tan => TAN.apply(&mut rt.heap, z)?;
    Pure "asin" (rt, z) => ASIN.apply(&mut rt.heap, z)?;
    Pure "acos" (rt, z) => ACOS.apply(&mut rt.heap, z)?;
    Pure "atan" (rt, y; x) as Atan => match x {
        Some(x) => transcendental::atan2(&mut rt.heap, y, x)?,
        None => ATAN.apply(&mut rt.heap, y)?,
    };

    Pure "make-rectangular" (rt, re, im) as MakeRectangular => match re.is_flonum() && im.is_flonum() {
        true => rt.heap.object(Kind::Complex, &[re, im]),
        false => Number::rectangular(real(re)?, real(im)?).to_value(&mut rt.heap)?,
    };
    Pure "make-polar" (rt, magnitude, angle) => Number::polar(real(magnitude)?, real(angle)?).to_value(&mut rt.heap)?;
    Pure "real-part" (_, z) as RealPart => parts(z)?[0];
    Pure "imag-part" (_, z) as ImagPart => parts(z)?[1];
    Pure "magnitude" (rt, z) => number::magnitude(&mut rt.heap, z)?;
    Pure "angle" (rt, z) => transcendental::angle(&operands::number(z)?).to_value(&mut rt.heap)?;

    Reads "number->string" (rt, z; base) => to_string(&mut rt.heap, z, radix(base)?)?;
    Reads "string->number" (rt, s; base) => {
        let radix = radix(base)?.into();
        with_text(s, |text| number::parse(text, radix))?.map_or(Ok(Value::FALSE), |z| z.to_value(&mut rt.heap))?
    };
}

#[inline]
fn has_part(z: Value, test: impl Fn(f64) -> bool) -> Fallible<bool> {
    Ok(parts(z)?.into_iter().filter_map(Value::as_flonum).any(test))
}

/// Whether each argument is `related` to the next. All of them are checked, whatever the answer.
#[inline(always)]
fn chain(first: Value, rest: &[Value], related: impl Fn(Value, Value) -> Fallible<bool>) -> Fallible {
    let mut previous = first;
    let mut holds = true;
    for &next in rest {
        holds &= related(previous, next)?;
        previous = next;
    }
    if rest.is_empty() {
        related(first, first)?;
    }
    Ok(Value::boolean(holds))
}

#[inline(always)]
fn ordered(first: Value, rest: &[Value], accepts: impl Fn(Ordering) -> bool) -> Fallible {
    chain(first, rest, |a, b| Ok(number::compare(a, b)?.is_some_and(&accepts)))
}

/// A fold that leaves `identity` out when it can, because `(+ 0 -0.0)` is not `-0.0`.
#[inline(always)]
fn reduce(
    heap: &mut Heap,
    all: &[Value],
    identity: Value,
    on_values: impl Fn(&mut Heap, Value, Value) -> Fallible,
    on_numbers: impl Fn(&Number, &Number) -> Option<Number>,
) -> Fallible {
    match *all {
        [] => Ok(identity),
        [only] => checked(only),
        [first, ref rest @ ..] => fold(heap, first, rest, on_values, on_numbers),
    }
}

#[inline]
fn extreme(heap: &mut Heap, first: Value, rest: &[Value], wanted: Ordering) -> Fallible {
    rest.iter().try_fold(checked_real(first)?, |a, &b| number::extreme(heap, a, b, wanted))
}

fn radix(base: Option<Value>) -> Fallible<u8> {
    base.map_or(Ok(10), |base| match base.as_fixnum() {
        Some(radix @ 2..=36) => Ok(radix as u8),
        _ => Err(Fault::expected("a radix from 2 to 36", base)),
    })
}

fn to_string(heap: &mut Heap, z: Value, radix: u8) -> Fallible {
    if let (Some(n), 10) = (z.as_fixnum(), radix) {
        return crate::text::decode(heap, itoa::Buffer::new().format(n).as_bytes());
    }
    heap.room(operands::size_in_bits(z) / radix.ilog2() as usize, size_of::<char>())?;
    crate::text::decode(heap, operands::number(z)?.in_radix(radix).to_string().as_bytes())
}
