//! The labels of guest programs, and how often each has been reached.
//!
//! A label is known by a hash of its annotation and its values. Traces guard the values themselves, so a collision
//! costs only time.

use super::objects::Objects;
use super::shortcuts::Shortcuts;
use crate::code::{Code, Fixed};
use crate::limits::{MAX_COLD_LABELS, MAX_HOT_LABELS, MAX_LABELS};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::hash::{BuildHasher, Hash};
use tracejit_compiler::bytecode::Pc;
use tracejit_runtime::Value;
use tracejit_tracer::Dependency;
use tracejit_tracer::ir::{Field, GateId};

/// One `can-start-loop` of the host program.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Annotation {
    pub code: Fixed<Code>,
    pub pc: Pc,
}

impl Annotation {
    pub fn dependency(self) -> Dependency {
        super::instruction(self.code, self.pc)
    }
}

#[derive(Default)]
struct Counts {
    labels: u32,
    hot_labels: u32,
    repeats: u32,
    is_ignored: bool,
}

/// What traces have found a label to be. They end at any but a plain one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Plain,
    Loop,
    Recursion,
}

pub struct GuestLabel {
    annotation: Annotation,
    pub visits: u32,
    /// The gate at which the interpreter comes in, and its cell.
    pub entry: Option<(GateId, usize)>,
    pub role: Role,
    /// A trace passes through it, so paths join there.
    pub is_covered: bool,
    /// For logs.
    pub text: Option<String>,
}

#[derive(Default)]
pub struct Guests {
    pub labels: FxHashMap<u64, GuestLabel>,
    annotations: FxHashMap<Annotation, Counts>,
    /// The procedures that have a hint, and return to a dispatch loop.
    pub helpers: FxHashSet<Fixed<Code>>,
    pub shortcuts: Shortcuts,
    /// The mutable fields that labels have been read from. The constants there say where the guest is.
    pub position_fields: Vec<Field>,
}

/// The hash of a label. `cell` names the objects in it.
pub fn hash(
    annotation: Dependency,
    values: &[Value],
    mut cell: impl FnMut(Value) -> Option<Dependency>,
) -> Option<u64> {
    values.iter().try_fold(annotation.0 as u64, |hash, &value| {
        let word = match value {
            _ if value.is_flonum() => value.flonum_key(),
            _ if value.is_pointer() => cell(value)?.0 as u64,
            _ => value.bits(),
        };
        Some(FxBuildHasher.hash_one((hash, word)))
    })
}

impl Guests {
    pub fn is_ignored(&self, annotation: Annotation) -> bool {
        self.annotations.get(&annotation).is_some_and(|counts| counts.is_ignored)
    }

    /// The label with these values, and its hash.
    pub fn label(&mut self, annotation: Annotation, values: &[Value], objects: &mut Objects) -> (u64, &mut GuestLabel) {
        let hash = hash(annotation.dependency(), values, |value| Some(objects.cell(value))).unwrap_or(0);
        let counts = self.annotations.entry(annotation).or_default();
        counts.repeats = counts.repeats.saturating_add(1);
        let label = self.labels.entry(hash).or_insert_with(|| {
            counts.labels += 1;
            counts.repeats -= 1;
            GuestLabel { annotation, visits: 0, entry: None, role: Role::Plain, is_covered: false, text: None }
        });
        (hash, label)
    }

    pub fn count_hot_label(&mut self, annotation: Annotation) {
        self.annotations.entry(annotation).or_default().hot_labels += 1;
    }

    /// Starts to ignore `annotation` if it is misplaced, and tells whether it has.
    pub fn give_up_on(&mut self, annotation: Annotation) -> bool {
        let counts = self.annotations.entry(annotation).or_default();
        let is_mostly_new = counts.labels > MAX_COLD_LABELS && counts.repeats < counts.labels / 2;
        counts.is_ignored = is_mostly_new || counts.labels > MAX_LABELS || counts.hot_labels > MAX_HOT_LABELS;
        if counts.is_ignored {
            self.labels.retain(|_, label| label.annotation != annotation);
        }
        counts.is_ignored
    }

    pub fn forget(&mut self, is_gone: impl Fn(Fixed<Code>) -> bool) {
        self.labels.retain(|_, label| !is_gone(label.annotation.code));
        self.annotations.retain(|annotation, _| !is_gone(annotation.code));
        self.helpers.retain(|code| !is_gone(*code));
    }
}
