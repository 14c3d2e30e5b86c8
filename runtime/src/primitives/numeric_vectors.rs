//! The procedures of SRFI 4, but for those on bytes that R7RS has.

use super::arguments::{bytevector, count, index, range};
use crate::numeric_vectors::{Element, Scalar};
use crate::{Fallible, Fault, Runtime, Value, list};

/// What a primitive does to a vector of some [`Element`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Is,
    Length,
    Ref,
    Set,
}

macro_rules! numeric_vectors {
    ($(
        $element:ident: $is:literal $length:literal $get:literal $set:literal
        $make:literal $of:literal $to_list:literal $from_list:literal;
    )*) => {
        crate::primitives! {
            Reads "u8vector->list" (rt, v; start, end) => to_list(rt, Element::U8, v, start, end)?;
            Reads "list->u8vector" (rt, items) => from_values(rt, Element::U8, &list::to_vec(items)?)?;
            $(
                Pure $is (_, x) -> Boolean like Intrinsic::Numeric(Element::$element, Access::Is) => {
                    Value::boolean(x.is_record_of(Element::$element.record_type()))
                };
                Pure $length (_, v) like Intrinsic::Numeric(Element::$element, Access::Length) => {
                    Value::fixnum((contents(Element::$element, v)?.length() / Element::$element.size()) as i64)
                };
                Reads $get (rt, v, k): Indexed like Intrinsic::Numeric(Element::$element, Access::Ref) => {
                    let (bytes, place) = place(Element::$element, v, k)?;
                    Element::$element.load(&bytes.bytes()[place]).to_value(&mut rt.heap)
                };
                Mutates $set (rt, v, k, x): Indexed like Intrinsic::Numeric(Element::$element, Access::Set) => {
                    let (bytes, place) = place(Element::$element, v, k)?;
                    Element::$element.store(scalar(Element::$element, x)?, rt.heap.bytes_mut(bytes, place));
                    Value::UNSPECIFIED
                };
                Reads $make (rt, k; fill) => make(rt, Element::$element, count(k)?, fill)?;
                Reads $of (rt, ..items) => from_values(rt, Element::$element, items)?;
                Reads $to_list (rt, v; start, end) => to_list(rt, Element::$element, v, start, end)?;
                Reads $from_list (rt, items) => from_values(rt, Element::$element, &list::to_vec(items)?)?;
            )*
        }
    };
}

numeric_vectors! {
    S8: "s8vector?" "s8vector-length" "s8vector-ref" "s8vector-set!"
        "make-s8vector" "s8vector" "s8vector->list" "list->s8vector";
    U16: "u16vector?" "u16vector-length" "u16vector-ref" "u16vector-set!"
        "make-u16vector" "u16vector" "u16vector->list" "list->u16vector";
    S16: "s16vector?" "s16vector-length" "s16vector-ref" "s16vector-set!"
        "make-s16vector" "s16vector" "s16vector->list" "list->s16vector";
    U32: "u32vector?" "u32vector-length" "u32vector-ref" "u32vector-set!"
        "make-u32vector" "u32vector" "u32vector->list" "list->u32vector";
    S32: "s32vector?" "s32vector-length" "s32vector-ref" "s32vector-set!"
        "make-s32vector" "s32vector" "s32vector->list" "list->s32vector";
    U64: "u64vector?" "u64vector-length" "u64vector-ref" "u64vector-set!"
        "make-u64vector" "u64vector" "u64vector->list" "list->u64vector";
    S64: "s64vector?" "s64vector-length" "s64vector-ref" "s64vector-set!"
        "make-s64vector" "s64vector" "s64vector->list" "list->s64vector";
    F32: "f32vector?" "f32vector-length" "f32vector-ref" "f32vector-set!"
        "make-f32vector" "f32vector" "f32vector->list" "list->f32vector";
    F64: "f64vector?" "f64vector-length" "f64vector-ref" "f64vector-set!"
        "make-f64vector" "f64vector" "f64vector->list" "list->f64vector";
}

/// The bytevector with the elements of `vector`.
#[inline(always)]
fn contents(element: Element, vector: Value) -> Fallible {
    match element {
        Element::U8 => bytevector(vector).map(|_| vector),
        _ if vector.is_record_of(element.record_type()) => Ok(vector.field(0)),
        _ => Err(wrong_vector(element, vector)),
    }
}

#[cold]
fn wrong_vector(element: Element, found: Value) -> Fault {
    let article = if element.tag().starts_with('u') { "a" } else { "an" };
    Fault::expected(&format!("{article} {}vector", element.tag()), found)
}

#[inline(always)]
fn place(element: Element, vector: Value, k: Value) -> Fallible<(Value, std::ops::Range<usize>)> {
    let bytes = contents(element, vector)?;
    let start = index(k, bytes.length() / element.size())? * element.size();
    Ok((bytes, start..start + element.size()))
}

#[inline(always)]
fn scalar(element: Element, value: Value) -> Fallible<Scalar> {
    element.scalar_of(value).ok_or_else(|| Fault::expected(&element.description(), value))
}

fn build(rt: &mut Runtime, element: Element, length: usize, fill: impl FnOnce(&mut [u8])) -> Fallible {
    rt.room(length, element.size())?;
    let bytes = rt.heap.bytevector_with(length * element.size(), fill);
    Ok(element.wrap(&mut rt.heap, bytes))
}

fn make(rt: &mut Runtime, element: Element, length: usize, fill: Option<Value>) -> Fallible {
    let mut word = [0; 8];
    let fill = scalar(element, fill.unwrap_or(Value::fixnum(0)))?;
    word.chunks_exact_mut(element.size()).for_each(|to| element.store(fill, to));
    build(rt, element, length, |to| {
        let (words, rest) = to.as_chunks_mut();
        words.fill(word);
        rest.copy_from_slice(&word[..rest.len()]);
    })
}

fn from_values(rt: &mut Runtime, element: Element, items: &[Value]) -> Fallible {
    let scalars: Vec<Scalar> = items.iter().map(|&item| scalar(element, item)).collect::<Fallible<_>>()?;
    build(rt, element, items.len(), |to| {
        to.chunks_exact_mut(element.size()).zip(scalars).for_each(|(to, scalar)| element.store(scalar, to));
    })
}

fn to_list(rt: &mut Runtime, element: Element, vector: Value, start: Option<Value>, end: Option<Value>) -> Fallible {
    let bytes = contents(element, vector)?.bytes();
    let part = range(bytes.len() / element.size(), start, end)?;
    // A pair, and a box at most.
    rt.room(part.len(), 5 * size_of::<Value>())?;
    let scalars = element.scalars(&bytes[part.start * element.size()..part.end * element.size()]);
    Ok(scalars.rfold(Value::NULL, |tail, scalar| {
        let item = scalar.to_value(&mut rt.heap);
        rt.heap.cons(item, tail)
    }))
}
