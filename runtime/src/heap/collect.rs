//! The phases of a collection, and what it asks of the program that uses the heap.
//!
//! A minor collection moves the nursery's survivors to the end of the old space. A major collection moves all live
//! objects to the spare old space. Either leaves the nursery and the remembered set empty, so afterwards no value
//! anywhere is young.

use super::Heap;
use super::census::Census;
use super::copy::{Collector, extent};
use super::spaces::{HUGE_PAGE, release};
use crate::limits::{CENSUS_DIVISOR, KEPT_NURSERY_BYTES, OLD_MARGIN_BYTES};
use crate::{Runtime, Value};
use std::ops::Range;
use std::time::Instant;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Collection {
    Minor,
    Major,
}

/// More data is live than the heap's limit allows. The heap is whole, and usable once the program drops some.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HeapExhausted;

#[derive(Clone, Copy, Debug, Default)]
pub struct Statistics {
    pub allocated_bytes: u64,
    pub minor_collections: u64,
    pub major_collections: u64,
    pub seconds: f64,
}

/// The program that uses the heap. A collection calls these methods in the order in which they stand.
pub trait Mutator {
    /// Visits every value held outside the heap. A minor collection may skip those stored before the last
    /// collection; a major one must see immediates too.
    fn roots(&mut self, kind: Collection, collector: &mut Collector);

    /// Visits values that any major collection would keep, and changes nothing. Only a survey calls it.
    fn certain_roots(&mut self, _collector: &mut Collector) {}

    /// Visits the live values among `words`, the payload of a segment.
    fn scan_segment(&mut self, words: &mut [u64], collector: &mut Collector);

    /// In a major collection, reports the code pointer of each live procedure.
    fn reach_code(&mut self, _code: usize) {}

    /// In a major collection, visits the values that became reachable through code, and tells whether there were
    /// any. It is called until it says no.
    fn more_roots(&mut self, _collector: &mut Collector) -> bool {
        false
    }

    /// Updates weak references. `forward` gives a value's new place, or `None` if it is dead.
    fn sweep(&mut self, _kind: Collection, _forward: &dyn Fn(Value) -> Option<Value>) {}

    /// After a major collection, what the program still holds outside the heap. It counts as live data.
    fn external_bytes(&self) -> usize {
        0
    }
}

/// The right to collect. [`Runtime::new`] gives out one, so code that is lent only the runtime cannot collect:
///
/// ```compile_fail,E0423
/// let permit = tracejit_runtime::heap::Permit(());
/// ```
pub struct Permit(pub(crate) ());

impl Permit {
    /// Collects, and tells which kind of collection it was. With `forced` as `None` the heap chooses. A forced
    /// minor collection becomes a major one only when the heap is at its limit.
    pub fn collect(
        &mut self,
        rt: &mut Runtime,
        mutator: &mut impl Mutator,
        forced: Option<Collection>,
    ) -> Result<Collection, HeapExhausted> {
        let started = Instant::now();
        let outcome = if forced.is_none() && rt.heap.sizing.wants_survey(rt.heap.old_bytes()) {
            rt.collect_after_survey(mutator)
        } else {
            rt.collect_now(mutator, forced)
        };
        rt.heap.statistics.seconds += started.elapsed().as_secs_f64();
        outcome
    }
}

impl Runtime {
    /// Leaves out a major collection that would not be worth its copy.
    fn collect_after_survey(&mut self, mutator: &mut impl Mutator) -> Result<Collection, HeapExhausted> {
        self.heap.check_margin()?;
        self.collect_minor(mutator);
        let live = self.heap.survey(mutator);
        if live > self.heap.max_bytes() {
            return Err(HeapExhausted);
        }
        self.heap.sizing.after_major(live, self.heap.old_bytes(), self.heap.external_bytes);
        if self.heap.sizing.is_growing {
            Ok(Collection::Minor)
        } else {
            self.collect_now(mutator, Some(Collection::Major))
        }
    }

    fn collect_now(
        &mut self,
        mutator: &mut impl Mutator,
        forced: Option<Collection>,
    ) -> Result<Collection, HeapExhausted> {
        let kind = self.heap.choose(forced)?;
        match kind {
            Collection::Minor => self.collect_minor(mutator),
            Collection::Major => self.collect_major(mutator)?,
        }
        Ok(kind)
    }

    fn collect_minor(&mut self, mutator: &mut impl Mutator) {
        let top = self.copy_live(Collection::Minor, mutator, None);
        self.heap.finish_minor(top);
        self.heap.empty_nursery();
    }

    fn collect_major(&mut self, mutator: &mut impl Mutator) -> Result<(), HeapExhausted> {
        let before = self.heap.old_bytes();
        let spare = self.heap.spaces.spare.clone();
        let expected = self.heap.sizing.expected_copy(self.heap.old_top - self.heap.spaces.old.start);
        self.heap.expect_copies(spare.clone(), spare.start, expected);
        let mut census =
            self.is_census_due().then(|| Census::new(self.symbols.id_limit(), self.record_types.id_limit()));
        let top = self.copy_live(Collection::Major, mutator, census.as_mut());
        self.heap.flip(top);
        if let Some(mut census) = census {
            self.heap.complete_census(&mut census);
            self.record_types.sweep(&mut census);
            self.symbols.sweep(&census.symbols);
            self.patterns.sweep();
            self.censused_bytes = self.name_bytes();
        }
        let external = self.name_bytes() + self.identities.bytes() + self.ports.held_bytes() + mutator.external_bytes();
        self.heap.finish_major(before, external);
        self.heap.empty_nursery();
        if self.heap.may_be_exhausted() { Err(HeapExhausted) } else { Ok(()) }
    }

    /// Names count as live until a census, so dead ones must not be what exhausts the heap.
    fn is_census_due(&self) -> bool {
        let new_bytes = self.name_bytes() - self.censused_bytes;
        new_bytes > (self.heap.old_bytes() + self.censused_bytes) / CENSUS_DIVISOR || self.heap.may_be_exhausted()
    }

    /// Copies what is reachable, and returns the end of the copies.
    fn copy_live(&mut self, kind: Collection, mutator: &mut impl Mutator, census: Option<&mut Census>) -> usize {
        let heap = &mut self.heap;
        let (condemned, to) = match kind {
            Collection::Minor => (heap.young_range(), heap.old_top),
            Collection::Major => {
                heap.large.unscanned.clear();
                (heap.spaces.young_and_old(), heap.spaces.spare.start)
            }
        };
        let mut collector = Collector::new(kind, condemned, to, heap.spaces.whole(), &mut heap.large, census);
        collector.redirect(&std::mem::take(&mut heap.redirections));
        mutator.roots(kind, &mut collector);
        self.ports.visit_roots(&mut collector);
        if let Some(raised) = &mut self.raised {
            collector.visit(raised);
        }
        if kind == Collection::Minor {
            collector.visit_remembered(heap.remembered);
        } else if heap.literal_was_mutated {
            collector.scan_range(heap.spaces.literal_base..heap.literal_top, mutator);
        }
        copy_reachable(&mut collector, mutator);
        if let Some(journal) = &mut heap.journal {
            journal.visit(&mut collector);
            copy_reachable(&mut collector, mutator);
            journal.sweep(&collector);
        }
        mutator.sweep(kind, &|value| collector.forwarded(value));
        let promoted = self.ports.sweep(&collector);
        heap.external_bytes = heap.external_bytes.saturating_add(promoted);
        self.identities.sweep(&collector);
        collector.top()
    }
}

/// Copies everything that the values visited so far can reach, through code too.
fn copy_reachable(collector: &mut Collector, mutator: &mut impl Mutator) {
    collector.drain(mutator);
    while collector.kind() == Collection::Major && mutator.more_roots(collector) {
        collector.drain(mutator);
    }
    // The last call may have visited values although it found no more code.
    collector.drain(mutator);
}

impl Heap {
    /// How many bytes of nursery and stack the program may use before it should collect again.
    pub fn nursery_budget(&self) -> usize {
        self.sizing.nursery
    }

    /// Brings the next collection nearer, for `bytes` that are held outside the heap until an object dies.
    pub fn note_external(&mut self, bytes: usize) {
        self.external_bytes = self.external_bytes.saturating_add(bytes);
        self.skip_nursery(bytes);
    }

    /// [`Heap::note_external`] for `bytes` that `object` holds. While it is young, a minor collection may free them.
    pub(crate) fn note_held(&mut self, object: Value, bytes: usize) {
        if self.is_young(object.bits()) { self.skip_nursery(bytes) } else { self.note_external(bytes) }
    }

    pub fn statistics(&self) -> Statistics {
        Statistics { allocated_bytes: self.statistics.allocated_bytes + self.recent_bytes() as u64, ..self.statistics }
    }

    /// The size of the old generation. Just after a major collection, that is the size of the live data.
    pub fn old_bytes(&self) -> usize {
        self.old_top - self.spaces.old.start + self.large.bytes
    }

    /// Whether a major collection could find more data live than the limit allows.
    pub fn may_be_exhausted(&self) -> bool {
        self.total_bytes() > self.max_bytes()
    }

    fn total_bytes(&self) -> usize {
        (self.old_bytes() + self.nursery_bytes()).saturating_add(self.external_bytes)
    }

    /// Uses up budget without touching memory. Twice the budget passes the limit however the stack has shrunk.
    pub(super) fn skip_nursery(&mut self, bytes: usize) {
        let left = (self.spaces.young.start + 2 * self.sizing.nursery).saturating_sub(self.top);
        let skipped = bytes.min(left).next_multiple_of(crate::layout::WORD);
        self.top += skipped;
        self.skipped_bytes += skipped;
    }

    #[inline]
    pub(super) fn nursery_bytes(&self) -> usize {
        self.top - self.spaces.young.start - self.skipped_bytes
    }

    /// Only a program that has ignored exhaustion many times fails this. Its copy might not fit.
    fn check_margin(&self) -> Result<(), HeapExhausted> {
        let fits = self.old_top + self.nursery_bytes() + OLD_MARGIN_BYTES <= self.spaces.old.end;
        if fits { Ok(()) } else { Err(HeapExhausted) }
    }

    fn choose(&self, forced: Option<Collection>) -> Result<Collection, HeapExhausted> {
        self.check_margin()?;
        let (old, young) = (self.old_bytes(), self.nursery_bytes());
        let is_due = old.saturating_add(self.external_bytes) >= self.sizing.major_at;
        Ok(match forced {
            // The next collection surveys first.
            None if old + young > self.sizing.ceiling() && self.sizing.wants_survey(old + young) => Collection::Minor,
            _ if self.total_bytes() > self.sizing.ceiling() => Collection::Major,
            Some(kind) => kind,
            None if is_due => Collection::Major,
            None => Collection::Minor,
        })
    }

    fn finish_minor(&mut self, top: usize) {
        let survived = top - std::mem::replace(&mut self.old_top, top);
        let before = self.sizing.nursery;
        self.sizing.after_minor(survived, self.old_bytes());
        let young = self.spaces.young.start;
        self.prefaulter.request(self.nursery_touched.max(self.top)..young + self.sizing.nursery);
        if self.old_bytes() < self.sizing.major_at {
            self.expect_copies(self.spaces.old.clone(), top, survived.min(before).min(self.sizing.nursery));
        }
        self.statistics.minor_collections += 1;
    }

    /// About `bytes` will soon be copied to `top`, in one of the old spaces.
    fn expect_copies(&mut self, space: Range<usize>, top: usize, bytes: usize) {
        if bytes >= HUGE_PAGE / 2 {
            let end = (top + bytes + HUGE_PAGE).min(space.end - OLD_MARGIN_BYTES);
            self.old_touched = self.old_touched.max(end - space.start);
            self.prefaulter.request(top..end);
        }
    }

    /// Makes the copies, which end at `top`, the old generation.
    fn flip(&mut self, top: usize) {
        let start = self.spaces.old.start;
        let kept = self.sizing.kept_after_copy(top - self.spaces.spare.start);
        self.old_touched = self.old_touched.max(self.old_top - start);
        // SAFETY: everything live has left this space, and `check_margin` keeps the top of either away from its end.
        unsafe { release(start + kept..start + self.old_touched) };
        std::mem::swap(&mut self.spaces.old, &mut self.spaces.spare);
        self.old_top = top;
        self.large.sweep();
    }

    /// The old generation had `before` bytes, and the program holds `external` bytes outside the heap.
    fn finish_major(&mut self, before: usize, external: usize) {
        let live = self.old_bytes();
        self.external_bytes = external;
        self.sizing.after_major(live, before, external);
        self.large.trim(2 * self.sizing.major_at.saturating_sub(live));
        self.statistics.major_collections += 1;
    }

    fn empty_nursery(&mut self) {
        self.statistics = self.statistics();
        let kept = self.spaces.young.start + self.sizing.nursery + KEPT_NURSERY_BYTES;
        let touched = self.nursery_touched.max(self.top);
        // SAFETY: everything live has left the nursery, whose slack keeps its top away from its end.
        unsafe { release(kept..touched) };
        self.nursery_touched = touched.min(kept);
        self.top = self.spaces.young.start;
        self.remembered = 0;
        self.skipped_bytes = 0;
        self.large.new_bytes = 0;
    }

    fn complete_census(&self, census: &mut Census) {
        census.note_range(self.spaces.old.start..self.old_top);
        census.note_range(self.spaces.literal_base..self.literal_top);
        self.large.addresses().for_each(|address| census.note_range(extent(address)));
    }
}
