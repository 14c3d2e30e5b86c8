//! The ways of recording: for ordinary code, for a trace that follows a guest program through its interpreter, and
//! for code that has had its share of traces.
//!
//! A trace takes on the guest's policy at a `can-start-loop`, or on returning to a frame that a guest's trace left.

use crate::limits::{
    GUEST_INLINE_LENGTH, GUEST_LOOKUP_ENTRIES, GUEST_LOOKUP_GUESSES, GUEST_RETURNS, GUEST_TARGET_GUESSES,
    GUEST_TRACE_LENGTH, LOOKUP_ENTRIES, LOOKUP_GUESSES, MAX_INLINE_LENGTH, TARGET_GUESSES, TRACE_LENGTH, TYPE_GUESSES,
};
use std::hash::{Hash, Hasher};
use tracejit_tracer::Keep;

/// Compared by address, since there are just the three.
pub struct Policy {
    pub inlining: Inlining,
    /// A longer trace is cut in two.
    pub max_length: usize,
    /// What paths must agree on to join by themselves.
    pub join: Keep,
    /// Whether constants outlive the trace: in its exits, in the frames that it leaves waiting, and in the labels after
    /// calls.
    pub keeps_constants: bool,
    pub heeds_hints: bool,
    /// Whether values are guessed without a `promote`: those of a label, the arguments of an elidable call that has
    /// folded, and the pairs of a constant association list.
    pub promotes: bool,
    pub delays: Delays,
    /// The longest vector that is made inline.
    pub inline_length: usize,
    /// How many targets are guessed at one call or return.
    pub target_guesses: u8,
    /// How many mixes of types are guessed at one jump to a label.
    pub type_guesses: u8,
    /// Whether the targets that other traces have met there count against guessing.
    pub heeds_other_traces: bool,
    /// How many frames in the stack one trace may return to and go on in.
    pub max_returns: usize,
    /// How many entries of an association list are passed inline, and how many places of a key in one or in a table
    /// are guessed.
    pub lookup_entries: usize,
    pub lookup_guesses: u8,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Inlining {
    /// Tiny procedures that neither branch nor call.
    Trivial,
    /// Small procedures, within a budget. No loop is unrolled.
    Budgeted,
    /// Every procedure. Recursion and loops are unrolled while they follow the guest program.
    Unrolling,
}

/// Which stores are delayed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Delays {
    Nothing,
    /// Those that would box a flonum, in a place that a loop may well use again.
    Flonums,
    /// All. Guards tell their objects from others, so that they stay delayed.
    Everything,
}

pub static ORDINARY: Policy = Policy {
    inlining: Inlining::Budgeted,
    max_length: TRACE_LENGTH,
    join: Keep::Structure,
    keeps_constants: false,
    heeds_hints: true,
    promotes: false,
    delays: Delays::Flonums,
    inline_length: MAX_INLINE_LENGTH,
    target_guesses: TARGET_GUESSES,
    type_guesses: TYPE_GUESSES,
    heeds_other_traces: true,
    max_returns: 0,
    lookup_entries: LOOKUP_ENTRIES,
    lookup_guesses: LOOKUP_GUESSES,
};

/// Some of a guest's constants say where in its program it is, so none may be lost.
pub static GUEST: Policy = Policy {
    inlining: Inlining::Unrolling,
    max_length: GUEST_TRACE_LENGTH,
    join: Keep::Key,
    keeps_constants: true,
    heeds_hints: true,
    promotes: true,
    delays: Delays::Everything,
    inline_length: GUEST_INLINE_LENGTH,
    target_guesses: GUEST_TARGET_GUESSES,
    type_guesses: TYPE_GUESSES,
    heeds_other_traces: false,
    max_returns: GUEST_RETURNS,
    lookup_entries: GUEST_LOOKUP_ENTRIES,
    lookup_guesses: GUEST_LOOKUP_GUESSES,
};

/// Gives what a compiler of whole procedures would.
pub static GENERIC: Policy = Policy {
    inlining: Inlining::Trivial,
    max_length: TRACE_LENGTH,
    join: Keep::Unboxed,
    keeps_constants: false,
    heeds_hints: false,
    promotes: false,
    delays: Delays::Nothing,
    inline_length: MAX_INLINE_LENGTH,
    target_guesses: 0,
    type_guesses: 0,
    heeds_other_traces: false,
    max_returns: 0,
    lookup_entries: 0,
    lookup_guesses: 0,
};

impl Default for &Policy {
    fn default() -> Self {
        &ORDINARY
    }
}

impl PartialEq for Policy {
    fn eq(&self, other: &Policy) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for Policy {}

impl Hash for Policy {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::ptr::hash(self, state);
    }
}
