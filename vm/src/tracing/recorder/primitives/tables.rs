//! Hash tables with a constant key that is no pointer.
//!
//! Such a table mostly holds a guest's globals or one of its scopes, so the key is at the same place each time, or is
//! missing in the same way. The trace guesses that. A table that the trace has made then stays virtual.

use super::exactly;
use crate::limits::MAX_PROBES;
use crate::tracing::classes::{ELEMENTS, VM_FIELDS};
use crate::tracing::recorder::Recorder;
use crate::tracing::recorder::values::Traced;
use tracejit_runtime::Value;
use tracejit_runtime::layout::{TAG_MASK, VECTOR_TAG};
use tracejit_runtime::primitives::{Tables, probed_elements};
use tracejit_tracer::ir::{Binary, Constant, ExitId, Field, Inst, Ref};

/// The words of an entry, from its position.
const KEY: usize = 0;
const HASH: usize = 2;

fn position(value: Value) -> Option<usize> {
    usize::try_from(value.as_fixnum()?).ok()
}

impl Recorder<'_, '_> {
    pub(super) fn table_rule(&mut self, id: Tables, arguments: &[Traced], now: Value) -> Option<Ref> {
        match id {
            Tables::Epoch => Some(self.hash_epoch()),
            _ if self.misses() >= self.policy().lookup_guesses => None,
            Tables::Find => self.find_entry(exactly(arguments)?, now),
            Tables::Link => self.link_entry(exactly(arguments)?),
        }
    }

    fn hash_epoch(&mut self) -> Ref {
        let address = self.out.word(&raw const self.state.rt.identities.epoch as u64);
        let epoch = self.out.emit(Inst::Load(Field::word(0, VM_FIELDS).of(address)));
        self.tag(epoch)
    }

    /// Guards that `value` is what it is now, which must be no pointer.
    fn expect(&mut self, value: Traced, exit: ExitId) {
        let condition = self.is(value.ir, value.now);
        self.out.emit(Inst::Guard { condition, expected: true, exit });
    }

    /// Guards that `entries` is a vector of the length that it has now.
    fn expect_length(&mut self, entries: Traced, exit: ExitId) {
        let condition = self.out.has_bits(entries.ir, TAG_MASK, VECTOR_TAG);
        self.out.emit(Inst::Guard { condition, expected: true, exit });
        let header = self.immutable(entries, 0);
        self.expect(header, exit);
    }

    fn table_element(&mut self, entries: Traced, index: usize) -> Traced {
        self.mutable(entries, 1 + index, ELEMENTS)
    }

    /// Such a key has the same hash in every epoch, so the trace need not look at that.
    fn find_entry(&mut self, [equivalence, _, entries, key]: [Traced; 4], now: Value) -> Option<Ref> {
        // A deleted entry has #f for its key.
        if !self.is_constant(key.ir) || key.now.is_pointer() || !key.now.is_true() {
            return None;
        }
        let found = position(now);
        let hash = Value::fixnum(!now.as_fixnum()?);
        let probes = if found.is_some() { Vec::new() } else { run_from(entries.now, hash, |slot| !slot.is_true())? };
        self.context.passes.excuse();
        let exit = self.shared_miss();
        self.expect(equivalence, exit);
        self.expect_length(entries, exit);
        if let Some(at) = found {
            let stored = self.table_element(entries, at + KEY);
            self.expect(stored, exit);
        }
        for index in probes {
            let slot = self.table_element(entries, index);
            self.expect(slot, exit);
            if let Some(at) = position(slot.now) {
                let other = self.table_element(entries, at + KEY);
                let condition = self.out.binary(Binary::Eq, other.ir, key.ir);
                self.out.emit(Inst::Guard { condition, expected: false, exit });
            }
        }
        Some(self.immediate(now))
    }

    /// Only in a virtual table, all of whose slots are known.
    fn link_entry(&mut self, [entries, at, hash]: [Traced; 3]) -> Option<Ref> {
        if !self.out.is_virtual(entries.ir) || !self.is_constant(at.ir) || !self.is_constant(hash.ir) {
            return None;
        }
        let probes = run_from(entries.now, hash.now, |slot| slot == at.now)?;
        let (&taken, passed) = probes.split_last()?;
        let is_known = |index: usize| self.out.constant_at(entries.place(1 + index, ELEMENTS)).is_some();
        let is_settled = |&index: &usize| {
            is_known(index) && position(entries.now.field(index)).is_some_and(|other| is_known(other + HASH))
        };
        let place = entries.place(1 + taken, ELEMENTS);
        let was_empty = self.out.constant_at(place) == Some(Constant::Word(Value::FALSE.bits()));
        (was_empty && passed.iter().all(is_settled)).then(|| self.store(entries, place, at.ir))
    }
}

/// The elements of the index that a search for `hash` looks at, up to the first that `is_last`, if they are few.
fn run_from(entries: Value, hash: Value, is_last: impl Fn(Value) -> bool) -> Option<Vec<usize>> {
    let probes = || probed_elements(entries, hash).take(MAX_PROBES);
    let last = probes().position(|index| is_last(entries.field(index)))?;
    Some(probes().take(last + 1).collect())
}
