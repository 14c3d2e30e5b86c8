//! The verifier. It walks what the roots reach, shares no state with the collector's loops, and checks that:
//!
//! - each pointer leads to a whole object of its tag, in memory that is in use, and each name is in its table;
//! - each slot of an old object that holds a young one is remembered;
//! - no black object refers to a white one, or to a name or code that the cycle has not seen, but from a remembered slot.

use super::Heap;
use super::collector::{Collector, Mutator, Work};
use super::cycle::{Marking, Phase};
use super::minor::visit_own_roots;
use super::objects::*;
use crate::layout::{Kind, WORD};
use crate::{Runtime, Value};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

/// The slots that the collector will come to.
struct Pending<'heap> {
    heap: &'heap Heap,
    remembered: FxHashSet<usize>,
    marking: Option<&'heap Marking>,
    waiting: FxHashSet<usize>,
    runs: BTreeMap<usize, usize>,
}

fn is_within(ranges: &BTreeMap<usize, usize>, address: usize) -> bool {
    ranges.range(..=address).next_back().is_some_and(|(_, &end)| address < end)
}

impl<'heap> Pending<'heap> {
    fn new(heap: &'heap Heap) -> Pending<'heap> {
        let marking = if let Phase::Marking(marking) = &heap.phase { Some(&**marking) } else { None };
        let markers = || marking.iter().map(|marking| &marking.marker);
        Pending {
            heap,
            remembered: heap.remembered_slots().chain(heap.carried.iter().copied()).collect(),
            marking,
            waiting: markers().flat_map(|marker| marker.waiting()).collect(),
            runs: markers().flat_map(|marker| &marker.runs).map(|run| (run.start, run.end)).collect(),
        }
    }

    fn is_remembered(&self, holder: Value, slot: usize) -> bool {
        self.remembered.contains(&slot)
            || is_within(&self.heap.large.cards, slot)
            || self.heap.large.new_segments.contains(&holder)
    }

    fn is_black(&self, object: Value) -> bool {
        let address = object.address() as usize;
        self.marking.is_some_and(|marking| match () {
            () if self.heap.is_literal(object.bits()) => address < marking.literals_scanned,
            () if self.heap.is_in_old_space(object) => marking.marker.marks.contains(address),
            () => marking.marker.large.contains(&address) && !self.waiting.contains(&address),
        })
    }

    fn is_white(&self, value: Value) -> bool {
        let Some(Marking { marker, .. }) = self.marking else { return false };
        if !marker.is_unmarked(value) {
            return marker.census.as_ref().is_some_and(|census| census.has_missed(value));
        }
        let address = value.address() as usize;
        let is_in_set = self.heap.is_in_old_space(value) && marker.grey.bits.contains(address);
        !is_in_set && !self.waiting.contains(&address)
    }

    /// What is wrong with `value` being in that slot of `holder`.
    fn fault_of(&self, rt: &Runtime, holder: Value, slot: usize, value: Value) -> Option<&'static str> {
        let is_young = |value: Value| value.is_pointer() && self.heap.is_young(value.bits());
        if is_young(value) && !is_young(holder) && !self.is_remembered(holder, slot) {
            return Some("an old object refers to a young one from a slot that is not remembered");
        }
        let is_missed = self.is_white(value) && !rt.symbols.is_pinned(value) && self.is_black(holder);
        (is_missed && !is_within(&self.runs, slot) && !self.is_remembered(holder, slot))
            .then_some("a black object refers to a white one from a slot that is not remembered")
    }
}

impl Runtime {
    pub(super) fn verify(&mut self, mutator: &mut impl Mutator) -> Result<(), String> {
        let mut slots = Vec::new();
        let mut collector = Collector(Work::Listing(&mut slots));
        mutator.held_values(&mut collector);
        visit_own_roots(&mut self.ports, &mut self.raised, &mut collector);
        self.heap.journal.iter_mut().for_each(|journal| journal.visit_every_value(&mut collector));

        let pending = Pending::new(&self.heap);
        let mut seen = FxHashSet::default();
        let mut unvisited = Vec::new();
        let mut holder = None;
        loop {
            for (slot, value) in slots.drain(..) {
                let is_new = value.is_pointer() && seen.insert(value);
                let own = if is_new || value.is_name() { self.fault_of(value) } else { None };
                if let Some(fault) = own.or_else(|| pending.fault_of(self, holder?, slot, value)) {
                    let place = holder.map_or("a root".to_owned(), |holder| format!("{slot:#x}, in {holder:?}"));
                    return Err(format!("the heap is corrupt: {fault}: {value:?} at {place}"));
                }
                unvisited.extend(is_new.then_some(value));
            }
            let Some(object) = unvisited.pop() else { return Ok(()) };
            if object.is(Kind::Procedure) && pending.is_black(object) && !mutator.has_reached(object.code()) {
                return Err(format!("the heap is corrupt: the code of the black {object:?} has not been reached"));
            }
            list_slots(object, mutator, &mut slots);
            holder = Some(object);
        }
    }

    /// What is wrong with a pointer or a name, wherever it is.
    fn fault_of(&self, value: Value) -> Option<&'static str> {
        if value.is_name() {
            let exists = value.as_symbol().is_some_and(|id| self.symbols.has(id))
                || value.as_record_type().is_some_and(|id| self.record_types.has(id));
            return (!exists).then_some("a name has been freed");
        }
        let address = value.address() as usize;
        if !self.heap.is_in_use(address) {
            return Some("a pointer leads to free memory");
        }
        let first = value.word(0);
        let is_known = !is_header(first) || first as u8 <= Kind::Segment as u8;
        if !is_known || object_at(address) != value {
            return Some("a pointer leads to something that does not have its tag");
        }
        if !self.heap.is_in_use(extent(address).end - WORD) {
            return Some("an object ends in free memory");
        }
        if value.is(Kind::Record) { self.fault_of(value.type_of_record()) } else { None }
    }
}

fn list_slots(object: Value, mutator: &mut impl Mutator, slots: &mut Vec<(usize, Value)>) {
    let address = object.address() as usize;
    let mut collector = Collector(Work::Listing(slots));
    // SAFETY: the object has been checked, and this collector writes nothing.
    let words = unsafe { words_at(if object.is_pair() { extent(address) } else { payload(address) }) };
    if object.is(Kind::Segment) {
        mutator.scan_segment(words, &mut collector);
    } else if object.is_pair() || holds_values(object.header()) {
        words
            .iter_mut()
            .filter(|word| !Value::from_bits(**word).is_fixnum())
            .for_each(|word| collector.visit_word(word));
    }
}

impl Heap {
    fn is_in_use(&self, address: usize) -> bool {
        let old = &self.old;
        if (old.start..old.top).contains(&address) {
            return !old.hole.contains(&address) && (!old.unswept.contains(&address) || old.live.contains(address));
        }
        let spaces =
            [self.spaces.nursery.start..self.top, self.aged.clone(), self.spaces.literal_base..self.literal_top];
        spaces.iter().any(|space| space.contains(&address)) || self.large.holder(address).is_some()
    }
}
