//! How much memory a VM may take.

use crate::limits::{AMPLE_HEAP, DEFAULT_STACK, FALLBACK_HEAP, PEAK_FACTOR, PROCESS_BYTES};
use std::time::Duration;
use tracejit_runtime::{allowance, heap};

#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The most live data, in bytes.
    pub max_heap: usize,
    /// The most that waiting frames may take, in bytes.
    pub max_stack: usize,
    /// The longest pause that the collector aims for.
    pub max_pause: Duration,
    /// With a seed, the collector stops the program at random and verifies the heap.
    pub stress: Option<u64>,
}

impl Default for Options {
    /// A share of the memory of the machine or its container, and a gigabyte.
    fn default() -> Options {
        let share = |bytes: usize| (bytes.saturating_sub(PROCESS_BYTES) / PEAK_FACTOR).max(1 << 20) >> 20 << 20;
        let max_heap = allowance::memory().map_or(FALLBACK_HEAP, share);
        Options { max_heap, max_stack: DEFAULT_STACK, max_pause: heap::Options::DEFAULT_PAUSE, stress: None }
    }
}

impl Options {
    /// Address space is reserved in proportion to the limit, and a limit that no data could reach needs no more.
    pub(super) fn for_heap(self) -> heap::Options {
        let reachable = || allowance::memory().map_or(usize::MAX, |bytes| bytes.saturating_mul(2)).max(AMPLE_HEAP);
        let max_bytes = if self.max_heap > AMPLE_HEAP { self.max_heap.min(reachable()) } else { self.max_heap };
        heap::Options { max_bytes, max_pause: self.max_pause, stress: self.stress }
    }
}
