//! Type and range checks on arguments. Each is a test and a branch, with the error built out of line.

use crate::layout::Kind;
use crate::limits::BORROWED_TEXT;
use crate::{ErrorObject, Fallible, Fault, Value};
use std::ops::Range;

#[inline(always)]
fn checked(value: Value, holds: bool, what: &str) -> Fallible {
    if holds { Ok(value) } else { Err(Fault::expected(what, value)) }
}

#[inline]
pub fn pair(value: Value) -> Fallible {
    checked(value, value.is_pair(), "a pair")
}

#[inline]
pub fn vector<'heap>(value: Value) -> Fallible<&'heap [Value]> {
    checked(value, value.is(Kind::Vector), "a vector").map(Value::elements)
}

#[inline]
pub fn string<'heap>(value: Value) -> Fallible<&'heap [char]> {
    checked(value, value.is(Kind::String), "a string").map(Value::chars)
}

/// A string, copied out of the heap.
pub fn text(value: Value) -> Fallible<String> {
    with_text(value, str::to_owned)
}

/// Lends a string to `read` as UTF-8. A short ASCII one takes no allocation.
#[inline]
pub fn with_text<T>(value: Value, read: impl FnOnce(&str) -> T) -> Fallible<T> {
    let chars = string(value)?;
    let mut buffer = [0; BORROWED_TEXT];
    if chars.len() <= buffer.len() && crate::text::is_ascii(chars) {
        crate::text::narrow(chars, &mut buffer);
        if let Ok(text) = str::from_utf8(&buffer[..chars.len()]) {
            return Ok(read(text));
        }
    }
    Ok(read(&String::from_iter(chars)))
}

#[inline]
pub fn bytevector<'heap>(value: Value) -> Fallible<&'heap [u8]> {
    checked(value, value.is(Kind::Bytevector), "a bytevector").map(Value::bytes)
}

#[inline]
pub fn character(value: Value) -> Fallible<char> {
    value.as_char().ok_or_else(|| Fault::expected("a character", value))
}

#[inline]
pub fn symbol(value: Value) -> Fallible<u32> {
    value.as_symbol().ok_or_else(|| Fault::expected("a symbol", value))
}

#[inline]
pub fn byte(value: Value) -> Fallible<u8> {
    let byte = value.as_fixnum().and_then(|n| u8::try_from(n).ok());
    byte.ok_or_else(|| Fault::expected("a byte, from 0 to 255", value))
}

/// A size or a number of steps. A bignum counts as more than any heap holds.
#[inline]
pub fn count(value: Value) -> Fallible<usize> {
    match value.as_fixnum() {
        Some(n) if n >= 0 => Ok(n as usize),
        None if value.is(Kind::Bignum) && value.words()[0] == 0 => Ok(usize::MAX),
        _ => Err(Fault::expected("an exact non-negative integer", value)),
    }
}

pub fn error_object(x: Value) -> Fallible<ErrorObject> {
    ErrorObject::from_value(x).ok_or_else(|| Fault::expected("an error object", x))
}

/// An exact integer that fits in `T`, for the operating system.
pub fn system_integer<T: TryFrom<i64>>(value: Value) -> Fallible<T> {
    let integer = value.as_fixnum().and_then(|n| T::try_from(n).ok());
    integer.ok_or_else(|| Fault::expected("an exact integer in the system's range", value))
}

/// An index below `length`.
#[inline]
pub fn index(value: Value, length: usize) -> Fallible<usize> {
    match value.as_fixnum() {
        Some(n) if (n as usize) < length => Ok(n as usize),
        _ => Err(bad_index(value, length)),
    }
}

/// An index up to and including `length`.
#[inline]
pub fn boundary(value: Value, length: usize) -> Fallible<usize> {
    match value.as_fixnum() {
        Some(n) if n as usize <= length => Ok(n as usize),
        _ => Err(bad_index(value, length)),
    }
}

#[cold]
#[inline(never)]
pub fn bad_index(index: Value, length: usize) -> Fault {
    if index.is_fixnum() || index.is(Kind::Bignum) {
        Fault::new(&format!("index out of range for length {length}"), &[index])
    } else {
        Fault::expected("an exact integer as index", index)
    }
}

/// The optional `start` and `end` arguments of a procedure on a sequence of `length` items.
#[inline]
pub fn range(length: usize, start: Option<Value>, end: Option<Value>) -> Fallible<Range<usize>> {
    let from = start.map_or(Ok(0), |start| boundary(start, length))?;
    let to = end.map_or(Ok(length), |end| boundary(end, length))?;
    if from > to {
        return Err(Fault::new("start is after end", &[from, to].map(|n| Value::fixnum(n as i64))));
    }
    Ok(from..to)
}

/// The part of `items` between optional `start` and `end` arguments.
#[inline]
pub fn slice<T>(items: &[T], start: Option<Value>, end: Option<Value>) -> Fallible<&[T]> {
    Ok(&items[range(items.len(), start, end)?])
}

/// The index `at`, from which `items` must fit in a sequence of `length`.
#[inline]
pub fn destination(length: usize, at: Value, items: usize) -> Fallible<usize> {
    match boundary(at, length)? {
        start if items <= length - start => Ok(start),
        _ => Err(Fault::new(&format!("{items} items do not fit in length {length} from index"), &[at])),
    }
}

/// Whether each argument is `related` to the next. All of them must pass `check`, whatever the answer.
#[inline(always)]
pub fn chain<T: Copy>(
    first: Value,
    rest: &[Value],
    check: impl Fn(Value) -> Fallible<T>,
    related: impl Fn(T, T) -> bool,
) -> Fallible {
    let mut previous = check(first)?;
    let mut holds = true;
    for &next in rest {
        let next = check(next)?;
        holds = holds && related(previous, next);
        previous = next;
    }
    Ok(Value::boolean(holds))
}
