//! The literal space, for the quoted data of programs and libraries. Its objects never move or die.
//!
//! Until one of them is written to, they refer only to each other, so collections can ignore them.

use super::Heap;
use super::objects::{holds_values, is_header, payload_words};
use super::spaces::LITERAL_SIZE;
use crate::Value;
use crate::layout::*;

/// While a datum is copied, the first word of each original is its copy. This has the words that were there.
struct Forwarded {
    first_copy: usize,
    originals: Vec<(*mut u64, u64)>,
}

impl Heap {
    /// A copy of `datum` in the literal space, with its sharing and cycles. Parts that are literals already are
    /// shared. It is `datum` itself if the space is full, or if `datum` holds something that `read` cannot make.
    pub fn copy_to_literals(&mut self, datum: Value) -> Value {
        let start = self.literal_top;
        let mut forwarded = Forwarded { first_copy: start, originals: Vec::new() };
        let copy = self.try_copy_to_literals(datum, &mut forwarded);
        for (address, word) in forwarded.originals {
            // SAFETY: it is the first word of an object, and nothing has collected since it was taken.
            unsafe { *address = word };
        }
        if copy.is_none() {
            self.literal_top = start;
        }
        copy.unwrap_or(datum)
    }

    fn try_copy_to_literals(&mut self, datum: Value, forwarded: &mut Forwarded) -> Option<Value> {
        let mut cursor = self.literal_top as *mut u64;
        let copy = self.copy_literal(datum, forwarded)?;
        while (cursor as usize) < self.literal_top {
            // SAFETY: the cursor walks the whole objects just copied, and skips payloads that are not values.
            unsafe {
                let word = *cursor;
                if !is_header(word) {
                    *cursor = self.copy_literal(Value::from_bits(word), forwarded)?.bits();
                } else if !holds_values(word) {
                    cursor = cursor.add(payload_words(word));
                }
                cursor = cursor.add(1);
            }
        }
        Some(copy)
    }

    /// Copies one object, whose fields still refer to the originals.
    fn copy_literal(&mut self, value: Value, forwarded: &mut Forwarded) -> Option<Value> {
        if !value.is_pointer() || self.is_literal(value.bits()) {
            return Some(value);
        }
        let address = value.address();
        // SAFETY: every object has a first word.
        let first = unsafe { *address };
        let is_copy = !is_header(first) && Value::from_bits(first).is_pointer();
        if is_copy && (forwarded.first_copy..self.literal_top).contains(&(first as usize)) {
            return Some(Value::from_bits(first));
        }
        let words = match value.kind() {
            None => 2,
            Some(Kind::Record) if crate::numeric_vectors::open(value).is_some() => 2,
            Some(Kind::Procedure | Kind::Record | Kind::Box | Kind::Values | Kind::Port | Kind::Segment) => {
                return None;
            }
            Some(_) => 1 + payload_words(value.header()),
        };
        let start = self.literal_top;
        let end = self.literal_top + words * WORD;
        if end > self.spaces.literal_base + LITERAL_SIZE {
            return None;
        }
        let copy = Value::from_bits(start as u64 | value.tag());
        // SAFETY: the object has this many words, and the literal space has room for them.
        unsafe {
            std::ptr::copy_nonoverlapping(address, start as *mut u64, words);
            *address = copy.bits();
        }
        self.literal_top = end;
        forwarded.originals.push((address, first));
        Some(copy)
    }
}
