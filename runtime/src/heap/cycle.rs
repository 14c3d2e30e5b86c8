//! The major collection in steps: a *cycle* marks the old generation while the program runs, and moves nothing.
//!
//! Objects are promoted white. While marking is under way the barrier remembers every store into an old object, and a
//! minor collection shades what such slots hold. So a black object refers to a white one only from a remembered slot.
//! Roots and young objects have no barrier. They are scanned again whenever nothing is grey just after a minor
//! collection, and marking ends once that leads to no more work than the same pause can do.

use super::Heap;
use super::census::Census;
use super::collector::{Collection, Forward, Mutator};
use super::mark::Marker;
use super::minor::visit_own_roots;
use super::objects::{extent, object_at, objects};
use super::pace::Allowance;
use super::tidying::Release;
use crate::limits::CENSUS_DIVISOR;
use crate::{Runtime, Value};
use std::time::Instant;

pub(super) enum Phase {
    /// `is_sparse` if a little live data keeps much memory from the system.
    Resting {
        is_sparse: bool,
    },
    Marking(Box<Marking>),
    /// The tables of names and identities lose their dead entries.
    Sweeping,
    Releasing(Release),
}

pub(super) struct Marking {
    pub marker: Marker,
    /// The literals below this address have been scanned.
    pub literals_scanned: usize,
    /// Nothing was grey at a step, so a minor collection should come next.
    pub may_end: bool,
}

impl Phase {
    #[inline]
    pub fn marker(&mut self) -> Option<&mut Marker> {
        if let Phase::Marking(marking) = self { Some(&mut marking.marker) } else { None }
    }
}

impl Runtime {
    /// Does some work on the cycle, and tells whether that has measured the live data.
    pub(super) fn advance_cycle(
        &mut self,
        mutator: &mut impl Mutator,
        is_after_minor: bool,
        allowance: &mut Allowance,
    ) -> bool {
        let started = Instant::now();
        let begins = is_after_minor && matches!(self.heap.phase, Phase::Resting { .. }) && self.heap.is_cycle_due();
        if begins {
            self.begin_cycle(mutator);
            *allowance = self.heap.renew(*allowance);
        }
        let mut has_fresh_roots = begins;
        while self.heap.mark(mutator, allowance) && is_after_minor {
            if std::mem::replace(&mut has_fresh_roots, true) {
                self.end_marking(mutator);
            } else {
                self.shade_roots(mutator);
                allowance.assure(self.heap.work_of_ending());
            }
        }
        self.heap.pace.after_marking(allowance, started);
        let has_measured = matches!(self.heap.phase, Phase::Sweeping) && !self.sweep_tables(allowance);
        if has_measured {
            self.settle(mutator);
        }
        self.heap.release(allowance);
        has_measured
    }

    /// This must come just after a minor collection.
    pub(super) fn begin_cycle(&mut self, mutator: &mut impl Mutator) {
        mutator.forget_code();
        let census = self.census_if_due();
        let heap = &mut self.heap;
        let marker =
            Marker::new([heap.idle_marks, heap.spaces.marks(2)], heap.spaces.old.clone(), heap.spaces.whole(), census);
        let literals_scanned = heap.spaces.literal_base;
        heap.phase = Phase::Marking(Box::new(Marking { marker, literals_scanned, may_end: false }));
        heap.watched = u64::MAX;
        heap.old.release_swept_marks();
        heap.pace.begin_cycle(heap.tenured_bytes());
        self.shade_roots(mutator);
    }

    /// Drops the marks that have been made, or sweeps the tables for those that are complete.
    pub(super) fn abandon_cycle(&mut self) {
        if let Phase::Marking(marking) = &self.heap.phase {
            marking.marker.marks.clear(self.heap.old.touched);
            marking.marker.grey.bits.clear(self.heap.old.touched);
        }
        self.sweep_tables(&mut Allowance::unlimited());
        self.heap.phase = Phase::Resting { is_sparse: false };
        self.heap.watched = self.heap.spaces.young.len() as u64;
    }

    /// Names count as live until a census, so dead ones must not be what exhausts the heap.
    pub(super) fn census_if_due(&self) -> Option<Census> {
        let new_bytes = self.name_bytes().saturating_sub(self.censused_bytes);
        let is_due = new_bytes > (self.heap.old_bytes() + self.censused_bytes) / CENSUS_DIVISOR
            || self.heap.may_be_exhausted()
            || self.heap.pace.wants_census();
        is_due.then(|| Census::new(self.symbols.id_limit(), self.record_types.id_limit()))
    }

    fn shade_roots(&mut self, mutator: &mut impl Mutator) {
        let heap = &mut self.heap;
        let Some(marker) = heap.phase.marker() else { return };
        mutator.roots(Collection::Major, &mut marker.collector());
        visit_own_roots(&mut self.ports, &mut self.raised, &mut marker.collector());
        heap.journal.iter_mut().for_each(|journal| journal.visit(&mut marker.collector()));
        objects(heap.aged.clone()).for_each(|object| marker.scan_unmarked(object, mutator));
    }

    fn end_marking(&mut self, mutator: &mut impl Mutator) {
        let Phase::Marking(marking) = std::mem::replace(&mut self.heap.phase, Phase::Sweeping) else { return };
        let marker = marking.marker;
        let forward = |value: Value| (!marker.is_unmarked(value)).then_some(value);
        self.sweep_weak_references(mutator, &forward);
        self.identities.begin_sweep(forward);
        let heap = &mut self.heap;
        let is_alive = |address: usize| marker.large.contains(&address);
        heap.carried.retain(|&slot| !marker.is_unscanned(slot) && heap.large.holder(slot).is_none_or(is_alive));
        heap.large.sweep(is_alive);
        heap.idle_marks = heap.old.adopt(marker.marks, marker.bytes, marker.marks.end_below(heap.old.top));
        heap.idle_marks.clear(heap.old.touched);
        marker.grey.bits.clear(heap.old.touched);
        heap.watched = heap.spaces.young.len() as u64;
        self.begin_tidying(marker.census);
    }

    pub(super) fn sweep_weak_references(&mut self, mutator: &mut impl Mutator, forward: Forward) {
        self.heap.journal.iter_mut().for_each(|journal| journal.sweep(Collection::Major, forward));
        mutator.sweep(forward);
        self.ports.sweep(Collection::Major, &self.heap, forward);
    }
}

impl Heap {
    pub fn is_marking(&self) -> bool {
        matches!(self.phase, Phase::Marking(_))
    }

    /// Whether marking is under way, and has come to the end of its work within `allowance`.
    fn mark(&mut self, mutator: &mut impl Mutator, allowance: &mut Allowance) -> bool {
        let Phase::Marking(marking) = &mut self.phase else { return false };
        let Marking { marker, literals_scanned, may_end } = &mut **marking;
        let scans_literals = self.literal_was_mutated || marker.census.is_some();
        *may_end = false;
        loop {
            let has_literals = scans_literals && *literals_scanned < self.literal_top;
            if !marker.has_work() && !has_literals {
                *may_end = !mutator.more_roots(&mut marker.collector()) && !marker.has_work();
                if *may_end {
                    break;
                }
                continue;
            }
            let Some(portion) = allowance.portion() else { break };
            let first = *literals_scanned;
            while has_literals && *literals_scanned < self.literal_top.min(first + portion) {
                marker.scan_unmarked(object_at(*literals_scanned), mutator);
                *literals_scanned = extent(*literals_scanned).end;
            }
            allowance.spend(if has_literals { *literals_scanned - first } else { marker.drain(mutator, portion) });
        }
        *may_end
    }

    /// Whether `value`, which was in the old space when the last cycle ended, was alive then.
    pub(crate) fn survived_last_cycle(&self, value: Value) -> bool {
        self.old.live.contains(value.bits() as usize)
    }

    pub(crate) fn is_in_old_space(&self, value: Value) -> bool {
        self.spaces.old.contains(&(value.bits() as usize))
    }
}
