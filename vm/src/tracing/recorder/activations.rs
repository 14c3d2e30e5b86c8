//! Tells a guest's loops and recursions from a procedure that is just called twice.
//!
//! A label is *active* until the guest goes to a position that it had put aside before, which is a return. An active
//! label that is reached again is a loop, unless the guest has kept its earlier state, as a call does, or the host has
//! returned from it and comes to it from somewhere else.

use super::Recorder;
use super::values::Traced;
use crate::limits::{FEW_SLOTS, MAX_ACTIVATIONS, SHORT_GUEST_TRACE};
use crate::tracing::guests::Role;
use crate::tracing::passes::add_hash;
use smallvec::SmallVec;
use tracejit_tracer::ir::{Constant, Ref};

struct Activation {
    label: u64,
    /// How many frames there were, until the top one returns.
    depth: Option<usize>,
    /// A hash of the frames beneath.
    callers: u64,
    /// What the live slots held, other than constants.
    values: SmallVec<[Ref; FEW_SLOTS]>,
}

#[derive(Default)]
pub(super) struct Activations {
    active: Vec<Activation>,
    /// The constants that have been put into objects, and how many labels were active then.
    put_aside: Vec<(Constant, usize)>,
    /// How many of the active labels come before the last position or return address that had to be guessed. That may
    /// have been a return to a caller which the trace has not seen.
    doubtful: usize,
    /// Whether a label has been given the benefit of that doubt.
    has_doubted: bool,
}

impl Activations {
    fn truncate(&mut self, count: usize) {
        self.active.truncate(count);
        self.doubtful = self.doubtful.min(count);
        self.put_aside.truncate(self.put_aside.partition_point(|&(_, active)| active <= count));
    }

    pub fn note_guessed_position(&mut self) {
        self.doubtful = self.active.len();
    }

    /// Only `depth` frames remain.
    pub fn leave_frames(&mut self, depth: usize) {
        self.active.iter_mut().for_each(|activation| activation.depth = activation.depth.filter(|&it| it <= depth));
        if depth == 0 {
            self.note_guessed_position();
        }
    }
}

impl Recorder<'_, '_> {
    /// The trace puts `values` into an object.
    pub(super) fn note_put_aside(&mut self, values: &[Ref]) {
        let Activations { active, put_aside, .. } = &mut self.activations;
        if !active.is_empty() {
            put_aside.extend(values.iter().filter_map(|&value| Some((self.out.as_constant(value)?, active.len()))));
        }
    }

    /// The guest is at a position that has these constants.
    pub(super) fn note_position(&mut self, values: &[Traced]) {
        for constant in values.iter().filter_map(|value| self.out.as_constant(value.ir)) {
            if let Some(index) = self.activations.put_aside.iter().position(|&(other, _)| other == constant) {
                let (_, active) = self.activations.put_aside.remove(index);
                self.activations.truncate(active);
            }
        }
    }

    /// The trace goes on from `label`.
    pub(super) fn activate(&mut self, label: u64) {
        let live = self.live_slots(self.frames.len() - 1, self.pc);
        let values =
            live.iter().filter_map(|&slot| self.top().held(slot)).filter(|&it| !self.is_constant(it)).collect();
        let callers = self.callers();
        self.activations.active.push(Activation { label, depth: Some(self.frames.len()), callers, values });
    }

    fn callers(&mut self) -> u64 {
        let mut values = Vec::new();
        let mut hash = 0;
        for index in 0..self.frames.len() - 1 {
            let first = values.len();
            values.extend(self.live_slots(index, self.pc).into_iter().filter_map(|slot| self.frames[index].held(slot)));
            let constants: Vec<Constant> = values[first..].iter().filter_map(|&it| self.out.as_constant(it)).collect();
            hash = add_hash(hash, (self.frames[index + 1].return_to, constants));
        }
        add_hash(hash, self.position(&values))
    }

    /// What `label`, which is known to have `role`, turns out to be now that the trace has reached it. Also tells whether
    /// the trace should end there. A short one inlines the recursion that it starts at.
    pub(super) fn reach(&mut self, label: u64, role: Role) -> (Role, bool) {
        let callers = self.activations.active.iter().any(|it| it.label == label).then(|| self.callers());
        let Activations { active, doubtful, has_doubted, .. } = &self.activations;
        let is_earlier = |(index, it): &(usize, &Activation)| {
            it.label == label && (it.depth.is_some() || index < doubtful || Some(it.callers) == callers)
        };
        let mut earlier = active.iter().enumerate().rev().filter(is_earlier);
        let Some((index, last)) = earlier.next().filter(|_| role != Role::Loop) else {
            return (role, role != Role::Plain);
        };
        if last.depth.is_none() && index >= *doubtful {
            self.known.guests.helpers.insert(self.top().code);
        }
        let is_deeper = last.depth.is_some_and(|depth| depth < self.frames.len());
        if is_deeper || last.values.iter().any(|&value| self.out.is_captured(value)) {
            let ends = 1 + earlier.count() >= MAX_ACTIVATIONS || self.out.length() > SHORT_GUEST_TRACE;
            return (if ends { Role::Recursion } else { role }, ends);
        }
        if index >= *doubtful || *has_doubted || role == Role::Recursion {
            return (if role == Role::Plain { Role::Loop } else { role }, true);
        }
        let Activations { mut active, doubtful, .. } = std::mem::take(&mut self.activations);
        self.activations =
            Activations { active: active.split_off(doubtful), has_doubted: true, ..Activations::default() };
        (role, false)
    }
}
