//! A minor collection, which empties the nursery.
//!
//! Its survivors *age* in one of two small spaces, and are promoted if they survive again. So what merely was in use at
//! the time can still die young. Those that the roots reach come first, and the others are promoted once the space is
//! full. The slots of old objects that refer to aged ones stay remembered.

use super::Heap;
use super::collector::{Collection, Collector, Mutator};
use super::copy::{Copier, Plan, forwarded};
use super::objects::{Span, prefetch, words_at};
use super::sizing::Survival;
use super::spaces::{HUGE_PAGE, release};
use crate::limits::{FETCHED_AHEAD, KEPT_NURSERY_BYTES, SLOTS_AT_ONCE};
use crate::port::Ports;
use crate::{Runtime, Value};
use std::time::Instant;

/// The roots that the runtime has itself.
pub(super) fn visit_own_roots(ports: &mut Ports, raised: &mut Option<Value>, collector: &mut Collector) {
    ports.visit_roots(collector);
    raised.iter_mut().for_each(|raised| collector.visit(raised));
}

impl Runtime {
    pub(super) fn collect_young(&mut self, mutator: &mut impl Mutator, may_age: bool, started: Instant) {
        let heap = &mut self.heap;
        let mut remembered = std::mem::take(&mut heap.carried).into_iter().chain(heap.remembered_slots());
        let cards = std::mem::take(&mut heap.large.cards);
        let plan = heap.plan_minor(may_age && cards.is_empty());
        let (condemned, aged_start, old_bytes) = (plan.condemned, plan.ageing_room.start, heap.old.bytes);

        let mut copier = Copier::new(plan, &mut heap.old);
        mutator.roots(Collection::Minor, &mut copier.collector());
        visit_own_roots(&mut self.ports, &mut self.raised, &mut copier.collector());
        heap.journal.iter_mut().for_each(|journal| journal.visit(&mut copier.collector()));
        cards.iter().rev().for_each(|(&start, &end)| copier.add_run(start..end));
        heap.large.new_segments.drain(..).for_each(|segment| copier.add_unmoving(segment));
        copier.drain(mutator, &[]);
        let mut marker = heap.phase.marker();
        let mut slots = Vec::new();
        loop {
            slots.clear();
            slots.extend(remembered.by_ref().take(SLOTS_AT_ONCE));
            if slots.is_empty() {
                break;
            }
            copier.drain(mutator, &slots);
            marker.iter_mut().for_each(|marker| marker.shade_remembered(&slots));
        }
        let outcome = copier.finish();
        if let Some(marker) = marker {
            // SAFETY: the cards are in large objects, and no cycle has ended since they were noted.
            cards.into_iter().for_each(|(start, end)| marker.shade_all(unsafe { words_at(start..end) }));
        }
        let aged = std::mem::replace(&mut heap.aged, aged_start..outcome.aged_end);
        heap.spaces.ageing.swap(0, 1);
        heap.carried = outcome.remembered;

        let forward = |value| forwarded(condemned, value);
        heap.journal.iter_mut().for_each(|journal| journal.sweep(Collection::Minor, &forward));
        let held = self.ports.sweep(Collection::Minor, heap, forward);
        heap.external_bytes = heap.external_bytes.saturating_add(held);
        self.identities.follow_young(heap, forward);

        let promoted = heap.old.bytes - old_bytes;
        let survived = promoted + heap.aged.len() - outcome.mature_bytes;
        let took = heap.pace.is_timed().then(|| started.elapsed());
        heap.finish_minor(
            Survival { survived, aged: aged.len(), survived_again: outcome.mature_bytes, took },
            promoted,
        );
    }
}

impl Heap {
    /// The slots that the barrier has remembered, for as long as the nursery is not emptied.
    pub(super) fn remembered_slots(&self) -> impl Iterator<Item = usize> + use<> {
        let mut node = self.remembered;
        std::iter::from_fn(move || {
            // SAFETY: the barrier wrote the node in the nursery. It is no object, so a collection leaves it alone.
            let &[slot, next] = unsafe { (node as *const [usize; 2]).as_ref() }?;
            prefetch((node as u64).wrapping_sub(FETCHED_AHEAD));
            node = next;
            Some(slot)
        })
    }

    /// Nothing ages in a transaction, so the journal need not visit a note twice.
    fn plan_minor(&self, may_age: bool) -> Plan {
        let (nursery, [from, to]) = (&self.spaces.nursery, &self.spaces.ageing);
        let room = if may_age && self.journal.is_none() { self.pace.ageing_room(self.sizing.ageing) } else { 0 };
        Plan {
            kind: Collection::Minor,
            condemned: Span::new(nursery.start.min(from.start)..nursery.end.max(from.end)),
            nursery: Span::new(nursery.clone()),
            mature: Span::new(from.clone()),
            ageing_room: to.start..to.start + room,
            reservation: Span::new(self.spaces.whole()),
        }
    }

    fn finish_minor(&mut self, survival: Survival, promoted: usize) {
        let used = (self.top - self.spaces.nursery.start).min(self.sizing.nursery);
        self.pace.after_minor(used, self.tenured_bytes());
        self.sizing.after_minor(survival, used, self.tenured_bytes());
        self.expect_growth(used, promoted);
        self.statistics.minor_collections += 1;
        self.empty_nursery();
    }

    pub(super) fn empty_nursery(&mut self) {
        self.statistics = self.statistics();
        let kept = (self.spaces.nursery.start + self.sizing.nursery + KEPT_NURSERY_BYTES).next_multiple_of(HUGE_PAGE);
        // What was skipped is not in memory, but what follows it may be.
        let touched = self.nursery_touched.max(self.top);
        // SAFETY: everything live has left the nursery, whose slack keeps its top away from its end.
        unsafe { release(kept..touched.next_multiple_of(HUGE_PAGE)) };
        self.nursery_touched = touched.min(kept);
        self.top = self.spaces.nursery.start;
        self.remembered = 0;
        self.skipped_bytes = 0;
        self.large.new_bytes = 0;
    }
}
