//! For traces that keep integers of a few words in registers.

use super::box_integer;
use crate::Value;
use crate::heap::Heap;
use crate::layout::Kind;
use dashu_int::IBig;

#[derive(Clone, Copy)]
#[repr(u64)]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    And,
    Or,
    Xor,
    ShiftLeft,
}

/// The value of a natural number of at most two words.
#[inline]
pub fn natural(value: Value) -> Option<u128> {
    if !value.is(Kind::Bignum) {
        return value.as_fixnum()?.try_into().ok();
    }
    match *value.words() {
        [0, low] => Some(low.into()),
        [0, low, high] => Some(u128::from(high) << 64 | u128::from(low)),
        _ => None,
    }
}

/// `a` and `b` must be exact integers, and the result too small to ask for room.
pub fn apply(heap: &mut Heap, operation: Operation, a: Value, b: Value) -> Value {
    let result = super::with_integers(a, b, |m: &IBig, n: &IBig| match operation {
        Operation::Add => m + n,
        Operation::Subtract => m - n,
        Operation::Multiply => m * n,
        Operation::And => m & n,
        Operation::Or => m | n,
        Operation::Xor => m ^ n,
        Operation::ShiftLeft => m << usize::try_from(n).unwrap_or(0),
    });
    box_integer(heap, &result.expect("the trace has checked the operands"))
}
