//! The common cases of the specialised primitives. Each returns `None`, having done nothing, in any other case.

use tracejit_runtime::heap::Heap;
use tracejit_runtime::layout::{CHAR_SUBTAG, Kind, OBJECT_TAG, RECORD_TYPE_SUBTAG, TAG_BITS, TAG_MASK};
use tracejit_runtime::{Runtime, Value};

#[inline(always)]
pub fn car(x: Value) -> Option<Value> {
    x.is_pair().then(|| x.car())
}

#[inline(always)]
pub fn cdr(x: Value) -> Option<Value> {
    x.is_pair().then(|| x.cdr())
}

macro_rules! compositions {
    ($($name:ident = $outer:ident $inner:ident;)*) => {$(
        #[inline(always)]
        pub fn $name(x: Value) -> Option<Value> {
            $outer($inner(x)?)
        }
    )*};
}

compositions! {
    caar = car car;
    cadr = car cdr;
    cdar = cdr car;
    cddr = cdr cdr;
    caddr = car cddr;
}

#[inline(always)]
pub fn cons(heap: &mut Heap, x: Value, y: Value) -> Option<Value> {
    Some(heap.cons(x, y))
}

#[inline(always)]
pub fn set_car(heap: &mut Heap, pair: Value, x: Value) -> Option<Value> {
    pair.is_pair().then(|| heap.set_car(pair, x)).and(Some(Value::UNSPECIFIED))
}

#[inline(always)]
pub fn set_cdr(heap: &mut Heap, pair: Value, x: Value) -> Option<Value> {
    pair.is_pair().then(|| heap.set_cdr(pair, x)).and(Some(Value::UNSPECIFIED))
}

#[inline(always)]
pub fn vector_length(x: Value) -> Option<Value> {
    x.is(Kind::Vector).then(|| Value::fixnum(x.length() as i64))
}

#[inline(always)]
pub fn string_length(x: Value) -> Option<Value> {
    x.is(Kind::String).then(|| Value::fixnum(x.length() as i64))
}

/// `at` as an index into `sequence`. Rotating the tag to the top makes anything but a fixnum too large.
#[inline(always)]
fn index(sequence: Value, kind: Kind, at: Value) -> Option<usize> {
    let at = at.bits().rotate_right(TAG_BITS) as usize;
    (sequence.is(kind) && at < sequence.length()).then_some(at)
}

#[inline(always)]
pub fn vector_ref(_: &mut Heap, vector: Value, at: Value) -> Option<Value> {
    index(vector, Kind::Vector, at).map(|at| vector.field(at))
}

#[inline(always)]
pub fn vector_set(heap: &mut Heap, vector: Value, at: Value, x: Value) -> Option<Value> {
    heap.set_field(vector, index(vector, Kind::Vector, at)?, x);
    Some(Value::UNSPECIFIED)
}

#[inline(always)]
pub fn string_ref(_: &mut Heap, string: Value, at: Value) -> Option<Value> {
    index(string, Kind::String, at).map(|at| Value::char(string.chars()[at]))
}

#[inline(always)]
fn is_instance(x: Value, record_type: Value) -> bool {
    record_type.has_subtag(RECORD_TYPE_SUBTAG) && x.is_record_of(record_type)
}

/// The predicate of a type that an update has replaced is not the common case.
#[inline(always)]
pub fn is_record(rt: &Runtime, x: Value, record_type: Value) -> Option<bool> {
    if x.tag() != OBJECT_TAG || is_instance(x, record_type) {
        return Some(x.tag() == OBJECT_TAG);
    }
    rt.record_types.get(record_type.as_record_type()?).successor.is_none().then_some(false)
}

#[inline(always)]
pub fn record_ref(record: Value, record_type: Value, at: usize) -> Option<Value> {
    (is_instance(record, record_type) && at < record.record_length()).then(|| record.field(at))
}

#[inline(always)]
pub fn record_set(heap: &mut Heap, record: Value, record_type: Value, at: usize, x: Value) -> Option<Value> {
    record_ref(record, record_type, at)?;
    heap.set_field(record, at, x);
    Some(Value::UNSPECIFIED)
}

/// Two fixnums, with their tags.
#[inline(always)]
fn fixnums(x: Value, y: Value) -> Option<(i64, i64)> {
    ((x.bits() | y.bits()) & TAG_MASK == 0).then_some((x.bits() as i64, y.bits() as i64))
}

#[inline(always)]
fn tagged(bits: i64) -> Value {
    Value::from_bits(bits as u64)
}

#[inline(always)]
fn arithmetic(
    heap: &mut Heap,
    (x, y): (Value, Value),
    exact: impl Fn(i64, i64) -> Option<i64>,
    inexact: impl Fn(f64, f64) -> f64,
) -> Option<Value> {
    match fixnums(x, y) {
        Some((x, y)) => exact(x, y).map(tagged),
        None => Some(heap.flonum(inexact(x.as_flonum()?, y.as_flonum()?))),
    }
}

#[inline(always)]
pub fn add(heap: &mut Heap, x: Value, y: Value) -> Option<Value> {
    arithmetic(heap, (x, y), i64::checked_add, |x, y| x + y)
}

#[inline(always)]
pub fn subtract(heap: &mut Heap, x: Value, y: Value) -> Option<Value> {
    arithmetic(heap, (x, y), i64::checked_sub, |x, y| x - y)
}

#[inline(always)]
pub fn multiply(heap: &mut Heap, x: Value, y: Value) -> Option<Value> {
    arithmetic(heap, (x, y), |x, y| x.checked_mul(y >> TAG_BITS), |x, y| x * y)
}

#[inline(always)]
pub fn divide(heap: &mut Heap, x: Value, y: Value) -> Option<Value> {
    Some(heap.flonum(x.as_flonum()? / y.as_flonum()?))
}

#[inline(always)]
pub fn quotient(_: &mut Heap, x: Value, y: Value) -> Option<Value> {
    fixnums(x, y).filter(|&(_, y)| y > 0).map(|(x, y)| Value::fixnum(x / y))
}

#[inline(always)]
pub fn remainder(_: &mut Heap, x: Value, y: Value) -> Option<Value> {
    fixnums(x, y).filter(|&(_, y)| y > 0).map(|(x, y)| tagged(x % y))
}

#[inline(always)]
pub fn modulo(_: &mut Heap, x: Value, y: Value) -> Option<Value> {
    fixnums(x, y).filter(|&(_, y)| y > 0).map(|(x, y)| tagged(x.rem_euclid(y)))
}

macro_rules! comparisons {
    ($($name:ident $operator:tt;)*) => {$(
        #[inline(always)]
        pub fn $name(_: &Runtime, x: Value, y: Value) -> Option<bool> {
            match fixnums(x, y) {
                Some((x, y)) => Some(x $operator y),
                None => Some(x.as_flonum()? $operator y.as_flonum()?),
            }
        }
    )*};
}

comparisons! {
    equal ==;
    less <;
    greater >;
    at_most <=;
    at_least >=;
}

#[inline(always)]
pub fn is_zero(x: Value) -> Option<bool> {
    if x.is_fixnum() { Some(x == Value::fixnum(0)) } else { Some(x.as_flonum()? == 0.0) }
}

#[inline(always)]
pub fn is_null(x: Value) -> Option<bool> {
    Some(x == Value::NULL)
}

#[inline(always)]
pub fn is_pair(x: Value) -> Option<bool> {
    Some(x.is_pair())
}

#[inline(always)]
pub fn is_symbol(x: Value) -> Option<bool> {
    Some(x.as_symbol().is_some())
}

#[inline(always)]
pub fn is_vector(x: Value) -> Option<bool> {
    Some(x.is(Kind::Vector))
}

#[inline(always)]
pub fn is_eq(_: &Runtime, x: Value, y: Value) -> Option<bool> {
    Some(x.is_eq(y))
}

/// Only bignums, ratios and complex numbers can be `eqv?` without being `eq?`.
#[inline(always)]
pub fn is_eqv(_: &Runtime, x: Value, y: Value) -> Option<bool> {
    (x == y || x.tag() != OBJECT_TAG || y.tag() != OBJECT_TAG).then(|| x.is_eq(y))
}

#[inline(always)]
pub fn same_char(_: &Runtime, x: Value, y: Value) -> Option<bool> {
    (x.has_subtag(CHAR_SUBTAG) && y.has_subtag(CHAR_SUBTAG)).then_some(x == y)
}
