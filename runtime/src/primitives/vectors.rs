//! Vectors and multiple values.

use super::arguments::{count, destination, index, range, slice, vector};
use super::lists;
use crate::layout::{Kind, WORD};
use crate::{Fallible, Runtime, Value, list};

crate::primitives! {
    enum Vectors;

    Pure "vector?" (_, x) -> Boolean as IsVector => Value::boolean(x.is(Kind::Vector));
    Reads "vector" (rt, ..items) as Vector => rt.heap.object(Kind::Vector, items);
    Reads "make-vector" (rt, k; fill) as Make => {
        let (length, fill) = (count(k)?, fill.unwrap_or(Value::fixnum(0)));
        rt.room(length, WORD)?;
        rt.heap.check_fill(fill, length)?;
        build(rt, length, |to| to.fill(fill))?
    };
    Pure "vector-length" (_, v): Indexed as Length => Value::fixnum(vector(v)?.len() as i64);
    Reads "vector-ref" (_, v, k): Indexed as Ref => v.field(index(k, vector(v)?.len())?);
    Mutates "vector-set!" (rt, v, k, x): Indexed as Set => {
        rt.heap.set_field(v, index(k, vector(v)?.len())?, x);
        Value::UNSPECIFIED
    };
    Reads "vector->list" (rt, v; start, end) => to_list(rt, slice(vector(v)?, start, end)?)?;
    Reads "list->vector" (rt, items) => {
        build(rt, list::length(items)?, |to| to.iter_mut().zip(list::elements(items)).for_each(|(to, x)| *to = x))?
    };
    Reads "vector-copy" (rt, v; start, end) => {
        let items = slice(vector(v)?, start, end)?;
        build(rt, items.len(), |to| to.copy_from_slice(items))?
    };
    Mutates "vector-copy!" (rt, to, at, from; start, end) => {
        let source = range(vector(from)?.len(), start, end)?;
        rt.heap.copy_elements(to, destination(vector(to)?.len(), at, source.len())?, from, source);
        Value::UNSPECIFIED
    };
    Reads "vector-append" (rt, ..parts) => {
        build(rt, total_length(parts, vector)?, |to| concatenate(to, parts, Value::elements))?
    };
    Mutates "vector-fill!" (rt, v, x; start, end) => {
        let range = range(vector(v)?.len(), start, end)?;
        rt.heap.check_fill(x, range.len())?;
        rt.heap.update_elements(v, range, |to| to.fill(x));
        Value::UNSPECIFIED
    };

    Reads "values" (rt, ..items) as Values => {
        if let &[only] = items { only } else { rt.heap.object(Kind::Values, items) }
    };
    Reads "%values->list" (rt, x) as ValuesToList => {
        if x.is(Kind::Values) { to_list(rt, x.elements())? } else { rt.heap.list(&[x]) }
    };
}

#[inline]
pub(super) fn build(rt: &mut Runtime, length: usize, fill: impl FnOnce(&mut [Value])) -> Fallible {
    rt.room(length, WORD)?;
    Ok(rt.heap.values_with(Kind::Vector, length, fill))
}

fn to_list(rt: &mut Runtime, items: &[Value]) -> Fallible {
    lists::build(rt, items.len(), items.iter().copied(), Value::NULL)
}

/// The sum of the lengths of `parts`, each of which must pass `check`.
#[inline]
pub(super) fn total_length<'heap, T: 'heap>(
    parts: &[Value],
    check: impl Fn(Value) -> Fallible<&'heap [T]>,
) -> Fallible<usize> {
    parts.iter().try_fold(0usize, |total, &part| Ok(total.saturating_add(check(part)?.len())))
}

#[inline]
pub(super) fn concatenate<'heap, T: Copy + 'heap>(to: &mut [T], parts: &[Value], items: impl Fn(Value) -> &'heap [T]) {
    let mut at = 0;
    for part in parts.iter().map(|&part| items(part)) {
        to[at..at + part.len()].copy_from_slice(part);
        at += part.len();
    }
}
