//! The core of SRFI 144. Each means what its namesake in C does, so a result that is not real is a NaN.

use super::arguments::chain;
use super::{Intrinsic, Narrow, Numbers};
use crate::heap::Heap;
use crate::layout::Kind;
use crate::limits::MAX_BESSEL_ORDER;
use crate::{Fallible, Fault, Value};

const fn generic(id: Numbers) -> Intrinsic {
    Intrinsic::Narrow(Narrow::Flonums(id))
}

/// Adds to the declarations those of the functions from flonums to a flonum.
macro_rules! with_functions {
    ($($name:literal ($($x:ident),+) $(like $id:ident)? => $function:expr;)+ => $($others:tt)*) => {
        crate::primitives! {
            $(Pure $name (rt, $($x),+) $(like generic(Numbers::$id))? => rt.heap.flonum($function($(flonum($x)?),+));)+
            $($others)*
        }
    };
}

with_functions! {
    "flabs" (x) like Abs => f64::abs;
    "flsquare" (x) like Square => |x| x * x;
    "flsqrt" (x) like Sqrt => f64::sqrt;
    "flfloor" (x) like Floor => f64::floor;
    "flceiling" (x) like Ceiling => f64::ceil;
    "flround" (x) like Round => f64::round_ties_even;
    "fltruncate" (x) like Truncate => f64::trunc;
    "flexp" (x) like Exp => f64::exp;
    "fllog" (x) like Log => f64::ln;
    "flsin" (x) like Sin => f64::sin;
    "flcos" (x) like Cos => f64::cos;
    "fltan" (x) like Tan => f64::tan;
    "flasin" (x) => f64::asin;
    "flacos" (x) => f64::acos;
    "flsinh" (x) => libm::sinh;
    "flcosh" (x) => libm::cosh;
    "fltanh" (x) => libm::tanh;
    "flasinh" (x) => libm::asinh;
    "flacosh" (x) => libm::acosh;
    "flatanh" (x) => libm::atanh;
    "flexp2" (x) => libm::exp2;
    "flexp-1" (x) => libm::expm1;
    "fllog1+" (x) => libm::log1p;
    "fllog2" (x) => libm::log2;
    "fllog10" (x) => f64::log10;
    "flcbrt" (x) => libm::cbrt;
    "flgamma" (x) => libm::tgamma;
    "flerf" (x) => libm::erf;
    "flerfc" (x) => libm::erfc;
    "flhypot" (x, y) => libm::hypot;
    "flexpt" (x, y) => f64::powf;
    "flposdiff" (x, y) => libm::fdim;
    "fladjacent" (x, y) => libm::nextafter;
    "flremainder" (x, y) => libm::fmod;
    "flcopysign" (x, y) => |x: f64, y| if is_negative(y) { -x.abs() } else { x.abs() };
    "fl+*" (x, y, z) => f64::mul_add;
    =>
    Pure "flonum?" (_, x) -> Boolean like Intrinsic::Narrow(Narrow::IsFlonum) => Value::boolean(x.is_flonum());
    Pure "fl=?" (_, x, ..rest) -> Boolean [pairwise] like generic(Numbers::Equal) => {
        chain(x, rest, flonum, |x, y| x == y)?
    };
    Pure "fl<?" (_, x, ..rest) -> Boolean [pairwise] like generic(Numbers::Less) => {
        chain(x, rest, flonum, |x, y| x < y)?
    };
    Pure "fl>?" (_, x, ..rest) -> Boolean [pairwise] like generic(Numbers::Greater) => {
        chain(x, rest, flonum, |x, y| x > y)?
    };
    Pure "fl<=?" (_, x, ..rest) -> Boolean [pairwise] like generic(Numbers::AtMost) => {
        chain(x, rest, flonum, |x, y| x <= y)?
    };
    Pure "fl>=?" (_, x, ..rest) -> Boolean [pairwise] like generic(Numbers::AtLeast) => {
        chain(x, rest, flonum, |x, y| x >= y)?
    };
    Pure "flzero?" (_, x) -> Boolean like generic(Numbers::IsZero) => Value::boolean(flonum(x)? == 0.0);
    Pure "flpositive?" (_, x) -> Boolean like generic(Numbers::IsPositive) => Value::boolean(flonum(x)? > 0.0);
    Pure "flnegative?" (_, x) -> Boolean like generic(Numbers::IsNegative) => Value::boolean(flonum(x)? < 0.0);
    Pure "flsign-bit" (_, x) => Value::fixnum(is_negative(flonum(x)?).into());

    Pure "fl+" (rt, ..all) [pairwise] like generic(Numbers::Add) => reduce(&mut rt.heap, 0.0, all, |x, y| x + y)?;
    Pure "fl*" (rt, ..all) [pairwise] like generic(Numbers::Multiply) => reduce(&mut rt.heap, 1.0, all, |x, y| x * y)?;
    Pure "fl-" (rt, x, ..rest) [pairwise] like generic(Numbers::Subtract) => match rest {
        [] => rt.heap.flonum(-flonum(x)?),
        _ => fold(&mut rt.heap, flonum(x)?, rest, |x, y| x - y)?,
    };
    Pure "fl/" (rt, x, ..rest) [pairwise] like generic(Numbers::Divide) => match rest {
        [] => rt.heap.flonum(1.0 / flonum(x)?),
        _ => fold(&mut rt.heap, flonum(x)?, rest, |x, y| x / y)?,
    };
    Pure "flmax" (rt, ..all) [pairwise] like generic(Numbers::Max) => {
        reduce(&mut rt.heap, f64::NEG_INFINITY, all, |x, y| if y > x || x.is_nan() { y } else { x })?
    };
    Pure "flmin" (rt, ..all) [pairwise] like generic(Numbers::Min) => {
        reduce(&mut rt.heap, f64::INFINITY, all, |x, y| if y < x || x.is_nan() { y } else { x })?
    };
    Pure "flatan" (rt, y; x) like generic(Numbers::Atan) => {
        let y = flonum(y)?;
        rt.heap.flonum(x.map(flonum).transpose()?.map_or_else(|| y.atan(), |x| y.atan2(x)))
    };

    Pure "make-flonum" (rt, x, n) => rt.heap.flonum(libm::scalbn(flonum(x)?, small(n)?));
    Pure "flinteger-exponent" (_, x) => Value::fixnum(libm::ilogb(flonum(x)?).into());
    Pure "flfirst-bessel" (rt, n, x) => rt.heap.flonum(libm::jn(order(n)?, flonum(x)?));
    Pure "flsecond-bessel" (rt, n, x) => rt.heap.flonum(libm::yn(order(n)?, flonum(x)?));
    Reads "flnormalized-fraction-exponent" (rt, x) => match flonum(x)? {
        x if x.is_infinite() => with_integer(&mut rt.heap, (0.5f64.copysign(x), f64::MAX_EXP + 1)),
        x => with_integer(&mut rt.heap, libm::frexp(x)),
    };
    Reads "flremquo" (rt, x, y) => with_integer(&mut rt.heap, libm::remquo(flonum(x)?, flonum(y)?));
    Reads "flinteger-fraction" (rt, x) => {
        let (fraction, whole) = libm::modf(flonum(x)?);
        both(&mut rt.heap, [whole, fraction])
    };
    Reads "flloggamma" (rt, x) => {
        let (logarithm, sign) = libm::lgamma_r(flonum(x)?);
        both(&mut rt.heap, [logarithm, sign.into()])
    };
}

#[inline]
fn flonum(value: Value) -> Fallible<f64> {
    value.as_flonum().ok_or_else(|| Fault::expected("a flonum", value))
}

/// No NaN is, since its sign differs between engines.
fn is_negative(x: f64) -> bool {
    x.is_sign_negative() && !x.is_nan()
}

fn small(value: Value) -> Fallible<i32> {
    let n = value.as_fixnum().ok_or_else(|| Fault::expected("a fixnum", value))?;
    Ok(n.clamp(i32::MIN.into(), i32::MAX.into()) as i32)
}

fn order(value: Value) -> Fallible<i32> {
    let too_large = || Fault::expected(&format!("an order from -{MAX_BESSEL_ORDER} to {MAX_BESSEL_ORDER}"), value);
    Some(small(value)?).filter(|n| n.unsigned_abs() <= MAX_BESSEL_ORDER).ok_or_else(too_large)
}

#[inline]
fn fold(heap: &mut Heap, first: f64, rest: &[Value], combine: impl Fn(f64, f64) -> f64) -> Fallible {
    rest.iter().try_fold(first, |x, &y| Ok(combine(x, flonum(y)?))).map(|result| heap.flonum(result))
}

#[inline]
fn reduce(heap: &mut Heap, identity: f64, all: &[Value], combine: impl Fn(f64, f64) -> f64) -> Fallible {
    match all {
        [] => Ok(heap.flonum(identity)),
        [first, rest @ ..] => fold(heap, flonum(*first)?, rest, combine),
    }
}

fn with_integer(heap: &mut Heap, (x, n): (f64, i32)) -> Value {
    let results = [heap.flonum(x), Value::fixnum(n.into())];
    heap.object(Kind::Values, &results)
}

fn both(heap: &mut Heap, results: [f64; 2]) -> Value {
    let results = results.map(|x| heap.flonum(x));
    heap.object(Kind::Values, &results)
}
