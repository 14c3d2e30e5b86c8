//! Bulk work on text, for the string, character set and regular expression libraries. Those check the arguments first.

use super::arguments::{count, range, string, symbol};
use super::vectors;
use crate::layout::Kind;
use crate::patterns::Spans;
use crate::text::{digit_value, fold_char};
use crate::{Fallible, Fault, Runtime, Value, list};
use memchr::memmem;
use unicode_properties::{GeneralCategory as Category, GeneralCategoryGroup as Group, UnicodeGeneralCategory};

const CHAR: usize = size_of::<char>();

/// The code points of the planes that have characters with any property. The others are unassigned or private.
const ASSIGNED: [std::ops::Range<u32>; 2] = [0..0x3_4000, 0xe_0000..0xe_1000];

/// Those of the planes that have letters with a case.
const CASED: std::ops::Range<u32> = 0..0x1_f000;

crate::primitives! {
    // The first index from which `pattern` lies within the range, or false.
    Reads "%string-search" (_, s, pattern, start, end) => search(s, pattern, start, end, first_aligned)?;
    Reads "%string-search-backward" (_, s, pattern, start, end) => search(s, pattern, start, end, last_aligned)?;
    Reads "%string-join" (rt, parts, delimiter) => join(rt, parts, string(delimiter)?)?;
    Reads "%circular?" (_, x) -> Boolean => Value::boolean(crate::printer::is_circular(x));

    // A vector of the code points below `limit` at which the class with that number begins or ceases to hold.
    Reads "%char-class" (rt, class, limit) => {
        let holds = CLASSES.get(count(class)?).ok_or_else(|| Fault::expected("the number of a class", class))?;
        fixnums(rt, &bounds(*holds, count(limit)?))?
    };
    // A vector in which each character that folds to another is followed by that one.
    Reads "%case-foldings" (rt) => {
        let pairs = CASED.filter_map(char::from_u32).filter(|&c| is_cased(c)).map(|c| [c, fold_char(c)]);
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

/// In the order of `class-names` in `(tracejit internal char-sets)`.
const CLASSES: [fn(char) -> bool; 11] = [
    char::is_lowercase,
    char::is_uppercase,
    |c| c.general_category() == Category::TitlecaseLetter,
    char::is_alphabetic,
    |c| digit_value(c).is_some(),
    |c| c.general_category_group() == Group::Punctuation,
    |c| c.general_category_group() == Group::Symbol,
    char::is_whitespace,
    |c| c == '\t' || c.general_category() == Category::SpaceSeparator,
    |c| c.general_category_group() == Group::Mark,
    |c| c.general_category_group() != Group::Other,
];

fn is_cased(c: char) -> bool {
    c.is_uppercase() || c.is_lowercase() || (('\u{1c5}'..'\u{2000}').contains(&c) && CLASSES[2](c))
}

fn bounds(holds: fn(char) -> bool, limit: usize) -> Vec<u32> {
    let mut bounds = Vec::new();
    for planes in ASSIGNED {
        let end = planes.end.min(limit.try_into().unwrap_or(u32::MAX));
        for code in planes.start..=end {
            if (code < end && char::from_u32(code).is_some_and(holds)) != (bounds.len() % 2 == 1) {
                bounds.push(code);
            }
        }
    }
    bounds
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
