//! Notes on what the JIT could not make fast. Each is given once, and traces count how often it has applied.

use crate::code::{Code, Fixed};
use rustc_hash::FxHashMap;
use std::cell::Cell;
use std::cmp::Reverse;
use std::fmt;
use tracejit_compiler::bytecode::Pc;
use tracejit_tracer::history::Whereabouts;

#[derive(Clone, Debug)]
pub struct Note {
    /// In the author's own code, where the trace had any.
    pub at: Whereabouts,
    pub text: String,
    pub times: u64,
    /// An estimate of the bytecode instructions that have run for it.
    pub cost: u64,
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "at {}: {} ({} times, about {} instructions)", self.at, self.text, self.times, self.cost)
    }
}

struct Entry {
    at: Whereabouts,
    text: String,
    /// The instructions of one time.
    weight: usize,
    /// Traces add to it by address.
    times: Box<Cell<u64>>,
}

/// What a note is about. One instruction gets one note on each.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Topic {
    /// That slot of an elidable procedure.
    Argument(usize),
    Loop,
    Promotion,
    Budget,
}

#[derive(Default)]
pub struct Advice {
    entries: Vec<Entry>,
    numbers: FxHashMap<(Fixed<Code>, Pc, Topic), usize>,
}

impl Advice {
    /// The address of the counter of a note. `explain` gives its place and text, if it is new.
    pub fn counter(
        &mut self,
        subject: (Fixed<Code>, Pc, Topic),
        weight: usize,
        explain: impl FnOnce() -> (Whereabouts, String),
    ) -> usize {
        let number = *self.numbers.entry(subject).or_insert_with(|| {
            let (at, text) = explain();
            // A macro may have made several instructions of one line.
            let is_same = |entry: &Entry| entry.text == text && entry.at.to_string() == at.to_string();
            self.entries.iter().position(is_same).unwrap_or_else(|| {
                self.entries.push(Entry { at, text, weight, times: Box::default() });
                self.entries.len() - 1
            })
        });
        self.entries[number].times.as_ptr() as usize
    }

    /// The costliest comes first.
    pub fn ranked(&self) -> Vec<Note> {
        let note = |Entry { at, text, weight, times }: &Entry| {
            let times = times.get().max(1);
            Note { at: at.clone(), text: text.clone(), times, cost: times.saturating_mul(*weight as u64) }
        };
        let mut notes: Vec<Note> = self.entries.iter().map(note).collect();
        notes.sort_by_key(|note| Reverse(note.cost));
        notes
    }

    /// The notes stay.
    pub fn forget(&mut self, is_gone: impl Fn(Fixed<Code>) -> bool) {
        self.numbers.retain(|(code, ..), _| !is_gone(*code));
    }
}
