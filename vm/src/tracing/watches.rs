//! The places in constant objects that guests' traces have folded, as they do globals.
//!
//! Three things may write such a place. What the interpreter writes is found before a trace runs again. A trace that
//! writes a constant object says so when it is recorded. A trace that may write any object says so of the whole class,
//! whose places are folded behind guards from then on. Either way, the traces that folded a changed place are dropped.

use super::classes::is_record_field;
use crate::code::Fixed;
use crate::limits::{MAX_WATCHES, VARYING_PLACE};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::Cell;
use tracejit_runtime::Value;
use tracejit_tracer::Dependency;
use tracejit_tracer::ir::Class;

/// A word of the object in a cell.
type Word = (Dependency, usize);

fn content(cell: Dependency) -> Value {
    Fixed::<Cell<Value>>::from_address(cell.0).get().get()
}

/// What a place holds as far as traces know.
struct Watch {
    class: Class,
    /// The cell of the value.
    value: Dependency,
    /// Whether all traces that have folded it also check it.
    is_guarded: bool,
    /// Its address is what those traces depend on.
    token: Box<Cell<u8>>,
}

impl Watch {
    fn dependency(&self) -> Dependency {
        Dependency(self.token.as_ptr() as usize)
    }
}

/// How a trace may take a place for a constant.
pub struct Folding {
    pub dependency: Dependency,
    pub needs_guard: bool,
}

#[derive(Default)]
pub struct Watches {
    watches: FxHashMap<Word, Watch>,
    /// How often a place has been seen to change.
    changes: FxHashMap<Word, u8>,
    /// The objects of which a trace may write any word.
    varying_objects: FxHashSet<Dependency>,
    /// The classes of record fields in which a trace may write any object.
    varying_classes: FxHashSet<Class>,
    /// Whether that is so of them all.
    all_classes_vary: bool,
    /// The headers of the records from which a guest's code has been read.
    code_types: FxHashSet<u64>,
    /// Ended watches, whose traces are still to be dropped.
    ended: Vec<Watch>,
    /// The same for the types that have come to be known as code.
    new_types: Vec<u64>,
}

impl Watches {
    pub fn is_code(&self, header: u64) -> bool {
        self.code_types.contains(&header)
    }

    /// What a trace depends on that has not folded a record with `header`. No address ends like a header.
    pub fn not_code(header: u64) -> Dependency {
        Dependency(header as usize)
    }

    pub fn note_code(&mut self, header: u64) {
        self.new_types.extend(self.code_types.insert(header).then_some(header));
    }

    /// Watches a `word`, which holds the object in the cell `value`, unless it is likely to change.
    pub fn fold(&mut self, word: Word, class: Class, value: Dependency) -> Option<Folding> {
        if self.watches.get(&word).is_some_and(|watch| watch.value != value) {
            self.end(word, 1);
        }
        let varies = self.changes.get(&word).is_some_and(|&changes| changes >= VARYING_PLACE);
        let is_full = self.watches.len() >= MAX_WATCHES && !self.watches.contains_key(&word);
        if varies || is_full || self.varying_objects.contains(&word.0) {
            return None;
        }
        let is_guarded = !is_record_field(class) || self.all_classes_vary || self.varying_classes.contains(&class);
        let watch =
            self.watches.entry(word).or_insert_with(|| Watch { class, value, is_guarded, token: Box::default() });
        Some(Folding { dependency: watch.dependency(), needs_guard: is_guarded })
    }

    fn end(&mut self, word: Word, changes: u8) {
        self.ended.extend(self.watches.remove(&word));
        let count = self.changes.entry(word).or_default();
        *count = count.saturating_add(changes);
    }

    fn end_all(&mut self, is_ended: impl Fn(&Word, &Watch) -> bool) {
        self.ended.extend(self.watches.extract_if(|word, watch| is_ended(word, watch)).map(|(_, watch)| watch));
    }

    /// A trace writes the object in the cell `object`: that word of it, or any.
    pub fn note_store(&mut self, object: Dependency, word: Option<usize>) {
        match word {
            Some(word) => self.end((object, word), VARYING_PLACE),
            None if self.varying_objects.insert(object) => self.end_all(|word, _| word.0 == object),
            None => {}
        }
    }

    /// A trace writes `class` of an object that is no constant.
    pub fn note_store_in_any(&mut self, class: Class) {
        if is_record_field(class) && self.varying_classes.insert(class) {
            self.end_all(|_, watch| watch.class == class);
        }
    }

    /// A trace writes a field of a record whose type it does not know.
    pub fn note_store_anywhere(&mut self) {
        self.all_classes_vary = true;
        self.end_all(|_, watch| !watch.is_guarded);
    }

    /// Ends the watches of the places that have changed: of those without guards, or of `all`.
    pub fn review(&mut self, all: bool) {
        let has_changed = |&(&(object, word), watch): &(&Word, &Watch)| {
            (all || !watch.is_guarded) && content(object).word(word) != content(watch.value).bits()
        };
        let changed: Vec<Word> = self.watches.iter().filter(has_changed).map(|(&word, _)| word).collect();
        changed.into_iter().for_each(|word| self.end(word, 1));
    }

    pub fn has_news(&self) -> bool {
        !self.ended.is_empty() || !self.new_types.is_empty()
    }

    /// Calls `drop_traces` with each dependency that no longer holds, and the reason.
    pub fn tell_news(&mut self, mut drop_traces: impl FnMut(Dependency, &str)) {
        self.ended.drain(..).for_each(|watch| drop_traces(watch.dependency(), "a field that it folded may change"));
        for header in self.new_types.drain(..) {
            drop_traces(Watches::not_code(header), "a field that it reads can be folded");
        }
    }

    /// Every trace has been dropped, and objects may have other words than they had.
    pub fn clear(&mut self) {
        *self = Watches { code_types: std::mem::take(&mut self.code_types), ..Watches::default() };
    }

    /// The traces that folded such a place depend on its cells too.
    pub fn forget(&mut self, is_dead: impl Fn(Dependency) -> bool) {
        self.watches.retain(|word, watch| !is_dead(word.0) && !is_dead(watch.value));
        self.changes.retain(|word, _| !is_dead(word.0));
        self.varying_objects.retain(|&object| !is_dead(object));
    }
}
