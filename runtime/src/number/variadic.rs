//! Operations on any number of arguments.
//!
//! Nothing is collected within a primitive, so the large results on the way to a product such as a factorial would
//! fill the heap. They are kept off it.

use super::operands::{number, room_for_bits, size_in_bits};
use super::{Number, Real};
use crate::heap::Heap;
use crate::limits::LARGE_NUMBER_BITS;
use crate::{Fallible, Value};
use dashu_int::IBig;

/// Applies an operation from left to right. `on_numbers` is the same as `on_values`, or leaves a step to it by `None`.
#[inline(always)]
pub fn fold(
    heap: &mut Heap,
    mut result: Value,
    mut rest: &[Value],
    on_values: impl Fn(&mut Heap, Value, Value) -> Fallible,
    on_numbers: impl Fn(&Number, &Number) -> Option<Number>,
) -> Fallible {
    while let [next, others @ ..] = rest {
        result = on_values(heap, result, *next)?;
        rest = others;
        if rest.len() > 1 && result.is_pointer() && size_in_bits(result) > LARGE_NUMBER_BITS {
            (result, rest) = fold_off_heap(heap, result, rest, &on_numbers)?;
        }
    }
    Ok(result)
}

/// The result so far, and the arguments from the first that `operation` declines.
#[cold]
fn fold_off_heap<'a>(
    heap: &mut Heap,
    first: Value,
    mut rest: &'a [Value],
    operation: &dyn Fn(&Number, &Number) -> Option<Number>,
) -> Fallible<(Value, &'a [Value])> {
    let mut result = number(first)?;
    while let [next, others @ ..] = rest {
        let Some(operand) = Number::from_value(*next) else { break };
        room_for_bits(heap, result.size_in_bits() + size_in_bits(*next))?;
        let Some(combined) = operation(&result, &operand) else { break };
        result = combined;
        rest = others;
    }
    Ok((result.to_value(heap)?, rest))
}

/// An operation for [`fold`] that takes exact integers alone.
#[inline(always)]
pub fn on_exact_integers(operation: fn(&IBig, &IBig) -> IBig) -> impl Fn(&Number, &Number) -> Option<Number> {
    move |z, w| match (z, w) {
        (Number::Real(Real::Integer(m)), Number::Real(Real::Integer(n))) => {
            Some(Number::Real(Real::Integer(operation(m, n))))
        }
        _ => None,
    }
}
