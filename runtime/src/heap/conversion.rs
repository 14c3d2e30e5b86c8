//! Replacing the instances of record types by other values, within a transaction.
//!
//! A major collection that copies leaves the reachable objects side by side, so one pass over them finds the instances. The
//! caller then supplies a replacement for each. After the commit, another major collection starts with each instance
//! already marked as moved to its replacement, so the copying loop redirects every reference at no cost of its own.
//! That cannot be undone. Code that must see the replacements before the commit gets them by journalled writes.

use super::Heap;
use super::collector::{Collection, Collector};
use super::objects::{extent, holds_values, objects, payload_words};
use crate::Value;
use crate::layout::{Kind, OBJECT_TAG};
use rustc_hash::FxHashMap;
use std::ops::Range;

#[derive(Default)]
pub(super) struct Conversions {
    /// Each instance with its replacement, which at first is the instance itself.
    pairs: Vec<(Value, Value)>,
    /// The pairs whose replacement may be young.
    recent: Option<Range<usize>>,
    /// Where the objects that the program can reach ended in the last major collection.
    reachable_end: usize,
}

impl Conversions {
    pub fn visit(&mut self, collector: &mut Collector) {
        let mut pairs = self.recent.take().unwrap_or_default();
        if collector.kind() == Collection::Major {
            pairs = 0..self.pairs.len();
            self.reachable_end = collector.copied_end().unwrap_or(0);
        }
        self.visit_pairs(pairs, collector);
    }

    pub fn visit_pairs(&mut self, indices: Range<usize>, collector: &mut Collector) {
        for (instance, replacement) in self.pairs.iter_mut().skip(indices.start).take(indices.len()) {
            collector.visit(instance);
            collector.visit(replacement);
        }
    }

    fn set(&mut self, index: usize, replacement: Value) {
        let Some(pair) = self.pairs.get_mut(index) else { return };
        pair.1 = replacement;
        let recent = self.recent.get_or_insert(index..index);
        *recent = recent.start.min(index)..recent.end.max(index + 1);
    }

    /// The instances that are really replaced.
    fn changes(&self) -> FxHashMap<Value, Value> {
        self.pairs.iter().copied().filter(|(instance, replacement)| instance != replacement).collect()
    }

    pub fn into_pairs(mut self) -> Vec<(Value, Value)> {
        self.pairs.retain(|(instance, replacement)| instance != replacement);
        self.pairs
    }
}

/// The words of `object` that may hold a value. In a segment, some of them are dead or not values.
fn value_words(object: Value) -> Range<usize> {
    match object.kind() {
        None => 0..2,
        Some(kind) if kind == Kind::Segment || holds_values(object.header()) => 1..1 + payload_words(object.header()),
        Some(_) => 0..0,
    }
}

impl Heap {
    /// Adds the reachable instances of `record_type` to the conversions, and returns their indices there. A major
    /// collection must have been asked for in this transaction, with no other collection since.
    pub fn find_instances(&mut self, record_type: Value) -> Range<usize> {
        let Some(journal) = &mut self.journal else { return 0..0 };
        let Conversions { pairs, reachable_end, .. } = &mut journal.conversions;
        let first = pairs.len();
        let instances = objects(self.spaces.old.start..*reachable_end).filter(|x| x.is_record_of(record_type));
        pairs.extend(instances.map(|instance| (instance, instance)));
        first..pairs.len()
    }

    /// Has the commit redirect the references to `object`, which is a record or a closure.
    pub fn add_conversion(&mut self, object: Value, replacement: Value) {
        if let Some(journal) = &mut self.journal {
            journal.conversions.pairs.push((object, object));
            journal.conversions.set(journal.conversions.pairs.len() - 1, replacement);
        }
    }

    /// Each instance that was found, with its replacement.
    #[inline]
    pub fn conversions(&self) -> &[(Value, Value)] {
        self.journal.as_ref().map_or(&[], |journal| &journal.conversions.pairs)
    }

    #[inline]
    pub fn set_replacement(&mut self, index: usize, replacement: Value) {
        if let Some(journal) = &mut self.journal {
            journal.conversions.set(index, replacement);
        }
    }

    /// Where a replacement is itself an instance that is replaced, goes on to the end of that chain. This must
    /// precede any redirection. The error is the index of an instance whose chain is circular.
    pub fn resolve_chains(&mut self) -> Result<(), usize> {
        let Some(journal) = &mut self.journal else { return Ok(()) };
        let conversions = &mut journal.conversions;
        let mut chain = Vec::new();
        let mut changes = conversions.changes();
        for index in 0..conversions.pairs.len() {
            let mut end = conversions.pairs[index].0;
            while let Some(&next) = changes.get(&end) {
                chain.push(std::mem::replace(&mut end, next));
                if chain.len() > changes.len() {
                    return Err(index);
                }
            }
            changes.extend(chain.drain(..).map(|link| (link, end)));
            conversions.set(index, end);
        }
        Ok(())
    }

    /// Redirects the references in the heap by writes that can be undone. A major collection must just have
    /// been asked for. It returns the replacement of each instance, for the references that the caller holds.
    pub fn redirect_undoably(&mut self) -> FxHashMap<Value, Value> {
        let changes = self.journal.as_ref().map(|journal| journal.conversions.changes()).unwrap_or_default();
        let mut ranges = vec![self.old.packed(), self.spaces.literal_base..self.literal_top];
        ranges.extend(self.large.addresses().map(extent));
        for object in ranges.into_iter().flat_map(objects) {
            for word in value_words(object) {
                let content = Value::from_bits(object.word(word));
                if content.tag() == OBJECT_TAG
                    && let Some(&replacement) = changes.get(&content)
                {
                    self.set_word(object, word, replacement);
                }
            }
        }
        changes
    }
}
