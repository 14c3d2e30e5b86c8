//! Bytevectors, and their conversion to and from strings.

use super::arguments::{byte, bytevector, count, destination, index, range, slice, string};
use super::vectors::{concatenate, total_length};
use crate::heap::Heap;
use crate::layout::Kind;
use crate::{Fallible, Value, text};

crate::primitives! {
    enum Bytevectors;

    Pure "bytevector?" (_, x) -> Boolean as IsBytevector => Value::boolean(x.is(Kind::Bytevector));
    Reads "bytevector" (rt, ..items) => {
        copy(&mut rt.heap, &items.iter().map(|&item| byte(item)).collect::<Fallible<Vec<_>>>()?)?
    };
    Reads "make-bytevector" (rt, k; fill) => {
        let length = count(k)?;
        let fill = fill.map_or(Ok(0), byte)?;
        build(&mut rt.heap, length, |to| to.fill(fill))?
    };
    Pure "bytevector-length" (_, b) as Length => Value::fixnum(bytevector(b)?.len() as i64);
    Reads "bytevector-u8-ref" (_, b, k): Indexed as Ref => {
        let bytes = bytevector(b)?;
        Value::fixnum(bytes[index(k, bytes.len())?].into())
    };
    Mutates "bytevector-u8-set!" (rt, b, k, x): Indexed as Set => {
        let at = index(k, bytevector(b)?.len())?;
        let x = byte(x)?;
        rt.heap.bytes_mut(b, at..at + 1)[0] = x;
        Value::UNSPECIFIED
    };
    Reads "bytevector-copy" (rt, b; start, end) => copy(&mut rt.heap, slice(bytevector(b)?, start, end)?)?;
    Mutates "bytevector-copy!" (rt, to, at, from; start, end) => {
        let source = range(bytevector(from)?.len(), start, end)?;
        rt.heap.copy_items::<u8>(to, destination(bytevector(to)?.len(), at, source.len())?, from, source);
        Value::UNSPECIFIED
    };
    Reads "bytevector-append" (rt, ..parts) => {
        build(&mut rt.heap, total_length(parts, bytevector)?, |to| concatenate(to, parts, Value::bytes))?
    };
    Reads "utf8->string" (rt, b; start, end) => text::decode(&mut rt.heap, slice(bytevector(b)?, start, end)?)?;
    Reads "string->utf8" (rt, s; start, end) => match slice(string(s)?, start, end)? {
        chars if text::is_ascii(chars) => build(&mut rt.heap, chars.len(), |to| text::narrow(chars, to))?,
        chars => copy(&mut rt.heap, &text::encode(chars))?,
    };
}

#[inline]
fn build(heap: &mut Heap, length: usize, fill: impl FnOnce(&mut [u8])) -> Fallible {
    heap.room(length, 1)?;
    Ok(heap.bytevector_with(length, fill))
}

pub(super) fn copy(heap: &mut Heap, bytes: &[u8]) -> Fallible {
    build(heap, bytes.len(), |to| to.copy_from_slice(bytes))
}
