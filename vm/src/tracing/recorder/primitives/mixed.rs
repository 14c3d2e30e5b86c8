//! Arithmetic in a procedure whose numbers are exact or inexact at random.
//!
//! A guard on each operand's type would need a trace for each mix of types. Once the procedure cannot afford those, its
//! traces call routines that take either type.

use super::exactly;
use crate::limits::MAX_TYPE_CHANGES;
use crate::tracing::policy::GENERIC;
use crate::tracing::recorder::Recorder;
use crate::tracing::recorder::values::Traced;
use tracejit_runtime::layout::TAG_BITS;
use tracejit_runtime::number::mixed;
use tracejit_runtime::primitives::{FAILED, Numbers};
use tracejit_runtime::{Runtime, Value};
use tracejit_tracer::ir::{CallKind, Ref};

extern "C" fn add(rt: &mut Runtime, a: Value, b: Value) -> Value {
    mixed::add(&mut rt.heap, a, b).unwrap_or(FAILED)
}

extern "C" fn subtract(rt: &mut Runtime, a: Value, b: Value) -> Value {
    mixed::sub(&mut rt.heap, a, b).unwrap_or(FAILED)
}

extern "C" fn multiply(rt: &mut Runtime, a: Value, b: Value) -> Value {
    mixed::mul(&mut rt.heap, a, b).unwrap_or(FAILED)
}

fn is_small(number: Value) -> bool {
    number.is_fixnum() || number.is_flonum()
}

impl Recorder<'_, '_> {
    /// Notes the types at this instruction, and tells whether they are not to be guessed.
    pub(super) fn has_mixed_types(&mut self, arguments: &[Traced]) -> bool {
        if arguments.iter().all(|&argument| self.knows_tag(argument)) {
            return false;
        }
        let types = arguments.iter().fold(0, |types, argument| types << TAG_BITS | argument.now.tag() as u8);
        let (code, profile) = (self.top().code, &mut self.known.profile);
        let (last, changes) = profile.number_types.entry((code, self.pc)).or_insert((types, 0));
        *changes = changes.saturating_add(u8::from(std::mem::replace(last, types) != types));
        if *changes > MAX_TYPE_CHANGES {
            profile.mixers.insert(code);
        }
        if !arguments.iter().all(|argument| is_small(argument.now)) {
            profile.tower_users.insert(code);
        }
        self.mixes_numbers()
    }

    pub(in crate::tracing::recorder) fn mixes_numbers(&self) -> bool {
        (self.is_thrifty || *self.policy() == GENERIC) && self.known.profile.mixers.contains(&self.top().code)
    }

    pub(super) fn mixed_rule(&mut self, id: Numbers, arguments: &[Traced], now: Value) -> Option<Ref> {
        let routines = [
            (Numbers::Add, "add", add as *const ()),
            (Numbers::Subtract, "subtract", subtract as *const ()),
            (Numbers::Multiply, "multiply", multiply as *const ()),
        ];
        let (_, name, routine) = routines.into_iter().find(|routine| routine.0 == id)?;
        let [a, b] = exactly(arguments).filter(|[a, b]| [a.now, b.now, now].into_iter().all(is_small))?;
        if self.known.profile.tower_users.contains(&self.top().code) {
            return None;
        }
        let given = [self.runtime_address()];
        let result = self.call_function(name, routine, CallKind::Pure, &given, &[a.ir, b.ir]);
        let has_failed = self.is(result, FAILED);
        self.check(has_failed, false);
        Some(result)
    }
}
