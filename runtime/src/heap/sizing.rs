//! The sizes of the generations: the nursery, the room for ageing, and how far the old generation may grow.
//!
//! The nursery starts at a size that stays in cache. It doubles while much of it survives, which gives objects more time
//! to die, and halves again once little does. It stays small enough to be copied whole within a pause. The old
//! generation may grow in proportion to what was live at the last major collection, so the total cost of collecting is
//! linear in what a program allocates.

use crate::limits::*;
use std::time::Duration;

pub struct Sizing {
    /// How much may be allocated between two minor collections.
    pub nursery: usize,
    /// How much of what survives one may stay young.
    pub ageing: usize,
    /// The size of the old generation, with what is held outside the heap, at which a cycle is due.
    pub cycle_at: usize,
    /// How much of the old generation the last major collection found alive.
    pub live: usize,
    /// Its size at the last minor collection.
    tenured: usize,
    max_bytes: usize,
    max_pause: Duration,
}

/// What a minor collection has found.
pub struct Survival {
    /// Of the nursery.
    pub survived: usize,
    /// What the collection before had left young, and how much of that is still alive.
    pub aged: usize,
    pub survived_again: usize,
    pub took: Option<Duration>,
}

impl Sizing {
    pub fn new(max_bytes: usize, max_pause: Duration) -> Sizing {
        let mut sizing =
            Sizing { nursery: 0, ageing: AGEING_ROOM.0, cycle_at: 0, live: 0, tenured: 0, max_bytes, max_pause };
        sizing.resize_nursery(SMALLEST_NURSERY);
        sizing.after_major(0, ASSUMED_PEAK);
        sizing
    }

    /// The most that the heap may hold without being measured at once. The margin above the limit on live data keeps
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

    pub fn copied_in_a_pause(&self) -> usize {
        (self.max_pause.as_secs_f64() * COPIED_IN_A_SECOND as f64) as usize
    }

    /// `used` bytes of the nursery were.
    pub fn after_minor(&mut self, survival: Survival, used: usize, tenured: usize) {
        self.tenured = tenured;
        let took = survival.took.unwrap_or_default();
        if took > self.max_pause {
            self.resize_nursery((self.nursery / 2).max(SMALLEST_NURSERY.min(self.nursery)));
        } else if used < self.nursery / 4 * 3 {
            // It came early, and tells little of a whole nursery.
        } else if survival.survived > self.nursery / GROWTH_DIVISOR && took <= self.max_pause / 2 {
            self.resize_nursery(2 * self.nursery);
        } else if survival.survived < self.nursery / SHRINKING_DIVISOR {
            self.resize_nursery((self.nursery / 2).max(SMALLEST_NURSERY));
        } else {
            self.resize_nursery(self.nursery);
        }
        let has_paid = survival.survived_again <= survival.aged / 2;
        let room = if has_paid { (2 * self.ageing).min(2 * survival.survived) } else { self.ageing / 2 };
        self.ageing = room.clamp(AGEING_ROOM.0, AGEING_ROOM.1).min(self.nursery / 2);
    }

    /// The live data is `total` bytes with what is held outside the heap, and has lately been `peak`.
    pub fn after_major(&mut self, total: usize, peak: usize) {
        let roomy = peak.saturating_mul(ROOMY_FACTOR).max(peak + SMALLEST_ALLOWANCE).min(ROOMY_HEAP);
        let allowance = roomy.max((peak / 100 * CYCLE_PERCENT).saturating_sub(PROCESS_BYTES)) - total;
        self.cycle_at = total + allowance.min(self.ceiling().saturating_sub(total) / 2);
    }

    /// How much the old generation may grow from one cycle to the next.
    pub fn allowance(&self) -> usize {
        self.cycle_at.saturating_sub(self.live)
    }

    /// About how large the old generation will be when the next cycle ends.
    pub fn goal(&self) -> usize {
        self.cycle_at + self.cycle_at / MARKING_RATE
    }

    fn resize_nursery(&mut self, bytes: usize) {
        let beside_old = (ROOMY_HEAP.saturating_sub(self.tenured) / ROOMY_DIVISOR).max(NURSERY_CEILING);
        let most = (self.max_bytes / NURSERY_DIVISOR).min(self.copied_in_a_pause()).min(beside_old);
        self.nursery = bytes.min(most.max(TINY_NURSERY)).next_multiple_of(4096);
    }
}
