//! Measures the live data without moving it.
//!
//! Copying a large heap in which nothing has died frees nothing, and needs as much memory again, which the machine may
//! not have. A survey marks in a bitmap instead. Its result is a lower bound, since it leaves out what only code refers
//! to. It follows a minor collection, so no object is young.

use super::Heap;
use super::collect::{Collection, Mutator};
use super::copy::{Collector, holds_values, payload_words};
use crate::Value;
use crate::layout::{Kind, WORD};
use rustc_hash::FxHashSet;
use std::ops::Range;

struct Marks {
    old: Range<usize>,
    literals: Range<usize>,
    /// One for each word of the old space.
    bits: Vec<u64>,
    large: FxHashSet<usize>,
}

impl Marks {
    /// Marks the object of `value`, and tells whether there is one that had no mark.
    #[inline]
    fn insert(&mut self, value: Value) -> bool {
        if !value.is_pointer() {
            return false;
        }
        let address = value.address() as usize;
        if self.old.contains(&address) {
            let word = (address - self.old.start) / WORD;
            let bits = &mut self.bits[word / 64];
            let bit = 1 << (word % 64);
            std::mem::replace(bits, *bits | bit) & bit == 0
        } else {
            !self.literals.contains(&address) && self.large.insert(address)
        }
    }
}

impl Heap {
    /// At least this many bytes are live.
    pub(super) fn survey(&mut self, mutator: &mut impl Mutator) -> usize {
        let old = self.spaces.old.start..self.old_top;
        let bits = vec![0; old.len() / WORD / 64 + 1];
        let literals = self.spaces.literal_base..self.literal_top;
        let mut marks = Marks { old, literals, bits, large: FxHashSet::default() };
        let mut collector = Collector::new(Collection::Minor, 0..0, 0, self.spaces.whole(), &mut self.large, None);
        collector.unmoved = Some(Vec::new());
        mutator.certain_roots(&mut collector);

        let mut pending = Vec::<&[Value]>::new();
        let mut live_words = 0;
        while let Some(mut value) = next_of(&mut pending).or_else(|| collector.unmoved.as_mut()?.pop()) {
            while marks.insert(value) {
                let (first, count) = if value.is_pair() { (0, 2) } else { (1, payload_words(value.header())) };
                live_words += first + count;
                // SAFETY: the object is live, has these words, and does not move.
                let words = unsafe { std::slice::from_raw_parts_mut(value.address().add(first), count) };
                if value.is(Kind::Segment) {
                    mutator.scan_segment(words, &mut collector);
                }
                if !value.is_pair() && !holds_values(value.header()) {
                    break;
                }
                // SAFETY: a value is a word, and these words are values.
                let fields = unsafe { std::slice::from_raw_parts(words.as_ptr().cast::<Value>(), count) };
                let Some(at) = fields.iter().position(|field| field.is_pointer()) else { break };
                let rest = &fields[at + 1..];
                pending.extend(rest.iter().position(|field| field.is_pointer()).map(|next| &rest[next..]));
                value = fields[at];
            }
        }
        live_words * WORD
    }
}

/// Takes the first value of the last run. No run is empty.
#[inline]
fn next_of(runs: &mut Vec<&[Value]>) -> Option<Value> {
    let (&first, rest) = runs.pop()?.split_first()?;
    runs.extend((!rest.is_empty()).then_some(rest));
    Some(first)
}
