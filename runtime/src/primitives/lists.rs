//! Pairs and lists. A circular list is an error wherever a walk would not end.

use super::arguments::{count, pair};
use crate::equivalence::{equal, eqv};
use crate::layout::{OBJECT_TAG, WORD};
use crate::limits::SHORT_LIST;
use crate::list::{self, Pairs, elements};
use crate::{Fallible, Fault, Runtime, Value};
use Letter::{A, D};

const PAIR_BYTES: usize = 2 * WORD;

/// A letter between the `c` and the `r` of an accessor's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Letter {
    A,
    D,
}

crate::primitives! {
    enum Lists;

    Pure "pair?" (_, x) -> Boolean as IsPair => Value::boolean(x.is_pair());
    Pure "null?" (_, x) -> Boolean as IsNull => Value::boolean(x == Value::NULL);
    Reads "cons" (rt, car, cdr) as Cons => rt.heap.cons(car, cdr);
    Reads "car" (_, x) like Intrinsic::Accessor(&[A]) => pair(x)?.car();
    Reads "cdr" (_, x) like Intrinsic::Accessor(&[D]) => pair(x)?.cdr();
    Mutates "set-car!" (rt, x, car) as SetCar => {
        rt.heap.set_car(pair(x)?, car);
        Value::UNSPECIFIED
    };
    Mutates "set-cdr!" (rt, x, cdr) as SetCdr => {
        rt.heap.set_cdr(pair(x)?, cdr);
        Value::UNSPECIFIED
    };
    Reads "caar" (_, x) like Intrinsic::Accessor(&[A, A]) => follow(x, &[A, A])?;
    Reads "cadr" (_, x) like Intrinsic::Accessor(&[A, D]) => follow(x, &[A, D])?;
    Reads "cdar" (_, x) like Intrinsic::Accessor(&[D, A]) => follow(x, &[D, A])?;
    Reads "cddr" (_, x) like Intrinsic::Accessor(&[D, D]) => follow(x, &[D, D])?;
    Reads "caaar" (_, x) like Intrinsic::Accessor(&[A, A, A]) => follow(x, &[A, A, A])?;
    Reads "caadr" (_, x) like Intrinsic::Accessor(&[A, A, D]) => follow(x, &[A, A, D])?;
    Reads "cadar" (_, x) like Intrinsic::Accessor(&[A, D, A]) => follow(x, &[A, D, A])?;
    Reads "caddr" (_, x) like Intrinsic::Accessor(&[A, D, D]) => follow(x, &[A, D, D])?;
    Reads "cdaar" (_, x) like Intrinsic::Accessor(&[D, A, A]) => follow(x, &[D, A, A])?;
    Reads "cdadr" (_, x) like Intrinsic::Accessor(&[D, A, D]) => follow(x, &[D, A, D])?;
    Reads "cddar" (_, x) like Intrinsic::Accessor(&[D, D, A]) => follow(x, &[D, D, A])?;
    Reads "cdddr" (_, x) like Intrinsic::Accessor(&[D, D, D]) => follow(x, &[D, D, D])?;
    Reads "caaaar" (_, x) like Intrinsic::Accessor(&[A, A, A, A]) => follow(x, &[A, A, A, A])?;
    Reads "caaadr" (_, x) like Intrinsic::Accessor(&[A, A, A, D]) => follow(x, &[A, A, A, D])?;
    Reads "caadar" (_, x) like Intrinsic::Accessor(&[A, A, D, A]) => follow(x, &[A, A, D, A])?;
    Reads "caaddr" (_, x) like Intrinsic::Accessor(&[A, A, D, D]) => follow(x, &[A, A, D, D])?;
    Reads "cadaar" (_, x) like Intrinsic::Accessor(&[A, D, A, A]) => follow(x, &[A, D, A, A])?;
    Reads "cadadr" (_, x) like Intrinsic::Accessor(&[A, D, A, D]) => follow(x, &[A, D, A, D])?;
    Reads "caddar" (_, x) like Intrinsic::Accessor(&[A, D, D, A]) => follow(x, &[A, D, D, A])?;
    Reads "cadddr" (_, x) like Intrinsic::Accessor(&[A, D, D, D]) => follow(x, &[A, D, D, D])?;
    Reads "cdaaar" (_, x) like Intrinsic::Accessor(&[D, A, A, A]) => follow(x, &[D, A, A, A])?;
    Reads "cdaadr" (_, x) like Intrinsic::Accessor(&[D, A, A, D]) => follow(x, &[D, A, A, D])?;
    Reads "cdadar" (_, x) like Intrinsic::Accessor(&[D, A, D, A]) => follow(x, &[D, A, D, A])?;
    Reads "cdaddr" (_, x) like Intrinsic::Accessor(&[D, A, D, D]) => follow(x, &[D, A, D, D])?;
    Reads "cddaar" (_, x) like Intrinsic::Accessor(&[D, D, A, A]) => follow(x, &[D, D, A, A])?;
    Reads "cddadr" (_, x) like Intrinsic::Accessor(&[D, D, A, D]) => follow(x, &[D, D, A, D])?;
    Reads "cdddar" (_, x) like Intrinsic::Accessor(&[D, D, D, A]) => follow(x, &[D, D, D, A])?;
    Reads "cddddr" (_, x) like Intrinsic::Accessor(&[D, D, D, D]) => follow(x, &[D, D, D, D])?;

    Reads "list?" (_, x) -> Boolean => Value::boolean(list::find(x, |_| false) == Err(Value::NULL));
    Reads "list" (rt, ..items) as List => rt.heap.list(items);
    Reads "make-list" (rt, k; fill) => {
        build(rt, count(k)?, std::iter::repeat(fill.unwrap_or(Value::UNSPECIFIED)), Value::NULL)?
    };
    Reads "length" (_, list) as Length => Value::fixnum(list::length(list)? as i64);
    Reads "append" (rt, ..lists) as Append => append(rt, lists)?;
    Reads "reverse" (rt, list) as Reverse => reverse(rt, list)?;
    Reads "list-copy" (rt, list) => {
        let mut pairs = Pairs::of(list);
        let length = pairs.by_ref().count();
        if pairs.rest().is_pair() {
            pairs.finish()?;
        }
        build(rt, length, elements(list), pairs.rest())?
    };
    Reads "list-tail" (_, list, k) as Tail => tail(list, k)?;
    Reads "list-ref" (_, list, k) as Ref => pair_at(list, k)?.car();
    // The pair that `list-set!` changes. A primitive may change only its first argument.
    Reads "%list-set!" (_, list, k) => pair_at(list, k)?;

    Reads "memq" (_, x, list) as Memq => member(x, list, EQ)?;
    Reads "memv" (_, x, list) as Memv => member(x, list, EQV)?;
    Reads "%member" (_, x, list) as Member => member(x, list, EQUAL)?;
    Reads "assq" (_, x, list) as Assq => association(x, list, EQ)?;
    Reads "assv" (_, x, list) as Assv => association(x, list, EQV)?;
    Reads "%assoc" (_, x, list) as Assoc => association(x, list, EQUAL)?;
}

/// Follows the letters of an accessor's name, last first.
#[inline(always)]
fn follow(start: Value, path: &[Letter]) -> Fallible {
    path.iter().rev().try_fold(start, |x, letter| match letter {
        _ if !x.is_pair() => Err(Fault::expected("pairs nested deeply enough", start)),
        A => Ok(x.car()),
        D => Ok(x.cdr()),
    })
}

/// A list of the first `length` of `items`, followed by `tail`.
#[inline]
pub(super) fn build(rt: &mut Runtime, length: usize, items: impl Iterator<Item = Value>, tail: Value) -> Fallible {
    rt.room(length, PAIR_BYTES)?;
    Ok(rt.heap.list_from(items.take(length), tail))
}

#[inline]
fn reverse(rt: &mut Runtime, list: Value) -> Fallible {
    let mut rest = list;
    let mut reversed = Value::NULL;
    for _ in 0..SHORT_LIST {
        if !rest.is_pair() {
            break;
        }
        reversed = rt.heap.cons(rest.car(), reversed);
        rest = rest.cdr();
    }
    if rest == Value::NULL { Ok(reversed) } else { reverse_rest(rt, Pairs::resume(list, rest), reversed) }
}

/// One pass, which stops where the room ends.
#[inline(never)]
fn reverse_rest(rt: &mut Runtime, mut pairs: Pairs, mut reversed: Value) -> Fallible {
    for _ in 0..rt.heap.room_left() / PAIR_BYTES {
        let Some(pair) = pairs.next() else { break };
        reversed = rt.heap.cons(pair.car(), reversed);
    }
    let has_more = pairs.by_ref().count() > 0;
    pairs.finish()?;
    if has_more { Err(Fault::no_room()) } else { Ok(reversed) }
}

#[inline]
fn append(rt: &mut Runtime, lists: &[Value]) -> Fallible {
    let &[list, tail] = lists else { return append_all(rt, lists) };
    let mut rest = list;
    let items = std::iter::from_fn(|| list::pop(&mut rest));
    let copy = rt.heap.list_from(items.take(SHORT_LIST), tail);
    if rest == Value::NULL { Ok(copy) } else { append_rest(rt, Pairs::resume(list, rest), copy, tail) }
}

/// Puts what `pairs` has left between the first pairs of `copy` and `tail`.
#[inline(never)]
fn append_rest(rt: &mut Runtime, mut pairs: Pairs, copy: Value, tail: Value) -> Fallible {
    let rest = pairs.rest();
    let length = pairs.by_ref().count();
    pairs.finish()?;
    let more = build(rt, length, elements(rest), tail)?;
    rt.heap.set_cdr((1..SHORT_LIST).fold(copy, |pair, _| pair.cdr()), more);
    Ok(copy)
}

#[inline(never)]
fn append_all(rt: &mut Runtime, lists: &[Value]) -> Fallible {
    let Some((&last, others)) = lists.split_last() else { return Ok(Value::NULL) };
    others.iter().rev().try_fold(last, |tail, &list| build(rt, list::length(list)?, elements(list), tail))
}

#[inline]
fn tail(list: Value, k: Value) -> Fallible {
    let steps = count(k)?;
    if steps <= SHORT_LIST {
        return (0..steps)
            .try_fold(list, |rest, _| rest.is_pair().then(|| rest.cdr()))
            .ok_or_else(|| too_short(list, k));
    }
    let mut pairs = Pairs::of(list);
    let taken = pairs.by_ref().take(steps).count();
    match pairs.rest() {
        rest if taken == steps => Ok(rest),
        rest if rest.is_pair() && k.is_fixnum() => Ok(around_cycle(rest, steps - taken)),
        _ => Err(too_short(list, k)),
    }
}

/// Takes `steps` from a pair that is in a cycle, without going round it more than twice.
#[cold]
fn around_cycle(start: Value, steps: usize) -> Value {
    let period =
        1 + std::iter::successors(Some(start.cdr()), |pair| Some(pair.cdr())).take_while(|&p| p != start).count();
    (0..steps % period).fold(start, |pair, _| pair.cdr())
}

#[inline]
fn pair_at(list: Value, k: Value) -> Fallible {
    Some(tail(list, k)?).filter(|rest| rest.is_pair()).ok_or_else(|| too_short(list, k))
}

#[cold]
fn too_short(list: Value, k: Value) -> Fault {
    Fault::new("index out of range for the list", &[k, list])
}

/// The first pair of `list` whose element passes `test`, or `#f`.
#[inline(always)]
fn search(list: Value, test: impl Fn(Value) -> bool) -> Fallible {
    list::find(list, |pair| test(pair.car())).or_else(|end| Pairs::resume(list, end).finish().map(|()| Value::FALSE))
}

/// The same for a test that is a call.
#[inline(never)]
fn search_slowly(list: Value, test: impl Fn(Value) -> bool) -> Fallible {
    let mut pairs = Pairs::of(list);
    pairs.find(|pair| test(pair.car())).map_or_else(|| pairs.finish().map(|()| Value::FALSE), Ok)
}

/// An equivalence, and a test for the values that it compares by identity alone. Those get a loop of their own.
#[derive(Clone, Copy)]
struct Equivalence {
    same: fn(Value, Value) -> bool,
    is_identity: fn(Value) -> bool,
}

const EQ: Equivalence = Equivalence { same: Value::is_eq, is_identity: |x| !x.is_flonum() };
const EQV: Equivalence = Equivalence { same: eqv, is_identity: |x| !x.is_flonum() && x.tag() != OBJECT_TAG };
const EQUAL: Equivalence = Equivalence { same: equal, is_identity: |x| !x.is_pointer() };

#[inline(always)]
fn member(x: Value, list: Value, Equivalence { same, is_identity }: Equivalence) -> Fallible {
    if is_identity(x) { search(list, move |item| item == x) } else { search_slowly(list, move |item| same(x, item)) }
}

#[inline(always)]
fn association(x: Value, list: Value, Equivalence { same, is_identity }: Equivalence) -> Fallible {
    let found = if is_identity(x) {
        search(list, move |entry| !entry.is_pair() || entry.car() == x)?
    } else {
        search_slowly(list, move |entry| !entry.is_pair() || same(x, entry.car()))?
    };
    match found {
        Value::FALSE => Ok(found),
        _ if found.car().is_pair() => Ok(found.car()),
        _ => Err(Fault::expected("a pair in the association list", found.car())),
    }
}
