//! `--stress`: random thresholds, side exits and collections, repeatable from a seed.
//!
//! Exits and collections get rarer as a run goes on, so that a long program is slowed by a bounded factor.

use crate::code::Dice;
use crate::limits::{STRESS_BUDGET, STRESS_COLLECTIONS, STRESS_FUEL, STRESS_MAJORS};
use std::cell::Cell;
use tracejit_runtime::heap::Collection;

pub struct Stress {
    pub dice: Dice,
    /// Each forced guard counts this down, and fails at zero.
    pub fuel: Cell<i64>,
    exits: Cell<u64>,
    collections: Cell<u64>,
}

impl Stress {
    pub fn new(seed: u64) -> Stress {
        Stress { dice: Dice::new(!seed), fuel: Cell::new(0), exits: Cell::new(0), collections: Cell::new(0) }
    }

    /// Whether to treat an account as spent, which is the likelier the more of it is.
    pub(super) fn is_spent(&self, spent: usize) -> bool {
        self.dice.below(STRESS_BUDGET) < spent as u64
    }

    pub(super) fn refuel(&self) {
        if self.fuel.get() <= 0 {
            self.exits.set(self.exits.get() + 1);
            self.fuel.set(1 + self.dice.below(STRESS_FUEL + self.exits.get()) as i64);
        }
    }

    pub(super) fn collection(&self) -> Option<Collection> {
        (self.dice.below(STRESS_COLLECTIONS + self.collections.get().pow(2)) == 0).then(|| {
            self.collections.set(self.collections.get() + 1);
            if self.dice.below(STRESS_MAJORS) == 0 { Collection::Major } else { Collection::Minor }
        })
    }
}
