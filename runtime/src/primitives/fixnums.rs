//! The core of SRFI 143. An operand or a result that is no fixnum is an error.

use super::arguments::chain;
use super::{Bitwise, Intrinsic, Narrow, Numbers};
use crate::{Fallible, Fault, Value};

const fn generic(id: Numbers) -> Intrinsic {
    Intrinsic::Narrow(Narrow::Fixnums(id))
}

const fn bitwise(id: Bitwise) -> Intrinsic {
    Intrinsic::Narrow(Narrow::Bits(id))
}

crate::primitives! {
    Pure "fixnum?" (_, x) -> Boolean like Intrinsic::Narrow(Narrow::IsFixnum) => Value::boolean(x.is_fixnum());
    Pure "fx=?" (_, i, ..rest) -> Boolean [pairwise] like generic(Numbers::Equal) => {
        chain(i, rest, fixnum, |i, j| i == j)?
    };
    Pure "fx<?" (_, i, ..rest) -> Boolean [pairwise] like generic(Numbers::Less) => {
        chain(i, rest, fixnum, |i, j| i < j)?
    };
    Pure "fx>?" (_, i, ..rest) -> Boolean [pairwise] like generic(Numbers::Greater) => {
        chain(i, rest, fixnum, |i, j| i > j)?
    };
    Pure "fx<=?" (_, i, ..rest) -> Boolean [pairwise] like generic(Numbers::AtMost) => {
        chain(i, rest, fixnum, |i, j| i <= j)?
    };
    Pure "fx>=?" (_, i, ..rest) -> Boolean [pairwise] like generic(Numbers::AtLeast) => {
        chain(i, rest, fixnum, |i, j| i >= j)?
    };
    Pure "fxzero?" (_, i) -> Boolean like generic(Numbers::IsZero) => Value::boolean(fixnum(i)? == 0);
    Pure "fxpositive?" (_, i) -> Boolean like generic(Numbers::IsPositive) => Value::boolean(fixnum(i)? > 0);
    Pure "fxnegative?" (_, i) -> Boolean like generic(Numbers::IsNegative) => Value::boolean(fixnum(i)? < 0);
    Pure "fxodd?" (_, i) -> Boolean like generic(Numbers::IsOdd) => Value::boolean(fixnum(i)? & 1 == 1);
    Pure "fxeven?" (_, i) -> Boolean like generic(Numbers::IsEven) => Value::boolean(fixnum(i)? & 1 == 0);
    Pure "fxmax" (_, i, ..rest) [pairwise] like generic(Numbers::Max) => fold(fixnum(i)?, rest, i64::max)?;
    Pure "fxmin" (_, i, ..rest) [pairwise] like generic(Numbers::Min) => fold(fixnum(i)?, rest, i64::min)?;

    Pure "fx+" (_, i, j) like generic(Numbers::Add) => result(fixnum(i)?.checked_add(fixnum(j)?), &[i, j])?;
    Pure "fx-" (_, i, j) like generic(Numbers::Subtract) => result(fixnum(i)?.checked_sub(fixnum(j)?), &[i, j])?;
    Pure "fx*" (_, i, j) like generic(Numbers::Multiply) => result(fixnum(i)?.checked_mul(fixnum(j)?), &[i, j])?;
    Pure "fxneg" (_, i) like generic(Numbers::Subtract) => result(fixnum(i)?.checked_neg(), &[i])?;
    Pure "fxabs" (_, i) like generic(Numbers::Abs) => result(fixnum(i)?.checked_abs(), &[i])?;
    Pure "fxsquare" (_, i) like generic(Numbers::Square) => result(fixnum(i)?.checked_pow(2), &[i])?;
    Pure "fxquotient" (_, i, j) like generic(Numbers::Quotient) => result(Some(fixnum(i)? / divisor(j)?), &[i, j])?;
    Pure "fxremainder" (_, i, j) like generic(Numbers::Remainder) => Value::fixnum(fixnum(i)? % divisor(j)?);

    Pure "fxnot" (_, i) like bitwise(Bitwise::Not) => Value::fixnum(!fixnum(i)?);
    Pure "fxand" (_, ..all) [pairwise] like bitwise(Bitwise::And) => fold(-1, all, |i, j| i & j)?;
    Pure "fxior" (_, ..all) [pairwise] like bitwise(Bitwise::Or) => fold(0, all, |i, j| i | j)?;
    Pure "fxxor" (_, ..all) [pairwise] like bitwise(Bitwise::Xor) => fold(0, all, |i, j| i ^ j)?;
    Pure "fxarithmetic-shift" (_, i, count) like bitwise(Bitwise::Shift) => {
        result(shift(fixnum(i)?, fixnum(count)?), &[i, count])?
    };
}

#[inline]
fn fixnum(value: Value) -> Fallible<i64> {
    value.as_fixnum().ok_or_else(|| Fault::expected("a fixnum", value))
}

#[inline]
fn divisor(value: Value) -> Fallible<i64> {
    if value == Value::fixnum(0) { Err(Fault::new("division by zero", &[])) } else { fixnum(value) }
}

#[inline]
fn result(n: Option<i64>, operands: &[Value]) -> Fallible {
    n.and_then(Value::try_fixnum).ok_or_else(|| Fault::new("the result is not a fixnum", operands))
}

#[inline]
fn fold(first: i64, rest: &[Value], combine: impl Fn(i64, i64) -> i64) -> Fallible {
    rest.iter().try_fold(first, |i, &j| Ok(combine(i, fixnum(j)?))).map(Value::fixnum)
}

#[inline]
fn shift(bits: i64, count: i64) -> Option<i64> {
    let places = count.unsigned_abs().min(63) as u32;
    if count <= 0 { Some(bits >> places) } else { i64::try_from(i128::from(bits) << places).ok() }
}
