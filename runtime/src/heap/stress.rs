//! The collector under `--stress`: it stops the program at random points, marks random amounts, and verifies the heap.
//!
//! Stops and verifications get rarer as a run goes on, so that a long program is slowed by a bounded factor.

use crate::layout::WORD;
use crate::limits::{STRESS_EARLY_PAUSES, STRESS_GAP, STRESS_SMALL_HEAP, STRESS_VERIFICATION_FACTOR};
use oorandom::Rand64;
use std::cell::Cell;

pub struct Stress {
    dice: Cell<Rand64>,
    pauses: usize,
    /// How much had been allocated at the last verification.
    verified_at: u64,
}

impl Stress {
    pub fn new(seed: u64) -> Stress {
        Stress { dice: Cell::new(Rand64::new(seed.into())), pauses: 0, verified_at: 0 }
    }

    fn below(&self, limit: usize) -> usize {
        let mut dice = self.dice.get();
        let number = dice.rand_range(0..limit.max(1) as u64);
        self.dice.set(dice);
        number as usize
    }

    pub fn flip(&self) -> bool {
        self.below(2) == 0
    }

    /// A number of whole words, with each order of magnitude as likely.
    pub fn up_to(&self, bytes: usize) -> usize {
        self.below(bytes >> self.below(bytes.max(1).ilog2() as usize)) / WORD * WORD
    }

    pub fn is_early(&self) -> bool {
        self.pauses < STRESS_EARLY_PAUSES
    }

    /// How much the program may allocate before the next pause.
    pub fn gap(&self) -> usize {
        WORD + self.below(STRESS_GAP.saturating_mul((1 + self.pauses).saturating_pow(2)))
    }

    /// How much a step marks, of a heap of `size`.
    pub fn step(&self, size: usize) -> usize {
        if self.flip() { self.below(size) } else { WORD + self.up_to(size) }
    }

    /// Tells whether to verify a heap of `size`, for a program that has `allocated` so much in all.
    pub fn begin_pause(&mut self, allocated: u64, size: usize) -> bool {
        self.pauses += 1;
        let is_due = (self.is_early() && size < STRESS_SMALL_HEAP)
            || allocated - self.verified_at >= (STRESS_VERIFICATION_FACTOR * size.max(STRESS_SMALL_HEAP)) as u64;
        if is_due {
            self.verified_at = allocated;
        }
        is_due
    }
}
