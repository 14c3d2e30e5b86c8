//! Hash functions for SRFI 69. Each gives a non-negative fixnum whose low bits are as good as its high ones.
//!
//! None looks at an address. An object that is compared by identity is hashed by its serial number.

use super::arguments::string;
use crate::layout::{FIXNUM_MAX, Kind};
use crate::limits::{EQUAL_HASH_PARTS, PENDING_HASH_PARTS};
use crate::number::operands::is_number;
use crate::{Runtime, Value, numeric_vectors, text};
use rustc_hash::FxHasher;
use smallvec::{SmallVec, smallvec};
use std::hash::{Hash, Hasher};

crate::primitives! {
    External "%equal-hash" (rt, x) => Value::fixnum(equal_hash(rt, x));
    Reads "%string-hash" (_, s) => {
        let chars = string(s)?;
        hashed(|state| hash_chars(chars.iter().copied(), state))
    };
    Reads "%string-ci-hash" (_, s) => match string(s)? {
        chars if text::is_ascii(chars) => hashed(|state| hash_chars(chars.iter().map(char::to_ascii_lowercase), state)),
        chars => hashed(|state| hash_chars(text::fold(chars.iter().copied()), state)),
    };
    External "%eqv-hash" (rt, x) => Value::fixnum(eqv_hash(rt, x));
    External "%collection-count" (rt) => {
        let statistics = rt.heap.statistics();
        Value::fixnum((statistics.minor_collections + statistics.major_collections) as i64)
    };
}

#[inline]
pub(super) fn equal_hash(rt: &mut Runtime, x: Value) -> i64 {
    hash_of(|state| hash_structure(rt, x, state))
}

#[inline]
pub(super) fn eqv_hash(rt: &mut Runtime, x: Value) -> i64 {
    let has_identity = x.is_pointer() && !is_number(x);
    hash_of(|state| if has_identity { rt.identities.number(&rt.heap, x).hash(state) } else { hash_atom(rt, x, state) })
}

/// What both of those give for a value that is no pointer.
#[inline(always)]
pub(super) fn immediate_hash(x: Value) -> i64 {
    hash_of(|state| x.hash(state))
}

#[inline]
fn hashed(feed: impl FnOnce(&mut FxHasher)) -> Value {
    Value::fixnum(hash_of(feed))
}

#[inline]
fn hash_of(feed: impl FnOnce(&mut FxHasher)) -> i64 {
    let mut state = FxHasher::default();
    feed(&mut state);
    state.finish() as i64 & FIXNUM_MAX
}

#[inline]
fn hash_chars(chars: impl Iterator<Item = char>, state: &mut FxHasher) {
    chars.for_each(|c| state.write_u32(c.into()));
}

/// A vector is hashed by its length.
#[inline]
fn hash_atom(rt: &mut Runtime, x: Value, state: &mut FxHasher) {
    match x.kind() {
        None => x.hash(state),
        Some(Kind::Flonum) => [x.flonum_key()].hash(state),
        Some(Kind::Bignum) => x.words().hash(state),
        Some(Kind::Ratio | Kind::Complex) => hash_parts(rt, x, state),
        Some(Kind::String) => hash_chars(x.chars().iter().copied(), state),
        Some(Kind::Bytevector) => x.bytes().hash(state),
        Some(Kind::Vector) => x.header().hash(state),
        Some(Kind::Record) if let Some((element, bytes)) = numeric_vectors::open(x) => {
            element.scalars(bytes.bytes()).for_each(|scalar| state.write_u64(scalar.key()));
        }
        Some(_) => rt.identities.number(&rt.heap, x).hash(state),
    }
}

fn hash_parts(rt: &mut Runtime, number: Value, state: &mut FxHasher) {
    number.elements().iter().for_each(|&part| hash_atom(rt, part, state));
}

#[inline]
fn hash_structure(rt: &mut Runtime, root: Value, state: &mut FxHasher) {
    if !root.is_pair() && !root.is(Kind::Vector) {
        return hash_atom(rt, root, state);
    }
    let mut pending: SmallVec<[Value; PENDING_HASH_PARTS]> = smallvec![root];
    for left in (0..EQUAL_HASH_PARTS).rev() {
        let Some(x) = pending.pop() else { break };
        if x.is_pair() {
            state.write_u8(1);
            pending.extend([x.cdr(), x.car()]);
        } else {
            hash_atom(rt, x, state);
            if x.is(Kind::Vector) {
                pending.extend(x.elements().iter().take(left).rev().copied());
            }
        }
    }
}
