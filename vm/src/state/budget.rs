//! The limit check, and the budget that the stack and the nursery share.

use super::State;
use crate::limits::{EXTENT_BYTES, MIN_BUDGET};

impl State {
    /// Whether the limit check fails.
    #[inline]
    pub fn must_poll(&self) -> bool {
        self.rt.heap.top + self.fp.address() >= self.interrupts.limit()
    }

    /// Whether the budget is used up.
    #[inline]
    pub fn is_collection_due(&self) -> bool {
        self.rt.heap.top + self.fp.address() >= self.collect_at
    }

    /// What counts towards the stack's limit.
    pub(crate) fn stack_bytes(&self) -> usize {
        self.stack.bytes(self.fp) + self.core.extent_depth() * EXTENT_BYTES
    }

    /// Starts a new round of allocation. The stack and the nursery share one budget.
    pub(crate) fn renew_budget(&mut self) {
        let heap = &self.rt.heap;
        self.collect_at = (heap.nursery_start() + heap.nursery_budget())
            .min(heap.top.saturating_add(self.max_stack.max(MIN_BUDGET)))
            + self.fp.address();
        self.interrupts.arm(self.collect_at);
    }
}
