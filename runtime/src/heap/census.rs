//! Finds the symbols and record types that are still in use. They are immediates, so they have no marks.
//!
//! A major collection takes a census only when many have been made, or if the clock has begun it.
//! A cycle notes them as it marks, and a copy in a pass of its own. Ids that are newer than the census count as seen.

use super::objects::{holds_values, is_header, payload_words};
use crate::Value;
use crate::layout::{Kind, RECORD_TYPE_TO_HEADER, WORD};
use std::ops::Range;

pub struct Census {
    /// Whether each id was seen.
    pub symbols: Vec<bool>,
    pub record_types: Vec<bool>,
}

impl Census {
    pub fn new(symbol_ids: usize, record_type_ids: usize) -> Census {
        Census { symbols: vec![false; symbol_ids], record_types: vec![false; record_type_ids] }
    }

    /// `word` is a value or a header.
    #[inline]
    pub fn note(&mut self, word: u64) {
        let value =
            Value::from_bits(if word as u8 == Kind::Record as u8 { word - RECORD_TYPE_TO_HEADER } else { word });
        if let Some(seen) = value.as_symbol().and_then(|id| self.symbols.get_mut(id as usize)) {
            *seen = true;
        } else if let Some(seen) = value.as_record_type().and_then(|id| self.record_types.get_mut(id as usize)) {
            *seen = true;
        }
    }

    pub fn has_missed(&self, value: Value) -> bool {
        let seen = value.as_symbol().and_then(|id| self.symbols.get(id as usize));
        seen.or_else(|| self.record_types.get(value.as_record_type()? as usize)) == Some(&false)
    }

    /// Notes the values in `range`, which must consist of whole objects. Those in segments were noted as roots are.
    pub fn note_range(&mut self, range: Range<usize>) {
        // SAFETY: the range is a filled part of a space, and nothing writes to it meanwhile.
        let words = unsafe { std::slice::from_raw_parts(range.start as *const u64, range.len() / WORD) };
        let mut index = 0;
        while let Some(&word) = words.get(index) {
            self.note(word);
            index += 1 + if is_header(word) && !holds_values(word) { payload_words(word) } else { 0 };
        }
    }
}
