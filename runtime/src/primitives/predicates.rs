//! Equivalence, and the types that have little else: booleans and symbols.

use super::arguments::{chain, symbol};
use crate::equivalence::{equal, eqv};
use crate::layout::{BOOLEAN_SUBTAG, SYMBOL_SUBTAG};
use crate::{Fallible, Fault, Value};

crate::primitives! {
    enum Predicates;

    Pure "eq?" (_, a, b) -> Boolean as IsEq => Value::boolean(a.is_eq(b));
    Pure "eqv?" (_, a, b) -> Boolean as IsEqv => Value::boolean(eqv(a, b));
    Reads "equal?" (_, a, b) -> Boolean as IsEqual => Value::boolean(equal(a, b));
    Pure "not" (_, x) -> Boolean as Not => Value::boolean(!x.is_true());
    Pure "boolean?" (_, x) -> Boolean as IsBoolean => Value::boolean(x.has_subtag(BOOLEAN_SUBTAG));
    Pure "boolean=?" (_, first, ..rest) -> Boolean => chain(first, rest, boolean, |a, b| a == b)?;
    Pure "symbol?" (_, x) -> Boolean as IsSymbol => Value::boolean(x.has_subtag(SYMBOL_SUBTAG));
    Pure "symbol=?" (_, first, ..rest) -> Boolean => chain(first, rest, symbol, |a, b| a == b)?;
}

fn boolean(x: Value) -> Fallible<bool> {
    if x.has_subtag(BOOLEAN_SUBTAG) { Ok(x.is_true()) } else { Err(Fault::expected("a boolean", x)) }
}
