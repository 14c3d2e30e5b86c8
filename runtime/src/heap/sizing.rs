//! When to collect: the size of the nursery, and how far the old generation may grow.
//!
//! The nursery starts at a size that stays in cache. It doubles while much of it survives, which gives objects
//! more time to die, and halves again once little does. The old generation may grow in proportion to what was live
//! at the last major collection, so the total cost of collecting is linear in what a program allocates.

use crate::limits::{
    BUDGET_ERROR, CEILING_DIVISOR, DEAD_DIVISOR, GROWTH_DIVISOR, KEPT_OLD_BYTES, NURSERY_CEILING, NURSERY_DIVISOR,
    SETTLED_DIVISOR, SHRINKING_DIVISOR, SMALLEST_ALLOWANCE, SMALLEST_NURSERY, SMALLEST_SURVEYED, TINY_NURSERY,
};

pub struct Sizing {
    /// How much may be allocated between two collections.
    pub nursery: usize,
    /// The size of the old generation, with what is held outside the heap, at which a major collection is due.
    pub major_at: usize,
    /// Whether nearly all of the old generation was live when that was last measured.
    pub is_growing: bool,
    /// How much was live then.
    live: usize,
    /// How much the last major collection copied.
    copied: usize,
    max_bytes: usize,
}

impl Sizing {
    pub fn new(max_bytes: usize) -> Sizing {
        let mut sizing = Sizing { nursery: 0, major_at: 0, is_growing: false, live: 0, copied: 0, max_bytes };
        sizing.resize_nursery(SMALLEST_NURSERY);
        sizing.after_major(0, 0, 0);
        sizing
    }

    /// The most that the heap may hold without a major collection. The margin above the limit on live data keeps
    /// a program that stays just below it from collecting all the time.
    pub fn ceiling(&self) -> usize {
        self.max_bytes + self.max_bytes / CEILING_DIVISOR
    }

    /// How much a recording may let the program allocate. It is past the budget, so that few recordings fail for it.
    #[inline]
    pub fn overdraft(&self) -> usize {
        2 * self.nursery + BUDGET_ERROR
    }

    /// The most that has been allocated since the last collection when a primitive starts.
    #[inline]
    pub fn most_garbage(&self) -> usize {
        self.overdraft() + BUDGET_ERROR
    }

    pub fn after_minor(&mut self, survived: usize, old_bytes: usize) {
        if survived > self.nursery / GROWTH_DIVISOR {
            let ceiling = (old_bytes / 2).clamp(NURSERY_CEILING.0, NURSERY_CEILING.1);
            self.resize_nursery((2 * self.nursery).min(ceiling));
        } else if survived < self.nursery / SHRINKING_DIVISOR {
            self.resize_nursery((self.nursery / 2).max(SMALLEST_NURSERY));
        }
    }

    /// Whether a major collection of `old_bytes` is likely to free nothing, or to find the heap exhausted.
    pub fn wants_survey(&self, old_bytes: usize) -> bool {
        old_bytes >= self.major_at.max(SMALLEST_SURVEYED) && (self.is_growing || old_bytes > self.max_bytes / 2)
    }

    /// `live` of `old_bytes` have been found to be live, and `external` more are held outside the heap.
    pub fn after_major(&mut self, live: usize, old_bytes: usize, external: usize) {
        self.is_growing = live >= old_bytes - old_bytes / DEAD_DIVISOR;
        self.live = live;
        let total = live + external;
        self.major_at = (total + total.max(SMALLEST_ALLOWANCE)).min(self.ceiling());
    }

    /// About how much a major collection will copy from an old space of `bytes`.
    pub fn expected_copy(&self, bytes: usize) -> usize {
        if self.is_growing && self.live > 0 { bytes } else { self.live.min(bytes) }
    }

    /// How much of the space that a major collection has emptied should stay in memory for the next one. None does
    /// while the live data changes in size, so that the system can give those pages to the space that is in use.
    pub fn kept_after_copy(&mut self, copied: usize) -> usize {
        let change = copied.abs_diff(std::mem::replace(&mut self.copied, copied));
        let is_settled = change <= copied.max(SMALLEST_ALLOWANCE) / SETTLED_DIVISOR;
        if is_settled { copied.max(KEPT_OLD_BYTES.min(self.max_bytes / 8)) } else { 0 }
    }

    fn resize_nursery(&mut self, bytes: usize) {
        self.nursery = bytes.min((self.max_bytes / NURSERY_DIVISOR).max(TINY_NURSERY)).next_multiple_of(4096);
    }
}

#[test]
fn an_emptied_space_is_kept_only_while_the_live_data_is_settled() {
    let mut sizing = Sizing::new(1 << 30);
    let kept = [1, 3, 20, 22, 60, 200, 190, 2, 0].map(|megabytes| sizing.kept_after_copy(megabytes << 20) >> 20);
    assert_eq!(kept, [48, 48, 0, 48, 0, 0, 190, 0, 48]);
}
