//! Bulk work on text, for the string, character set and regular expression libraries. Those check the arguments first.

use super::arguments::{count, range, string, symbol};
use super::vectors;
use crate::layout::Kind;
use crate::patterns::Spans;
use crate::text::fold_char;
use crate::{Fallible, Fault, Runtime, Value, list};
use memchr::memmem;

const CHAR: usize = size_of::<char>();

/// For each class of `build.rs`, the code points at which it begins or ceases to hold.
static CLASSES: &[&[u32]] = include!(concat!(env!("OUT_DIR"), "/classes.rs"));

/// The first few classes are the letters with a case.
const CASED_CLASSES: usize = 3;

crate::primitives! {
    // The first index from which `pattern` lies within the range, or false.
    Reads "%string-search" (_, s, pattern, start, end) => search(s, pattern, start, end, first_aligned)?;
    Reads "%string-search-backward" (_, s, pattern, start, end) => search(s, pattern, start, end, last_aligned)?;
    Reads "%string-join" (rt, parts, delimiter) => join(rt, parts, string(delimiter)?)?;
    Reads "%circular?" (rt, x) -> Boolean => Value::boolean(crate::printer::is_circular(rt, x));

    Reads "%char-class" (rt, class) => {
        fixnums(rt, CLASSES.get(count(class)?).ok_or_else(|| Fault::expected("the number of a class", class))?)?
    };
    // A vector in which each character that folds to another is followed by that one.
    Reads "%case-foldings" (rt) => {
        let ranges = CLASSES[..CASED_CLASSES].iter().flat_map(|bounds| bounds.as_chunks().0);
        let pairs = ranges.flat_map(|&[start, end]| start..end).filter_map(char::from_u32).map(|c| [c, fold_char(c)]);
        fixnums(rt, &pairs.filter(|[c, folded]| c != folded).flatten().map(u32::from).collect::<Vec<_>>())?
    };

    // A pattern is a symbol, whose name is in the syntax of the `regex` crate. A match is a vector with the start and
    // the end of each group, or false for both.
    Reads "%regexp-check" (rt, pattern) => matches(rt, pattern, &[], 0, 0)?;
    Reads "%regexp-first" (rt, pattern, s, start, end) => {
        let part = range(string(s)?.len(), Some(start), Some(end))?;
        let found = matches(rt, pattern, &s.chars()[part.clone()], part.start, 1)?;
        if found.is_pair() { found.car() } else { Value::FALSE }
    };
    Reads "%regexp-all" (rt, pattern, s, start, end) => {
        let part = range(string(s)?.len(), Some(start), Some(end))?;
        matches(rt, pattern, &s.chars()[part.clone()], part.start, usize::MAX)?
    };
}

fn fixnums(rt: &mut Runtime, numbers: &[u32]) -> Fallible {
    vectors::build(rt, numbers.len(), |to| {
        to.iter_mut().zip(numbers).for_each(|(to, &n)| *to = Value::fixnum(n.into()))
    })
}

fn search(s: Value, pattern: Value, start: Value, end: Value, find: fn(&[u8], &[u8]) -> Option<usize>) -> Fallible {
    let part = range(string(s)?.len(), Some(start), Some(end))?;
    string(pattern)?;
    let found = find(&s.char_bytes()[part.start * CHAR..part.end * CHAR], pattern.char_bytes());
    Ok(found.map_or(Value::FALSE, |at| Value::fixnum((part.start + at / CHAR) as i64)))
}

/// The bytes of some characters may also be found across the borders of others.
fn first_aligned(text: &[u8], pattern: &[u8]) -> Option<usize> {
    let mut from = 0;
    loop {
        let at = from + memmem::find(&text[from..], pattern)?;
        from = at.next_multiple_of(CHAR);
        if from == at {
            return Some(at);
        }
    }
}

fn last_aligned(mut text: &[u8], pattern: &[u8]) -> Option<usize> {
    loop {
        let at = memmem::rfind(text, pattern)?;
        if at % CHAR == 0 {
            return Some(at);
        }
        text = &text[..at / CHAR * CHAR + pattern.len()];
    }
}

fn join(rt: &mut Runtime, parts: Value, delimiter: &[char]) -> Fallible {
    let gaps = list::length(parts)?.saturating_sub(1).saturating_mul(delimiter.len());
    let length =
        list::elements(parts).try_fold(gaps, |sum, part| string(part).map(|part| sum.saturating_add(part.len())))?;
    rt.room(length, CHAR)?;
    Ok(rt.heap.string_with(length, |mut to| {
        for piece in list::elements(parts).flat_map(|part| [delimiter, part.chars()]).skip(1) {
            to.split_off_mut(..piece.len()).into_iter().for_each(|to| to.copy_from_slice(piece));
        }
    }))
}

/// A list of the first `most` matches in `text`, which lies at `offset` in its string.
fn matches(rt: &mut Runtime, pattern: Value, text: &[char], offset: usize, most: usize) -> Fallible {
    let source = rt.symbols.name(symbol(pattern)?).clone();
    let pattern = rt.patterns.get(&source, &mut rt.heap)?;
    let Spans { per_match, indices } = pattern.find(text, most, rt.heap.room_left() / (2 * size_of::<Value>()))?;
    let index = |index: &Option<usize>| index.map_or(Value::FALSE, |index| Value::fixnum((offset + index) as i64));
    Ok(indices.chunks(per_match).rfold(Value::NULL, |tail, found| {
        let fill = |to: &mut [Value]| to.iter_mut().zip(found).for_each(|(to, found)| *to = index(found));
        let vector = rt.heap.values_with(Kind::Vector, found.len(), fill);
        rt.heap.cons(vector, tail)
    }))
}
