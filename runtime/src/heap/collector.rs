//! What the collector and the program that uses the heap see of each other.

use super::copy::Copier;
use super::mark::Marker;
use crate::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Collection {
    /// Of the young objects.
    Minor,
    /// Of everything. One that is asked for copies at once. One that the heap begins is a *cycle*, which marks in steps.
    Major,
}

/// Gives the place of a value after a collection, or `None` if it is dead.
pub type Forward<'a> = &'a dyn Fn(Value) -> Option<Value>;

/// The program that uses the heap. A collection calls these methods in the order in which they stand, but a cycle
/// repeats those from `roots` to `more_roots`, and has minor collections between its steps.
pub trait Mutator {
    /// Begins a major collection: forgets what `reach_code` has reported.
    fn forget_code(&mut self) {}

    /// Visits every value held outside the heap. A minor collection may skip those that the one before left old. A major
    /// one must see immediates too.
    fn roots(&mut self, kind: Collection, collector: &mut Collector);

    /// Visits the live values among `words`, the payload of a segment.
    fn scan_segment(&mut self, words: &mut [u64], collector: &mut Collector);

    /// In a major collection, reports the code pointer of each live procedure.
    fn reach_code(&mut self, _code: usize) {}

    /// In a major collection, visits the values that became reachable through code, and tells whether there were
    /// any. It is called until it says no.
    fn more_roots(&mut self, _collector: &mut Collector) -> bool {
        false
    }

    /// Ends a major collection, by updating weak references.
    fn sweep(&mut self, _forward: Forward) {}

    /// After a major collection, what the program still holds outside the heap. It counts as live data.
    fn external_bytes(&self) -> usize {
        0
    }

    /// For the verifier: visits every value that is held outside the heap, weakly too, and changes nothing.
    fn held_values(&mut self, collector: &mut Collector);

    /// For the verifier: whether `reach_code` has reported `code` in this cycle.
    fn has_reached(&self, _code: usize) -> bool {
        true
    }
}

/// A collection in progress, as a [`Mutator`] sees it.
pub struct Collector<'a, 'heap>(pub(super) Work<'a, 'heap>);

pub(super) enum Work<'a, 'heap> {
    Copying(&'a mut Copier<'heap>),
    Marking(&'a mut Marker),
    /// The verifier's: the address of each slot, and its value.
    Listing(&'a mut Vec<(usize, Value)>),
}

impl Collector<'_, '_> {
    #[inline]
    pub fn kind(&self) -> Collection {
        match &self.0 {
            Work::Copying(copier) => copier.kind,
            Work::Marking(_) => Collection::Major,
            Work::Listing(_) => Collection::Minor,
        }
    }

    /// Keeps `slot`'s value alive and updates it. Visiting a slot twice does no harm.
    ///
    /// The new value's own fields are stale until the collection ends.
    #[inline]
    pub fn visit(&mut self, slot: &mut Value) {
        // SAFETY: a value is a word, and only values are written to it.
        self.visit_word(unsafe { &mut *std::ptr::from_mut(slot).cast() });
    }

    /// [`Collector::visit`] for a value that is held as its bits.
    #[inline]
    pub fn visit_word(&mut self, slot: &mut u64) {
        match &mut self.0 {
            Work::Copying(copier) => copier.visit(slot),
            Work::Marking(marker) => marker.shade(*slot),
            Work::Listing(slots) => slots.push((std::ptr::from_mut(slot) as usize, Value::from_bits(*slot))),
        }
    }

    /// The same for one that is shared.
    #[inline]
    pub fn visit_cell(&mut self, cell: &std::cell::Cell<Value>) {
        let mut value = cell.get();
        self.visit(&mut value);
        cell.set(value);
    }

    pub fn visit_all(&mut self, slots: &mut [Value]) {
        slots.iter_mut().for_each(|slot| self.visit(slot));
    }

    /// Whether a value that this minor collection has visited stays young, so that the next must visit it again.
    #[inline]
    pub fn stays_young(&self, value: Value) -> bool {
        matches!(&self.0, Work::Copying(copier) if copier.has_aged(value.bits()))
    }

    /// How much a copy of the whole heap has copied so far.
    pub(super) fn copied_end(&self) -> Option<usize> {
        match &self.0 {
            Work::Copying(copier) if copier.kind == Collection::Major => Some(copier.old_free()),
            _ => None,
        }
    }
}
