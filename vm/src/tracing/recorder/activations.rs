//! Tells a guest's loops and recursions from a procedure that is just called twice.
//!
//! A label is *active* until the guest returns: to a position that it had put aside before, or to a frame that
//! remembers one. An active label that is reached again is a loop, unless the guest has kept its earlier state, as a
//! call does, or the host has returned from it and comes to it from somewhere else.

use super::Recorder;
use super::values::Traced;
use crate::limits::{
    FEW_SLOTS, INSTRUCTION_WORDS, LONG_GUEST_TRACE, MAX_ACTIVATIONS, MAX_LABEL_PASSES, SHORT_GUEST_TRACE,
};
use crate::tracing::guests::Role;
use crate::tracing::passes::add_hash;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use tracejit_runtime::Value;
use tracejit_tracer::ir::{Constant, Ref};

/// The frames beneath a label, as hashes: of their sites and constants, and of the guest's position in memory.
type Callers = (u64, u64);

type Values = SmallVec<[Ref; FEW_SLOTS]>;

struct Activation {
    /// `None` if it no longer counts.
    label: Option<u64>,
    /// How many frames there were, until the top one returns.
    depth: Option<usize>,
    callers: Callers,
    /// The label's first number.
    address: Option<i64>,
    /// What the live slots held, other than constants.
    values: Values,
    /// Whether a position or a return address has had to be guessed since. That may have been a return to a caller which
    /// the trace has not seen.
    is_doubtful: bool,
}

#[derive(Default)]
pub(super) struct Activations {
    active: Vec<Activation>,
    /// The constants that have been put into objects, and how many labels were active then.
    put_aside: Vec<(Constant, usize)>,
    /// The fixnums among the constants of the latest position.
    addresses: SmallVec<[i64; FEW_SLOTS]>,
    /// Every label that the trace has passed.
    passed: FxHashMap<u64, u8>,
    /// Whether a doubtful label has been passed since the last return to a frame in the stack.
    has_doubted: bool,
}

impl Activations {
    pub fn truncate(&mut self, count: usize) {
        self.active.truncate(count);
        self.put_aside.truncate(self.put_aside.partition_point(|&(_, active)| active <= count));
    }

    /// A position has been guessed with `depth` frames, which says nothing of the labels beneath.
    pub fn note_guessed_position(&mut self, depth: usize) {
        self.active.iter_mut().for_each(|it| it.is_doubtful |= it.depth.is_none_or(|own| own >= depth));
    }

    /// The trace passes a label a second time, and so may pass again all that has returned since the first.
    fn begin_again(&mut self, first: usize) {
        self.active[first + 1..].iter_mut().filter(|it| it.depth.is_none()).for_each(|it| it.label = None);
    }

    /// Of the labels from `first` on, the one with the lowest address. Other cycles of the same loop pass it too.
    fn head_of_cycle(&self, first: usize) -> Option<u64> {
        let Activation { depth, callers, .. } = self.active[first];
        let own = self.active[first..].iter().filter(|it| it.depth == depth && it.callers.0 == callers.0);
        let labels = own.filter(|it| !it.is_doubtful).filter_map(|it| Some((it.address?, it.label?)));
        labels.min_by_key(|&(address, _)| address).map(|(_, label)| label)
    }

    /// Only `depth` frames remain.
    pub fn leave_frames(&mut self, depth: usize) {
        self.active.iter_mut().for_each(|activation| activation.depth = activation.depth.filter(|&it| it <= depth));
        if depth == 0 {
            self.note_guessed_position(0);
            self.has_doubted = false;
        }
    }
}

impl Recorder<'_, '_> {
    /// The trace puts `values` into an object. A number is taken for a position only if it is just ahead.
    pub(super) fn note_put_aside(&mut self, values: &[Ref]) {
        let Activations { active, put_aside, addresses, .. } = &mut self.activations;
        let is_ahead = |number: i64| addresses.iter().any(|at| (0..=INSTRUCTION_WORDS).contains(&(number - at)));
        let may_be_position = |constant: &Constant| match *constant {
            Constant::Word(bits) => Value::from_bits(bits).as_fixnum().is_none_or(is_ahead),
            Constant::Object { .. } => true,
            Constant::Float(_) => false,
        };
        if !active.is_empty() {
            let constants = values.iter().filter_map(|&value| self.out.as_constant(value)).filter(may_be_position);
            put_aside.extend(constants.map(|constant| (constant, active.len())));
        }
    }

    /// The guest is at a position that has these constants.
    pub(super) fn note_position(&mut self, values: &[Traced]) {
        self.activations.addresses = values.iter().filter_map(|value| value.now.as_fixnum()).collect();
        for constant in values.iter().filter_map(|value| self.out.as_constant(value.ir)) {
            if let Some(index) = self.activations.put_aside.iter().position(|&(other, _)| other == constant) {
                let (_, active) = self.activations.put_aside.remove(index);
                self.activations.truncate(active);
            }
        }
    }

    pub(super) fn held_values(&self, frame: usize) -> Values {
        self.live_slots(frame, self.pc).into_iter().filter_map(|slot| self.frames[frame].held(slot)).collect()
    }

    fn callers(&mut self) -> Callers {
        let mut values = Vec::new();
        let mut hash = 0;
        for frame in 0..self.frames.len() - 1 {
            hash = add_hash(hash, (self.frames[frame + 1].return_to, self.mementos(frame)));
            values.extend(self.held_values(frame));
        }
        (hash, self.position(&values))
    }

    /// The trace goes on from `label`.
    pub(super) fn activate(&mut self, label: u64) {
        let mut values = self.held_values(self.frames.len() - 1);
        values.retain(|value| !self.is_constant(*value));
        let callers = self.callers();
        self.context.passes.enter(label, self.frames.len());
        self.activations.active.push(Activation {
            label: Some(label),
            depth: Some(self.frames.len()),
            callers,
            address: self.activations.addresses.first().copied(),
            values,
            is_doubtful: false,
        });
    }

    /// Whether the guest has called since `earlier`: there are more frames, or it has moved some of its state into an
    /// object.
    fn has_called_since(&self, earlier: &Activation) -> bool {
        let now = self.held_values(self.frames.len() - 1);
        let is_put_away = |&old: &Ref| !now.iter().any(|&it| self.out.is_same(it, old)) && self.out.is_captured(old);
        earlier.depth.is_some_and(|depth| depth < self.frames.len()) || earlier.values.iter().any(is_put_away)
    }

    /// A short trace inlines one level of a recursion, which spares the leaves of a tree of calls their host frames.
    /// Without those, only the label's own trace gains by it. At a polymorphic call, there would be too many copies.
    fn inlines_recursion(&mut self, label: u64) -> bool {
        let has_frames = self.frames.len() > self.lowest_depth && !self.known.guests.helpers.contains(&self.top().code);
        let is_own = self.start.guest_label() == Some(label);
        let is_first = self.context.passes.recursion_depth.is_none();
        self.context.passes.recursion_depth.get_or_insert(self.frames.len() as u16);
        is_first && (has_frames || is_own) && self.start.misses == 0 && self.out.length() <= SHORT_GUEST_TRACE
    }

    /// What `label`, which is known to have `role`, turns out to be now that the trace has reached it. Also tells whether
    /// the trace should end there.
    pub(super) fn reach(&mut self, label: u64, role: Role) -> (Role, bool) {
        let passes = self.activations.passed.entry(label).or_default();
        *passes += 1;
        // Later traces end here too, or each round of a very long loop would be cut at other places.
        if role == Role::Plain && (*passes > MAX_LABEL_PASSES || self.out.length() > LONG_GUEST_TRACE) {
            return (Role::Loop, true);
        }
        // The traces that this one continues may have inlined it too.
        if role == Role::Plain && self.context.passes.nesting(label, self.frames.len() - 1) >= MAX_ACTIVATIONS {
            return (Role::Recursion, true);
        }
        let callers = self.callers();
        let Activations { active, has_doubted, .. } = &self.activations;
        if self.frames.len() > 1 && active.last().is_some_and(|it| it.depth.is_none() && it.callers.0 == callers.0) {
            self.known.guests.helpers.insert(self.top().code);
        }
        if role == Role::Recursion {
            self.activations.truncate(0);
            return (role, !self.inlines_recursion(label));
        }
        let is_earlier = |(_, it): &(usize, &Activation)| {
            it.label == Some(label) && (it.depth.is_some() || it.is_doubtful || it.callers == callers)
        };
        let earlier = active.iter().enumerate().filter(is_earlier);
        let Some((index, last)) = earlier.clone().next_back().filter(|_| role != Role::Loop) else {
            return (role, role != Role::Plain);
        };
        if self.has_called_since(last) {
            // A doubtful one counts half.
            let halves: usize = earlier.map(|(_, it)| if it.is_doubtful { 1 } else { 2 }).sum();
            if halves >= 2 * MAX_ACTIVATIONS {
                return (Role::Recursion, true);
            }
        } else if !last.is_doubtful || *has_doubted {
            let Some(head) = self.activations.head_of_cycle(index).filter(|&head| head != label) else {
                return (Role::Loop, true);
            };
            self.known.guests.labels.entry(head).and_modify(|head| head.role = Role::Loop);
        } else {
            self.activations.has_doubted = true;
            self.activations.active.iter_mut().filter(|it| it.is_doubtful).for_each(|it| it.label = None);
        }
        self.activations.begin_again(index);
        (role, false)
    }
}
