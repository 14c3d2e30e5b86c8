//! What a guest's trace remembers of the frames that it leaves waiting in the stack.

use super::Recorder;
use crate::code::{Fixed, Site};
use crate::tracing::policy::{GENERIC, GUEST};
use crate::tracing::returns::Memento;
use tracejit_compiler::bytecode::Slot;
use tracejit_runtime::layout::{TAG_MASK, VECTOR_TAG, offset};
use tracejit_tracer::Dependency;
use tracejit_tracer::facts::Facts;
use tracejit_tracer::ir::{Class, Constant, Field, Ref};

const VECTOR_HEADER: Field = Field::word(offset(VECTOR_TAG, 0), Class::IMMUTABLE);

impl Recorder<'_, '_> {
    fn memento(&self, value: Ref) -> Option<Memento> {
        if let Some(constant) = self.out.as_constant(value) {
            return Some(Memento::Constant(constant));
        }
        let is_vector = self.out.facts(value).has_bits(TAG_MASK, VECTOR_TAG) == Some(true) && self.is_writable(value);
        match self.out.constant_at(VECTOR_HEADER.of(value)) {
            Some(Constant::Word(header)) if is_vector => Some(Memento::Vector(header)),
            _ => None,
        }
    }

    /// The return address above an inlined frame. In a guest's trace it remembers the frame's constants.
    pub(super) fn waiting_site(&mut self, frame: usize) -> Option<Fixed<Site>> {
        let mut site = self.frames[frame + 1].return_to?;
        if self.policy().keeps_constants {
            // A `call-site` may keep a variable in the slot that takes the result, but only until the return.
            let lasting = site.safepoint.live.iter().filter(|&slot| u32::from(slot) != site.dst);
            let held: Vec<(Slot, Ref)> =
                lasting.filter_map(|slot| Some((slot, self.frames[frame].held(slot)?))).collect();
            let known = held.iter().filter_map(|&(slot, value)| Some((slot, self.memento(value)?))).collect();
            let position = self.position(&held.iter().map(|&(_, value)| value).collect::<Vec<_>>());
            site = self.known.copies.with_constants(site, known, position);
            self.out.depend_on(Dependency(site.address()));
        }
        Some(site)
    }

    /// The top frame has waited at `site`, which may remember some of its slots.
    pub(super) fn recall_constants(&mut self, site: Fixed<Site>) {
        let Some(known) = self.known.copies.constants(site) else { return };
        self.out.depend_on(Dependency(site.address()));
        self.activations.truncate(0);
        if *self.policy() != GENERIC {
            self.context.policy = &GUEST;
        }
        for &(slot, memento) in known.iter() {
            match memento {
                Memento::Constant(constant) => {
                    let value = self.out.constant(constant);
                    self.top_mut().hold(slot, value, false);
                }
                Memento::Vector(header) => {
                    let (vector, header) = (self.get(slot), self.out.word(header));
                    self.out.assume(vector, Facts::with_bits(TAG_MASK, VECTOR_TAG));
                    self.out.assume_content(VECTOR_HEADER.of(vector), header);
                    self.writable.push(vector);
                }
            }
        }
    }
}
