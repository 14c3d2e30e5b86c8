//! Strings, and their conversion to and from symbols, lists and vectors.

use super::arguments::{chain, character, count, destination, index, range, slice, string, symbol, vector, with_text};
use super::vectors::{concatenate, total_length};
use super::{lists, vectors};
use crate::layout::Kind;
use crate::text::{copy, decode, fold, is_ascii};
use crate::{Fallible, Runtime, Value, list};
use std::cmp::Ordering;

crate::primitives! {
    enum Strings;

    Pure "string?" (_, x) -> Boolean as IsString => Value::boolean(x.is(Kind::String));
    Reads "string" (rt, ..chars) => from_values(rt, chars.len(), || chars.iter().copied())?;
    Reads "make-string" (rt, k; fill) => {
        let length = count(k)?;
        let fill = fill.map_or(Ok(' '), character)?;
        build(rt, length, |to| to.fill(fill))?
    };
    Pure "string-length" (_, s): Indexed as Length => Value::fixnum(string(s)?.len() as i64);
    Reads "string-ref" (_, s, k): Indexed as Ref => {
        let chars = string(s)?;
        Value::char(chars[index(k, chars.len())?])
    };
    Mutates "string-set!" (rt, s, k, c): Indexed as Set => {
        let at = index(k, string(s)?.len())?;
        let c = character(c)?;
        rt.heap.chars_mut(s, at..at + 1)[0] = c;
        Value::UNSPECIFIED
    };
    Reads "substring" (rt, s, start; end) => copy(&mut rt.heap, slice(string(s)?, Some(start), end)?)?;
    Reads "string-copy" (rt, s; start, end) => copy(&mut rt.heap, slice(string(s)?, start, end)?)?;
    Reads "string-append" (rt, ..parts) => {
        build(rt, total_length(parts, string)?, |to| concatenate(to, parts, Value::chars))?
    };
    Mutates "string-copy!" (rt, to, at, from; start, end) => {
        let source = range(string(from)?.len(), start, end)?;
        rt.heap.copy_items::<char>(to, destination(string(to)?.len(), at, source.len())?, from, source);
        Value::UNSPECIFIED
    };
    Mutates "string-fill!" (rt, s, c; start, end) => {
        let range = range(string(s)?.len(), start, end)?;
        let c = character(c)?;
        rt.heap.chars_mut(s, range).fill(c);
        Value::UNSPECIFIED
    };

    Reads "string->list" (rt, s; start, end) => {
        let chars = slice(string(s)?, start, end)?;
        lists::build(rt, chars.len(), chars.iter().map(|&c| Value::char(c)), Value::NULL)?
    };
    Reads "list->string" (rt, chars) => from_values(rt, list::length(chars)?, || list::elements(chars))?;
    Reads "string->vector" (rt, s; start, end) => {
        let chars = slice(string(s)?, start, end)?;
        vectors::build(rt, chars.len(), |to| to.iter_mut().zip(chars).for_each(|(to, &c)| *to = Value::char(c)))?
    };
    Reads "vector->string" (rt, v; start, end) => {
        let chars = slice(vector(v)?, start, end)?;
        from_values(rt, chars.len(), || chars.iter().copied())?
    };
    Reads "symbol->string" (rt, name) => decode(&mut rt.heap, rt.symbols.name(symbol(name)?).as_bytes())?;
    Reads "string->symbol" (rt, s) => with_text(s, |name| rt.symbol(name))?;
    External "%fresh-symbol" (rt, prefix) => {
        let name = with_text(prefix, |prefix| rt.symbols.unused_name(prefix))?;
        rt.symbol(&name)
    };

    Reads "string=?" (_, first, ..rest) -> Boolean => chain(first, rest, string, |a, b| a == b)?;
    Reads "string<?" (_, first, ..rest) -> Boolean => chain(first, rest, string, |a, b| a < b)?;
    Reads "string>?" (_, first, ..rest) -> Boolean => chain(first, rest, string, |a, b| a > b)?;
    Reads "string<=?" (_, first, ..rest) -> Boolean => chain(first, rest, string, |a, b| a <= b)?;
    Reads "string>=?" (_, first, ..rest) -> Boolean => chain(first, rest, string, |a, b| a >= b)?;
    Reads "string-ci=?" (_, first, ..rest) -> Boolean => chain(first, rest, string, |a, b| folded_order(a, b).is_eq())?;
    Reads "string-ci<?" (_, first, ..rest) -> Boolean => chain(first, rest, string, |a, b| folded_order(a, b).is_lt())?;
    Reads "string-ci>?" (_, first, ..rest) -> Boolean => chain(first, rest, string, |a, b| folded_order(a, b).is_gt())?;
    Reads "string-ci<=?" (_, first, ..rest) -> Boolean => {
        chain(first, rest, string, |a, b| folded_order(a, b).is_le())?
    };
    Reads "string-ci>=?" (_, first, ..rest) -> Boolean => {
        chain(first, rest, string, |a, b| folded_order(a, b).is_ge())?
    };

    Reads "string-upcase" (rt, s) => change_case(rt, s, char::to_ascii_uppercase, str::to_uppercase)?;
    Reads "string-downcase" (rt, s) => change_case(rt, s, char::to_ascii_lowercase, str::to_lowercase)?;
    Reads "string-foldcase" (rt, s) => change_case(rt, s, char::to_ascii_lowercase, |s| fold(s.chars()).collect())?;
}

#[inline]
fn build(rt: &mut Runtime, length: usize, fill: impl FnOnce(&mut [char])) -> Fallible {
    rt.room(length, size_of::<char>())?;
    Ok(rt.heap.string_with(length, fill))
}

/// A string of the `length` values that `items` gives each time it is called.
#[inline]
fn from_values<I: Iterator<Item = Value>>(rt: &mut Runtime, length: usize, items: impl Fn() -> I) -> Fallible {
    items().try_for_each(|item| character(item).map(drop))?;
    build(rt, length, |to| to.iter_mut().zip(items().filter_map(Value::as_char)).for_each(|(to, c)| *to = c))
}

fn folded_order(a: &[char], b: &[char]) -> Ordering {
    if is_ascii(a) && is_ascii(b) {
        a.iter().map(char::to_ascii_lowercase).cmp(b.iter().map(char::to_ascii_lowercase))
    } else {
        fold(a.iter().copied()).cmp(fold(b.iter().copied()))
    }
}

#[inline]
fn change_case(rt: &mut Runtime, s: Value, ascii: impl Fn(&char) -> char, full: fn(&str) -> String) -> Fallible {
    match string(s)? {
        chars if is_ascii(chars) => {
            build(rt, chars.len(), |to| to.iter_mut().zip(chars).for_each(|(to, c)| *to = ascii(c)))
        }
        chars => decode(&mut rt.heap, full(&String::from_iter(chars)).as_bytes()),
    }
}
