//! What follows a major collection, in steps too: tables are swept, and memory goes back to the system.

use super::Heap;
use super::census::Census;
use super::collector::Mutator;
use super::cycle::Phase;
use super::pace::Allowance;
use super::spaces::release;
use crate::Runtime;
use crate::limits::{GRAIN_BYTES, IDLE_BYTES, SPARSE_BYTES, SPARSE_FACTOR, SWEPT_SYMBOLS};

pub(super) struct Release {
    /// The holes from this address on are yet to be given back.
    next: usize,
    /// How much stays in memory between them.
    pinned: usize,
}

impl Runtime {
    pub(super) fn begin_tidying(&mut self, census: Option<Census>) {
        if let Some(mut census) = census {
            self.record_types.sweep(&mut census);
            self.symbols.begin_sweep(census.symbols);
        }
        self.heap.sizing.live = self.heap.old_bytes();
        self.heap.statistics.major_collections += 1;
        self.heap.phase = Phase::Sweeping;
    }

    /// Tells whether there is more to do.
    pub(super) fn sweep_tables(&mut self, allowance: &mut Allowance) -> bool {
        while self.identities.sweep_some(&self.heap) || self.sweep_symbols() {
            if !allowance.has_time() {
                return true;
            }
        }
        false
    }

    fn sweep_symbols(&mut self) -> bool {
        let is_any = self.symbols.is_sweeping();
        self.symbols.sweep_some(SWEPT_SYMBOLS);
        if is_any && !self.symbols.is_sweeping() {
            self.patterns.sweep();
            self.censused_bytes = self.name_bytes();
        }
        is_any
    }

    /// Decides when the next cycle begins, and what stays in memory until then.
    pub(super) fn settle(&mut self, mutator: &impl Mutator) {
        let external = self.name_bytes() + self.identities.bytes() + self.ports.held_bytes() + mutator.external_bytes();
        let heap = &mut self.heap;
        heap.external_bytes = external;
        let total = heap.sizing.live + external;
        heap.sizing.after_major(total, heap.pace.end_cycle(total));
        heap.pace.tenured = heap.tenured_bytes();
        let needed = if std::mem::take(&mut heap.pace.is_idle) { 0 } else { heap.sizing.goal() };
        heap.most_external = heap.most_external.max(external);
        if needed == 0 && heap.most_external > 2 * external + IDLE_BYTES {
            heap.most_external = external;
            trim_malloc();
        }
        heap.kept_end = heap.old.start + needed.saturating_sub(heap.large.bytes + external);
        heap.old.resident_end = heap.old.resident_end.min(heap.kept_end);
        heap.large.trim(if needed == 0 { 0 } else { heap.sizing.ceiling().saturating_sub(heap.sizing.live) });
        heap.phase = Phase::Releasing(Release { next: heap.kept_end, pinned: 0 });
    }
}

impl Heap {
    pub(super) fn release(&mut self, allowance: &mut Allowance) {
        while let Phase::Releasing(release) = &mut self.phase
            && allowance.has_time()
        {
            if self.large.release_some() || self.spare.release_top(0) || self.old.release_top(self.kept_end) {
                continue;
            }
            if let Some((next, pinned)) = self.old.release_holes(release.next) {
                *release = Release { next, pinned: release.pinned + pinned };
            } else {
                self.phase =
                    Phase::Resting { is_sparse: release.pinned > SPARSE_FACTOR * self.old.bytes + SPARSE_BYTES };
                self.release_ageing_room();
            }
        }
    }

    /// The second space is empty, and the first is beyond the objects that have aged.
    fn release_ageing_room(&mut self) {
        for space in &self.spaces.ageing {
            let kept = space.start + self.sizing.ageing.max(self.aged.len());
            // SAFETY: nothing is in use there.
            unsafe { release(kept.next_multiple_of(GRAIN_BYTES)..space.end) };
        }
    }

    /// At most this much of the old generation, and of what it holds outside the heap, is in memory.
    pub(super) fn resident_bytes(&self) -> usize {
        self.old.touched - self.old.start + self.large.bytes + self.large.unused_bytes() + self.most_external
    }
}

/// Has `malloc` give back what dead names, identities, ports and code have taken.
fn trim_malloc() {
    #[cfg(target_env = "gnu")]
    // SAFETY: it only gives back memory that has been freed.
    unsafe {
        libc::malloc_trim(0)
    };
}
