//! The identifiers in the syntax that a macro's transformer handles. `vm/lib/tracejit/internal/syntax.sld` describes
//! their records.

use crate::layout::Kind;
use crate::records::IDENTIFIER_TYPE;
use crate::{Fallible, Fault, Runtime, Value};
use rustc_hash::FxHashMap;

crate::primitives! {
    Pure "%identifier-type" (_) => IDENTIFIER_TYPE;
    Reads "%syntax->datum" (rt, form) => map_atoms(rt, form, is_identifier, 0, |_, name| spelling(name))?;
    Reads "%datum->syntax" (rt, model, datum) => {
        if !is_identifier(model) {
            return Err(Fault::expected("an identifier", model));
        }
        let layers: Vec<Value> = layers(model).collect();
        let size = layers.len() * (1 + model.record_length());
        map_atoms(rt, datum, |atom| atom.as_symbol().is_some(), size, |rt, symbol| {
            layers.iter().rfold(symbol, |base, layer| {
                rt.heap.record(IDENTIFIER_TYPE, &[base, layer.field(1), layer.field(2), layer.field(3)])
            })
        })?
    };
}

fn is_identifier(value: Value) -> bool {
    value.is_record_of(IDENTIFIER_TYPE)
}

/// The records of an identifier, from the last mark to the first.
fn layers(identifier: Value) -> impl Iterator<Item = Value> {
    std::iter::successors(Some(identifier), |layer| Some(layer.field(0)).filter(|&base| is_identifier(base)))
}

fn spelling(identifier: Value) -> Value {
    layers(identifier).last().unwrap_or(identifier).field(0)
}

fn parts(value: Value) -> Vec<Value> {
    match value.kind() {
        Some(Kind::Vector) => value.elements().into(),
        _ if value.is_pair() => vec![value.car(), value.cdr()],
        _ => Vec::new(),
    }
}

/// A copy of `form` in which each atom that `is_replaced` is, at a cost of `words` each. What leads to no such atom
/// stays itself, and so keeps its position. Sharing and cycles are kept.
fn map_atoms(
    rt: &mut Runtime,
    form: Value,
    is_replaced: impl Fn(Value) -> bool,
    words: usize,
    replace: impl Fn(&mut Runtime, Value) -> Value,
) -> Fallible {
    let mut holders = FxHashMap::from_iter([(form, Vec::new())]);
    let (mut pending, mut changed) = (vec![form], Vec::new());
    while let Some(value) = pending.pop() {
        changed.extend(is_replaced(value).then_some(value));
        for part in parts(value) {
            let holders = holders.entry(part).or_insert_with(|| {
                pending.push(part);
                Vec::new()
            });
            holders.push(value);
        }
    }
    let mut copied = Vec::new();
    while let Some(value) = changed.pop() {
        if let Some(holders) = holders.remove(&value) {
            copied.push((value, parts(value)));
            changed.extend(holders);
        }
    }
    rt.room(copied.iter().map(|(_, parts)| 1 + words.max(parts.len())).sum(), size_of::<Value>())?;
    let mut copy = |value: Value, parts: &[Value]| match parts {
        [] => replace(rt, value),
        &[car, cdr] if value.is_pair() => rt.heap.cons(car, cdr),
        _ => rt.heap.object(Kind::Vector, parts),
    };
    let copies: FxHashMap<Value, Value> = copied.iter().map(|(value, parts)| (*value, copy(*value, parts))).collect();
    for (value, parts) in &copied {
        for (at, &part) in parts.iter().enumerate().filter_map(|(at, part)| Some((at, copies.get(part)?))) {
            match (value.is_pair(), at) {
                (true, 0) => rt.heap.set_car(copies[value], part),
                (true, _) => rt.heap.set_cdr(copies[value], part),
                (false, _) => rt.heap.set_field(copies[value], at, part),
            }
        }
    }
    Ok(copies.get(&form).copied().unwrap_or(form))
}
