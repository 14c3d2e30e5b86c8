//! How much memory a VM may take.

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
        Options { max_heap: allowance::memory().map_or(4 << 30, share), max_stack: 1 << 30 }
    }
}

/// The heap can take this many times its limit: the live data, a new object as large, and the copy of one of them.
const PEAK_FACTOR: usize = 3;
/// What the process needs besides its heap, with the compile thread at work.
const PROCESS_BYTES: usize = 32 << 20;
/// A limit on the heap is granted up to this, or up to twice the memory.
const AMPLE_HEAP: usize = 32 << 30;

impl Options {
    /// Address space is reserved in proportion to the limit, and a limit that no data could reach needs no more.
    pub(super) fn granted_heap(self) -> usize {
        let reachable = || allowance::memory().map_or(usize::MAX, |bytes| bytes.saturating_mul(2)).max(AMPLE_HEAP);
        if self.max_heap > AMPLE_HEAP { self.max_heap.min(reachable()) } else { self.max_heap }
    }
}
