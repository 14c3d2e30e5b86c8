//! How much memory a VM may take.

use crate::limits::{AMPLE_HEAP, DEFAULT_STACK, FALLBACK_HEAP, PEAK_FACTOR, PROCESS_BYTES};
use tracejit_runtime::allowance;

#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The most live data, in bytes.
    pub max_heap: usize,
    /// The most that waiting frames may take, in bytes.
    pub max_stack: usize,
}

impl Default for Options {
    /// A share of the memory of the machine or its container, and a gigabyte.
    fn default() -> Options {
        let share = |bytes: usize| (bytes.saturating_sub(PROCESS_BYTES) / PEAK_FACTOR).max(1 << 20) >> 20 << 20;
        Options { max_heap: allowance::memory().map_or(FALLBACK_HEAP, share), max_stack: DEFAULT_STACK }
    }
}

impl Options {
    /// Address space is reserved in proportion to the limit, and a limit that no data could reach needs no more.
    pub(super) fn granted_heap(self) -> usize {
        let reachable = || allowance::memory().map_or(usize::MAX, |bytes| bytes.saturating_mul(2)).max(AMPLE_HEAP);
        if self.max_heap > AMPLE_HEAP { self.max_heap.min(reachable()) } else { self.max_heap }
    }
}
