//! Writes to existing objects. All of them pass here, for the barrier and so that writes can be watched.

use super::Heap;
use super::barrier::{remember, write_barrier};
use super::objects::{Span, has_pointer, holds_values, payload, words_at};
use crate::layout::{Kind, WORD};
use crate::limits::{CARD_WORDS, NURSERY_CEILING};
use crate::{Fallible, Stop, Value};
use std::ops::Range;

impl Heap {
    #[inline]
    pub fn set_car(&mut self, pair: Value, value: Value) {
        self.set_word(pair, 0, value);
    }

    #[inline]
    pub fn set_cdr(&mut self, pair: Value, value: Value) {
        self.set_word(pair, 1, value);
    }

    /// Sets the value at `index` after the header.
    #[inline]
    pub fn set_field(&mut self, object: Value, index: usize, value: Value) {
        self.set_word(object, 1 + index, value);
    }

    /// Has the primitive run again after a collection, rather than put a young `value` into a huge `count` of slots. The
    /// collection that moved the value would have to visit them all. Two collections promote it, unless a trace boxes it
    /// anew, so it asks no more often.
    #[inline]
    pub(crate) fn check_fill(&mut self, value: Value, count: usize) -> Fallible<()> {
        if count > NURSERY_CEILING / WORD {
            let asked = std::mem::take(&mut self.fills_put_off);
            if value.is_pointer() && self.is_young(value.bits()) && asked < 2 {
                self.fills_put_off = asked + 1;
                self.skip_nursery(usize::MAX);
                return Err(Stop::Interrupted.into());
            }
        }
        Ok(())
    }

    /// Lets `write` change the elements of `vector` in `range`, which must be within it.
    #[inline]
    pub fn update_elements(&mut self, vector: Value, range: Range<usize>, write: impl FnOnce(&mut [Value])) {
        let elements = self.items_mut::<Value>(vector, range);
        write(elements);
        if !self.is_young(vector.bits()) {
            let Range { start, end } = elements.as_mut_ptr_range();
            self.after_writes(vector, start as usize..end as usize);
        }
    }

    /// Stands in for the barrier, where the values at `slots` of an old `object` have been written without it.
    #[inline]
    fn after_writes(&mut self, object: Value, slots: Range<usize>) {
        // SAFETY: they are words of the object.
        let words = unsafe { words_at(slots.clone()) };
        if let Some(marker) = self.phase.marker().filter(|marker| !marker.is_unmarked(object)) {
            marker.shade_all(words);
        }
        let young = Span::new(self.young_range());
        if words.len() >= CARD_WORDS && !self.spaces.whole().contains(&slots.start) {
            return self.note_cards(object, slots);
        }
        for slot in words.iter().filter(|&&word| young.has_object(word)) {
            remember(self, std::ptr::from_ref(slot) as u64);
        }
    }

    /// Remembering much of a large object slot by slot could take more than the nursery has.
    fn note_cards(&mut self, object: Value, slots: Range<usize>) {
        const CARD: usize = CARD_WORDS * WORD;
        let (whole, young) = (payload(object.address() as usize), Span::new(self.young_range()));
        for start in (slots.start - (slots.start - whole.start) % CARD..slots.end).step_by(CARD) {
            let end = whole.end.min(start + CARD);
            // SAFETY: they are words of the object.
            let words = unsafe { words_at(start..end) };
            if has_pointer(words) && words.iter().any(|&word| young.has_object(word)) {
                self.large.cards.insert(start, end);
            }
        }
    }

    /// A large object is old, and its constructor has written it without the barrier.
    #[cold]
    pub(super) fn note_new_large(&mut self, object: Value) {
        if self.is_young(object.bits()) {
            // The system had no mapping for it.
        } else if object.is(Kind::Segment) {
            self.large.new_segments.push(object);
        } else if holds_values(object.header()) {
            self.note_cards(object, payload(object.address() as usize));
        }
    }

    /// Copies the elements of the vector `from` in `source` to the vector `to`, which may be the same, at `at`.
    #[inline]
    pub fn copy_elements(&mut self, to: Value, at: usize, from: Value, source: Range<usize>) {
        self.copy_items::<Value>(to, at, from, source.clone());
        self.update_elements(to, at..at + source.len(), |_| {});
    }

    /// [`Heap::copy_elements`] without the barrier, for two strings or two bytevectors.
    #[inline]
    pub(crate) fn copy_items<T: Copy>(&mut self, to: Value, at: usize, from: Value, source: Range<usize>) {
        let items = self.items_mut::<T>(to, at..at + source.len());
        let copied = from.payload::<T>()[source].as_ptr();
        // SAFETY: both ranges were checked and have the same length. They may overlap.
        unsafe { std::ptr::copy(copied, items.as_mut_ptr(), items.len()) };
    }

    #[inline]
    pub fn chars_mut<'heap>(&mut self, string: Value, range: Range<usize>) -> &'heap mut [char] {
        self.items_mut(string, range)
    }

    #[inline]
    pub fn bytes_mut<'heap>(&mut self, bytevector: Value, range: Range<usize>) -> &'heap mut [u8] {
        self.items_mut(bytevector, range)
    }

    #[inline]
    fn items_mut<'heap, T>(&mut self, object: Value, range: Range<usize>) -> &'heap mut [T] {
        // SAFETY: the caller has tested the kind, whose header counts items of type `T`.
        let payload = unsafe { std::slice::from_raw_parts_mut(object.address().add(1).cast(), object.length()) };
        let items = &mut payload[range.clone()];
        let per_word = WORD / size_of::<T>();
        self.before_write(object, 1 + range.start / per_word..1 + range.end.div_ceil(per_word));
        items
    }

    #[inline]
    pub(super) fn set_word(&mut self, object: Value, index: usize, value: Value) {
        self.before_write(object, index..index + 1);
        // SAFETY: the caller has tested the type and the index.
        unsafe {
            let slot = object.address().add(index);
            write_barrier(self, object.bits(), slot as u64, value.bits());
            *slot = value.bits();
        }
    }

    #[inline]
    fn before_write(&mut self, object: Value, words: Range<usize>) {
        self.was_written = true;
        if self.journal.is_some() {
            self.note_write(object, words);
        }
        if self.is_literal(object.bits()) {
            self.literal_was_mutated = true;
        }
    }
}
