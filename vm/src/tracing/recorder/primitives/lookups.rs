//! Association lists with a constant key.
//!
//! Such a list mostly serves as a record or as an environment, so the key is at the same place each time. The trace
//! guesses that place, and checks the keys before it.

use crate::tracing::classes::{CAR, CDR};
use crate::tracing::policy::Policy;
use crate::tracing::recorder::Recorder;
use crate::tracing::recorder::values::Traced;
use tracejit_runtime::Value;
use tracejit_runtime::layout::{PAIR_TAG, TAG_MASK};
use tracejit_runtime::list::elements;
use tracejit_tracer::ir::{Binary, Class, ExitId, Inst, Ref};

impl Recorder<'_, '_> {
    /// `key` must be one that is compared by identity.
    pub(super) fn look_up(&mut self, [key, mut list]: [Traced; 2]) -> Option<Ref> {
        let Policy { lookup_entries, lookup_guesses, .. } = *self.policy();
        let is_near = || elements(list.now).take_while(|entry| entry.car() != key.now).nth(lookup_entries).is_none();
        if !self.is_constant(key.ir) || self.misses() >= lookup_guesses || !is_near() {
            return None;
        }
        self.context.passes.excuse();
        let exit = self.shared_miss();
        while list.now.is_pair() {
            let entry = self.link_of(list, 0, CAR, exit);
            let other = self.part_of(entry, 0, CAR, exit);
            let is_key = self.out.binary(Binary::Eq, other.ir, key.ir);
            self.out.emit(Inst::Guard { condition: is_key, expected: other.now == key.now, exit });
            if other.now == key.now {
                return Some(entry.ir);
            }
            list = self.link_of(list, 1, CDR, exit);
        }
        let is_end = self.is(list.ir, Value::NULL);
        self.out.emit(Inst::Guard { condition: is_end, expected: true, exit });
        Some(self.immediate(Value::FALSE))
    }

    fn part_of(&mut self, pair: Traced, word: usize, class: Class, exit: ExitId) -> Traced {
        let is_pair = self.out.has_bits(pair.ir, TAG_MASK, PAIR_TAG);
        self.out.emit(Inst::Guard { condition: is_pair, expected: true, exit });
        self.mutable(pair, word, class)
    }

    /// In a guest's trace, the pairs of a constant list become constants too, so that a store to one entry leaves
    /// what is known of the others. A second guess is more modest.
    fn link_of(&mut self, pair: Traced, word: usize, class: Class, exit: ExitId) -> Traced {
        let part = self.part_of(pair, word, class, exit);
        if self.policy().promotes && self.misses() == 0 && self.is_constant(pair.ir) && !self.out.is_fresh(part.ir) {
            let constant = self.constant(part.now);
            let is_same = self.out.binary(Binary::Eq, part.ir, constant.ir);
            self.out.emit(Inst::Guard { condition: is_same, expected: true, exit });
        }
        part
    }
}
