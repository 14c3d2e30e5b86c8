//! Unicode: between UTF-8 and the heap's UTF-32, and the properties that the standard library lacks.
//!
//! Conversions test for ASCII first, in loops without early exits, which compile to vector instructions.
//!
//! There is one version of Unicode, that of the standard library. Case folding is derived from its mappings, and a
//! test holds the general categories, which come from a crate, to it.

use crate::heap::Heap;
use crate::limits::SHORT_TEXT;
use crate::{Fallible, Value};
use smallvec::{SmallVec, smallvec};
use std::borrow::Cow;
use unicode_properties::{GeneralCategory, UnicodeGeneralCategory};

/// The names that `write` gives characters.
pub const CHARACTER_NAMES: [(&str, char); 9] = [
    ("alarm", '\x07'),
    ("backspace", '\x08'),
    ("delete", '\x7f'),
    ("escape", '\x1b'),
    ("newline", '\n'),
    ("null", '\0'),
    ("return", '\r'),
    ("space", ' '),
    ("tab", '\t'),
];

#[inline]
pub fn is_ascii(chars: &[char]) -> bool {
    chars.iter().fold(0, |all, &c| all | c as u32) < 0x80
}

/// Copies ASCII characters to the start of `to`.
#[inline]
pub fn narrow(chars: &[char], to: &mut [u8]) {
    to.iter_mut().zip(chars).for_each(|(to, &c)| *to = c as u8);
}

pub fn encode(chars: &[char]) -> Vec<u8> {
    let mut bytes = Vec::new();
    encode_into(chars, &mut bytes);
    bytes
}

/// Replaces `bytes`, which is empty, by the UTF-8 of `chars`.
#[inline]
pub fn encode_into(chars: &[char], bytes: &mut Vec<u8>) {
    if is_ascii(chars) {
        bytes.extend(chars.iter().map(|&c| c as u8));
    } else {
        *bytes = String::from_iter(chars).into_bytes();
    }
}

#[inline(always)]
fn widen_short(bytes: &[u8], to: &mut [char]) {
    to.iter_mut().zip(bytes).take(SHORT_TEXT).for_each(|(to, &b)| *to = b.into());
}

/// A new string from UTF-8. Each invalid sequence becomes U+FFFD.
#[inline]
pub fn decode(heap: &mut Heap, bytes: &[u8]) -> Fallible {
    if bytes.len() <= SHORT_TEXT && bytes.iter().fold(0, |all, byte| all | byte).is_ascii() {
        return Ok(heap.string_with(bytes.len(), |to| widen_short(bytes, to)));
    }
    decode_long(heap, bytes)
}

#[inline(never)]
fn decode_long(heap: &mut Heap, bytes: &[u8]) -> Fallible {
    if bytes.is_ascii() {
        heap.room(bytes.len(), size_of::<char>())?;
        return Ok(heap.string_with(bytes.len(), |to| to.iter_mut().zip(bytes).for_each(|(to, &b)| *to = b.into())));
    }
    let text = String::from_utf8_lossy(bytes);
    heap.room(text.chars().count(), size_of::<char>())?;
    Ok(heap.string(&text))
}

/// A new string of these characters.
#[inline]
pub fn copy(heap: &mut Heap, chars: &[char]) -> Fallible<Value> {
    heap.room(chars.len(), size_of::<char>())?;
    Ok(heap.string_with(chars.len(), |to| to.copy_from_slice(chars)))
}

/// The first character of `bytes` and its size, as [`decode`] reads it, or `None` if that takes more bytes.
pub fn decode_first(bytes: &[u8]) -> Option<(char, usize)> {
    let bytes = &bytes[..bytes.len().min(4)];
    match bytes.utf8_chunks().next()?.valid().chars().next() {
        Some(c) => Some((c, c.len_utf8())),
        None => Some((char::REPLACEMENT_CHARACTER, str::from_utf8(bytes).err()?.error_len()?)),
    }
}

/// Full case folding, which may change the length.
pub fn fold(chars: impl IntoIterator<Item = char>) -> impl Iterator<Item = char> {
    chars.into_iter().flat_map(full_fold)
}

/// Characters fold alike if their lower cases have the same upper case, and fold to the lower case of that.
fn full_fold(c: char) -> SmallVec<[char; 3]> {
    match c {
        _ if c.is_ascii() => smallvec![c.to_ascii_lowercase()],
        // Only Turkic languages pair the dotless i with I.
        'ı' => smallvec![c],
        // Cherokee folds to its capitals, which were encoded first.
        '\u{13a0}'..='\u{13ff}' | '\u{ab70}'..='\u{abbf}' => c.to_uppercase().collect(),
        _ => c.to_lowercase().flat_map(char::to_uppercase).flat_map(char::to_lowercase).collect(),
    }
}

/// The only item of a case mapping that has just one.
fn single(mut mapping: impl Iterator<Item = char>) -> Option<char> {
    mapping.next().filter(|_| mapping.next().is_none())
}

/// Simple case folding.
#[inline]
pub fn fold_char(c: char) -> char {
    match c {
        _ if c.is_ascii() => c.to_ascii_lowercase(),
        // Each of these has the same longer full folding as another lower-case letter.
        '\u{1fd3}' => '\u{390}',
        '\u{1fe3}' => '\u{3b0}',
        '\u{fb05}' => '\u{fb06}',
        _ => single(fold([c])).or(single(c.to_lowercase())).unwrap_or(c),
    }
}

/// The simple upper-case mapping.
#[inline]
pub fn upcase(c: char) -> char {
    // Greek letters with a subscript iota have a simple mapping beside their longer full one.
    let shifted = |by| char::from_u32(c as u32 + by);
    let upper = match c as u32 {
        0..0x80 => Some(c.to_ascii_uppercase()),
        0x1f80..=0x1f87 | 0x1f90..=0x1f97 | 0x1fa0..=0x1fa7 => shifted(8),
        0x1fb3 | 0x1fc3 | 0x1ff3 => shifted(9),
        _ => single(c.to_uppercase()),
    };
    upper.unwrap_or(c)
}

/// The simple lower-case mapping.
#[inline]
pub fn downcase(c: char) -> char {
    c.to_lowercase().next().unwrap_or(c)
}

/// The value of a decimal digit of any script.
#[inline]
pub fn digit_value(c: char) -> Option<u32> {
    if c.is_ascii() {
        return c.to_digit(10);
    }
    // Unicode encodes digits in whole runs from zero to nine, though runs may adjoin.
    let run = ('\0'..=c).rev().take_while(|&c| c.general_category() == GeneralCategory::DecimalNumber).count();
    run.checked_sub(1).map(|before| before as u32 % 10)
}

/// Whether `c` leaves a mark when it is shown.
#[inline]
pub fn is_graphic(c: char) -> bool {
    use GeneralCategory::*;
    c.is_ascii_graphic()
        || !(c.is_whitespace() || matches!(c.general_category(), Control | Format | PrivateUse | Unassigned))
}

/// Whether `c` commands a terminal, or the direction of its text.
pub fn is_command(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// A name as it may be shown within a line: each command is spelt by its code, as in a string.
pub fn printable(name: &str) -> Cow<'_, str> {
    spell_out(name, is_command)
}

/// [`printable`] for a text whose newlines and tabs are its layout.
pub fn printable_lines(text: &str) -> Cow<'_, str> {
    spell_out(text, |c| is_command(c) && c != '\n' && c != '\t')
}

fn spell_out(text: &str, is_spelt: fn(char) -> bool) -> Cow<'_, str> {
    if !text.contains(is_spelt) {
        return text.into();
    }
    let shown = |c: char| if is_spelt(c) { format!("\\x{:x};", u32::from(c)) } else { c.into() };
    text.chars().map(shown).collect()
}
