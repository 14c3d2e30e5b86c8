//! The places in constant objects that guests' traces have folded, as they do globals.
//!
//! Three things may write such a place. What the interpreter writes is found before a trace runs again. A trace that
//! writes a constant object says so when it is recorded. A trace that may write any object says so of the whole class,
//! whose places are folded behind guards from then on. Either way, the traces that folded a changed place are dropped.

use super::classes::is_record_field;
use crate::code::Fixed;
use crate::limits::{MAX_TRUSTED, VARYING_PLACE};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::Cell;
use tracejit_runtime::Value;
use tracejit_tracer::Dependency;
use tracejit_tracer::ir::{Class, Constant};

/// A word of the object in a cell.
type Word = (Dependency, usize);

fn content(cell: Dependency) -> Value {
    Fixed::<Cell<Value>>::from_address(cell.0).get().get()
}

/// What a place holds as far as traces know.
struct Watch {
    class: Class,
    value: Constant,
    /// Its address is what those traces depend on.
    token: Box<Cell<u8>>,
}

impl Watch {
    fn cell(&self) -> Option<Dependency> {
        if let Constant::Object { cell, .. } = self.value { Some(Dependency(cell)) } else { None }
    }

    fn bits(&self) -> u64 {
        match self.value {
            Constant::Word(bits) | Constant::Float(bits) => bits,
            Constant::Object { cell, .. } => content(Dependency(cell)).bits(),
        }
    }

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
    /// Those that traces trust, and those that they check.
    trusted: FxHashMap<Word, Watch>,
    guarded: FxHashMap<Word, Watch>,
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
    /// The pairs and vectors that are parts of a guest program.
    program: FxHashSet<Dependency>,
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

    pub fn is_program(&self, object: Dependency) -> bool {
        self.program.contains(&object)
    }

    pub fn note_program(&mut self, object: Dependency) {
        self.program.insert(object);
    }

    /// Watches a `word`, which holds `value`, unless it is likely to change.
    pub fn fold(&mut self, word: Word, class: Class, value: Constant) -> Option<Folding> {
        if self.trusted.get(&word).or(self.guarded.get(&word)).is_some_and(|watch| watch.value != value) {
            self.end(word, 1);
        }
        let varies = self.changes.get(&word).is_some_and(|&changes| changes >= VARYING_PLACE);
        if varies || self.varying_objects.contains(&word.0) {
            return None;
        }
        let is_quiet = is_record_field(class) && !self.all_classes_vary && !self.varying_classes.contains(&class);
        let may_trust = is_quiet && self.trusted.len() < MAX_TRUSTED && !self.guarded.contains_key(&word);
        let needs_guard = !may_trust && !self.trusted.contains_key(&word);
        let watches = if needs_guard { &mut self.guarded } else { &mut self.trusted };
        let watch = watches.entry(word).or_insert_with(|| Watch { class, value, token: Box::default() });
        Some(Folding { dependency: watch.dependency(), needs_guard })
    }

    fn end(&mut self, word: Word, changes: u8) {
        self.ended.extend(self.trusted.remove(&word).or_else(|| self.guarded.remove(&word)));
        let count = self.changes.entry(word).or_default();
        *count = count.saturating_add(changes);
    }

    fn end_trusted(&mut self, is_ended: impl Fn(&Word, &Watch) -> bool) {
        self.ended.extend(self.trusted.extract_if(|word, watch| is_ended(word, watch)).map(|(_, watch)| watch));
    }

    /// A trace writes the object in the cell `object`: that word of it, or any.
    pub fn note_store(&mut self, object: Dependency, word: Option<usize>) {
        match word {
            Some(word) => self.end((object, word), VARYING_PLACE),
            None if self.varying_objects.insert(object) => self.end_trusted(|word, _| word.0 == object),
            None => {}
        }
    }

    /// A trace writes `class` of an object that is no constant.
    pub fn note_store_in_any(&mut self, class: Class) {
        if is_record_field(class) && self.varying_classes.insert(class) {
            self.end_trusted(|_, watch| watch.class == class);
        }
    }

    /// A trace writes a field of a record whose type it does not know.
    pub fn note_store_anywhere(&mut self) {
        self.all_classes_vary = true;
        self.end_trusted(|_, _| true);
    }

    /// Ends the watches of the places that have changed: of those that are trusted, or of `all`.
    pub fn review(&mut self, all: bool) {
        let watches = self.trusted.iter().chain(all.then_some(&self.guarded).into_iter().flatten());
        let changed = watches.filter(|&(&(object, word), watch)| content(object).word(word) != watch.bits());
        let changed: Vec<Word> = changed.map(|(&word, _)| word).collect();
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
        for watches in [&mut self.trusted, &mut self.guarded] {
            watches.retain(|word, watch| !is_dead(word.0) && !watch.cell().is_some_and(&is_dead));
        }
        self.program.retain(|&object| !is_dead(object));
        self.changes.retain(|word, _| !is_dead(word.0));
        self.varying_objects.retain(|&object| !is_dead(object));
    }
}
