//! Arithmetic on operands that are fixnums or flonums at random. No branch asks which, so none is mispredicted.
//!
//! Each function gives `None` for any other operand, and for a fixnum that overflows.

use crate::Value;
use crate::heap::Heap;
use crate::layout::Kind;
use std::hint::select_unpredictable;

/// Is read in place of a flonum when there is a fixnum.
static STAND_IN: [u64; 2] = [Kind::Flonum.header(1), 0];

#[inline]
pub fn add(heap: &mut Heap, a: Value, b: Value) -> Option<Value> {
    let exact = (a.bits() as i64).overflowing_add(b.bits() as i64);
    choose(heap, [a, b], exact, double(a)? + double(b)?)
}

#[inline]
pub fn sub(heap: &mut Heap, a: Value, b: Value) -> Option<Value> {
    let exact = (a.bits() as i64).overflowing_sub(b.bits() as i64);
    choose(heap, [a, b], exact, double(a)? - double(b)?)
}

#[inline]
pub fn mul(heap: &mut Heap, a: Value, b: Value) -> Option<Value> {
    let exact = (a.bits() as i64).overflowing_mul(untagged(b));
    choose(heap, [a, b], exact, double(a)? * double(b)?)
}

#[inline(always)]
fn untagged(fixnum: Value) -> i64 {
    fixnum.bits() as i64 >> crate::layout::TAG_BITS
}

#[inline(always)]
fn double(number: Value) -> Option<f64> {
    let stand_in = Value::from_bits(STAND_IN.as_ptr() as u64 | Kind::Flonum.tag());
    let held = select_unpredictable(number.is_fixnum(), stand_in, number).as_flonum()?;
    let converted = untagged(number) as f64;
    Some(f64::from_bits(select_unpredictable(number.is_fixnum(), converted.to_bits(), held.to_bits())))
}

/// `exact` is the tagged result for two fixnums.
#[inline(always)]
fn choose(heap: &mut Heap, [a, b]: [Value; 2], (exact, overflows): (i64, bool), inexact: f64) -> Option<Value> {
    let is_exact = Value::from_bits(a.bits() | b.bits()).is_fixnum();
    let result = select_unpredictable(is_exact, Value::from_bits(exact as u64), heap.flonum(inexact));
    (!(is_exact & overflows)).then_some(result)
}

#[test]
fn the_results_are_those_of_general_arithmetic() {
    use crate::equivalence::eqv;
    use crate::layout::FIXNUM_MAX;
    let heap = &mut Heap::new(crate::heap::Options::with_limit(1 << 24)).unwrap();
    let mut numbers = [0, 1, -7, 1 << 40, FIXNUM_MAX, -FIXNUM_MAX - 1].map(Value::fixnum).to_vec();
    numbers.extend([0.0, -0.0, 2.5, 1e300, f64::INFINITY].map(|x| heap.flonum(x)));
    for (&a, &b) in numbers.iter().flat_map(|a| numbers.iter().map(move |b| (a, b))) {
        let general = [super::add, super::sub, super::mul].map(|operation| operation(heap, a, b).ok().unwrap());
        for (general, mixed) in general.into_iter().zip([add, sub, mul]) {
            assert!(mixed(heap, a, b).map_or(general.is(Kind::Bignum), |mixed| eqv(mixed, general)));
            assert!(mixed(heap, a, Value::NULL).or(mixed(heap, Value::TRUE, b)).is_none());
        }
    }
}
