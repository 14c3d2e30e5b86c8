//! Transactions: writes to the heap that can be undone.
//!
//! The journal notes what a word held before it was written. It keeps that content alive, but not the object: one
//! that dies although every former content is kept cannot have been reachable when the transaction began. Only the
//! first note of a word matters, so the journal stays in proportion to the live data however long a loop writes.

use super::Heap;
use super::collector::{Collection, Collector, Forward};
use super::conversion::Conversions;
use crate::Value;
use crate::layout::{Kind, WORD};
use crate::limits::SHORT_JOURNAL;
use rustc_hash::FxHashSet;
use std::ops::Range;

#[derive(Clone, Copy)]
struct Note {
    object: Value,
    /// Counting a header as word 0.
    word: usize,
    former: u64,
    /// Otherwise it is characters or bytes.
    is_value: bool,
}

#[derive(Default)]
pub(super) struct Journal {
    notes: Vec<Note>,
    /// How many notes are older than the last collection, and so refer to nothing young.
    settled: usize,
    /// The length at which repeated notes are dropped.
    compact_at: usize,
    /// Objects in the nursery from this address on were made in the transaction.
    new_from: usize,
    kept: Vec<Value>,
    pub conversions: Conversions,
}

impl Journal {
    fn compact(&mut self) {
        let mut seen = FxHashSet::default();
        self.notes.retain(|note| seen.insert(note.object.address() as usize / WORD + note.word));
        self.settled = 0;
        self.compact_at = 2 * self.notes.len();
    }

    fn first_to_visit(&self, kind: Collection) -> usize {
        if kind == Collection::Minor { self.settled } else { 0 }
    }

    /// Visits what only the transaction needs. A copy must have reached everything that the program can.
    pub fn visit(&mut self, collector: &mut Collector) {
        self.conversions.visit(collector);
        collector.visit_all(&mut self.kept);
        let first = self.first_to_visit(collector.kind());
        let values = self.notes[first..].iter_mut().filter(|note| note.is_value);
        values.for_each(|note| collector.visit_word(&mut note.former));
    }

    /// For the verifier.
    pub fn visit_every_value(&mut self, collector: &mut Collector) {
        self.conversions.visit_pairs(0..usize::MAX, collector);
        collector.visit_all(&mut self.kept);
        for note in &mut self.notes {
            collector.visit(&mut note.object);
            note.is_value.then(|| collector.visit_word(&mut note.former));
        }
    }

    /// Follows the objects that moved, and forgets those that died.
    pub fn sweep(&mut self, kind: Collection, forward: Forward) {
        let visited = self.notes.split_off(self.first_to_visit(kind));
        let survivor = |note: Note| Some(Note { object: forward(note.object)?, ..note });
        self.notes.extend(visited.into_iter().filter_map(survivor));
        self.settled = self.notes.len();
        self.new_from = 0;
    }
}

impl Heap {
    /// Makes writes undoable until [`Heap::roll_back`] or [`Heap::commit`]. Native code must not run meanwhile.
    ///
    /// `kept` are values that the caller needs for its own undoing. They stay alive, without counting as reachable
    /// for [`Heap::find_instances`].
    pub fn begin_transaction(&mut self, kept: Vec<Value>) {
        self.journal = Some(Box::new(Journal { new_from: self.top, kept, ..Journal::default() }));
    }

    pub fn in_transaction(&self) -> bool {
        self.journal.is_some()
    }

    /// The values that the open transaction was begun with.
    pub fn kept(&self) -> &[Value] {
        self.journal.as_ref().map_or(&[], |journal| &journal.kept)
    }

    /// Adds to them.
    pub fn keep(&mut self, value: Value) {
        self.journal.iter_mut().for_each(|journal| journal.kept.push(value));
    }

    /// Gives every object that is older than the transaction its former contents, and ends the transaction.
    pub fn roll_back(&mut self) {
        let Some(journal) = self.journal.take() else { return };
        for &Note { object, word, former, is_value } in journal.notes.iter().rev() {
            if is_value {
                self.set_word(object, word, Value::from_bits(former));
            } else {
                // SAFETY: the word was read from this place of the object, which the journal has followed since.
                unsafe { *object.address().add(word) = former };
            }
        }
    }

    /// Ends the transaction. If it has converted instances, a major collection must follow before anything else
    /// touches the heap: that collection redirects the references to them.
    pub fn commit(&mut self) {
        self.redirections = self.journal.take().map_or(Vec::new(), |journal| journal.conversions.into_pairs());
    }

    /// Notes the `words` of `object`, which are about to be written.
    #[cold]
    pub(super) fn note_write(&mut self, object: Value, words: Range<usize>) {
        let Some(journal) = &mut self.journal else { return };
        if (journal.new_from.max(self.spaces.nursery.start)..self.top).contains(&(object.address() as usize)) {
            return;
        }
        let is_value = !object.is(Kind::String) && !object.is(Kind::Bytevector);
        if journal.notes.len() >= journal.compact_at.max(SHORT_JOURNAL) {
            journal.compact();
        }
        journal.notes.extend(words.map(|word| Note { object, word, former: object.word(word), is_value }));
    }
}
