//! Constructors for each kind of object.

use super::Heap;
use crate::Value;
use crate::layout::*;
use crate::limits::LARGE_BYTES;

impl Heap {
    /// An object with its header set and `words` uninitialised words after it.
    #[inline]
    fn allocate(&mut self, header: u64, tag: u64, words: usize) -> Value {
        let object = if words < LARGE_BYTES / WORD { self.bump(1 + words) } else { self.allocate_large(1 + words) };
        // SAFETY: at least one word was allocated.
        unsafe { *object = header };
        Value::from_bits(object as u64 | tag)
    }

    /// An object of `length` items of type `T`, which `fill` must initialise.
    #[inline(always)]
    fn sequence<T>(&mut self, kind: Kind, length: usize, fill: impl FnOnce(&mut [T])) -> Value {
        let object = self.allocate(kind.header(length), kind.tag(), kind.payload_words(length));
        // SAFETY: the object has room for `length` items, and nothing else refers to it yet.
        fill(unsafe { std::slice::from_raw_parts_mut(object.address().add(1).cast(), length) });
        if kind.payload_words(length) >= LARGE_BYTES / WORD {
            self.note_new_large(object);
        }
        object
    }

    #[inline]
    pub fn cons(&mut self, car: Value, cdr: Value) -> Value {
        let pair = self.bump(2);
        // SAFETY: `bump` returned two free words.
        unsafe { pair.cast::<[Value; 2]>().write([car, cdr]) };
        Value::from_bits(pair as u64 | PAIR_TAG)
    }

    #[inline]
    pub fn list(&mut self, items: &[Value]) -> Value {
        items.iter().rev().fold(Value::NULL, |tail, &item| self.cons(item, tail))
    }

    /// A list of `items` followed by `tail`, with its pairs side by side.
    #[inline]
    pub fn list_from(&mut self, items: impl Iterator<Item = Value>, tail: Value) -> Value {
        let start = self.top as *mut Value;
        let mut end = self.top as *mut Value;
        // SAFETY: the nursery is free above its top, and `items` cannot allocate while the heap is borrowed.
        unsafe {
            for item in items {
                end.cast::<[Value; 2]>().write([item, Value::from_bits(end.add(2) as u64 | PAIR_TAG)]);
                end = end.add(2);
            }
            if end == start {
                return tail;
            }
            end.sub(1).write(tail);
        }
        self.top = end as usize;
        Value::from_bits(start as u64 | PAIR_TAG)
    }

    #[inline]
    pub fn flonum(&mut self, x: f64) -> Value {
        self.sequence(Kind::Flonum, 1, |words| words[0] = x)
    }

    /// A vector, box, ratio, complex number or set of values.
    #[inline]
    pub fn object(&mut self, kind: Kind, fields: &[Value]) -> Value {
        self.values_with(kind, fields.len(), |to| to.copy_from_slice(fields))
    }

    /// An object of `length` values. `fill` must write all of them and read none before.
    #[inline]
    pub fn values_with(&mut self, kind: Kind, length: usize, fill: impl FnOnce(&mut [Value])) -> Value {
        self.sequence(kind, length, fill)
    }

    /// A bignum, port or segment. `fill` must write every word and read none before.
    #[inline(always)]
    pub fn words_with(&mut self, kind: Kind, length: usize, fill: impl FnOnce(&mut [u64])) -> Value {
        self.sequence(kind, length, fill)
    }

    /// `fill` must write every character and read none before.
    #[inline]
    pub fn string_with(&mut self, length: usize, fill: impl FnOnce(&mut [char])) -> Value {
        self.sequence(Kind::String, length, fill)
    }

    pub fn string(&mut self, text: &str) -> Value {
        if text.is_ascii() {
            return self
                .string_with(text.len(), |to| to.iter_mut().zip(text.bytes()).for_each(|(to, b)| *to = b.into()));
        }
        self.string_with(text.chars().count(), |to| to.iter_mut().zip(text.chars()).for_each(|(to, c)| *to = c))
    }

    /// `fill` must write every byte and read none before.
    #[inline]
    pub fn bytevector_with(&mut self, length: usize, fill: impl FnOnce(&mut [u8])) -> Value {
        self.sequence(Kind::Bytevector, length, fill)
    }

    /// `fields` must be as many as `record_type` has.
    #[inline]
    pub fn record(&mut self, record_type: Value, fields: &[Value]) -> Value {
        let record = self.object(Kind::Record, fields);
        // SAFETY: the record was just allocated with this many fields.
        unsafe { *record.address() = record_type.bits() + RECORD_TYPE_TO_HEADER };
        record
    }

    /// `code` must be word-aligned. `fill` must write every captured value.
    #[inline]
    pub fn procedure_with(&mut self, code: usize, captured: usize, fill: impl FnOnce(&mut [Value])) -> Value {
        self.sequence(Kind::Procedure, 1 + captured, |words| {
            words[0] = Value::from_bits(code as u64);
            fill(&mut words[1..]);
        })
    }
}
