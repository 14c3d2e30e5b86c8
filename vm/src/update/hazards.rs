//! The calls that old code must not make after a reload. New code has been checked for them, but frames live on.

use crate::code::Code;
use crate::state::backtrace::Place;
use crate::state::{State, accepts};
use std::fmt;
use tracejit_compiler::Plan;
use tracejit_compiler::bytecode::{Callee, Global, Op, Pc};

pub(super) struct Hazard {
    global: Global,
    /// The parameters that it gets. Without, it is gone from a record type whose instances are converted.
    arity: Option<(usize, bool)>,
}

impl Hazard {
    /// Whether a call of `global` with so many arguments is right now, and will be wrong.
    pub fn spoils(&self, state: &State, global: &Global, count: usize) -> bool {
        let is_wrong = self.arity.is_none_or(|(required, rest)| count < required || (count > required && !rest));
        is_wrong
            && self.global == *global
            && state.globals.find(global).is_some_and(|cell| accepts(cell.value.get(), count))
    }
}

impl fmt::Display for Hazard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.arity {
            Some(_) => write!(f, "call `{}` with the wrong number of arguments", self.global.name),
            None => write!(f, "call `{}`, which its record type no longer has", self.global.name),
        }
    }
}

pub(super) fn hazards_of(state: &State, plan: &Plan) -> Vec<Hazard> {
    let code_of = |global: &Global| state.globals.find(global).and_then(|cell| Code::of(cell.value.get()));
    let arity_of = |global: &Global| code_of(global).map(|code| (code.procedure.required.into(), code.procedure.rest));
    let changed =
        plan.renewed.iter().filter(|renewal| renewal.arity.is_some() && renewal.arity != arity_of(&renewal.global));
    let is_of_record =
        |global: &&Global| !plan.replaced_types.is_empty() && code_of(global).is_some_and(|code| code.procedure.system);
    let gone = plan.removed.iter().filter(is_of_record).map(|global| Hazard { global: global.clone(), arity: None });
    changed.map(|renewal| Hazard { global: renewal.global.clone(), arity: renewal.arity }).chain(gone).collect()
}

/// One that a frame at `place` may yet run into.
pub(super) fn first_ahead<'a>(state: &State, (code, pc): Place, hazards: &'a [Hazard]) -> Option<&'a Hazard> {
    let ops = &code.procedure.code;
    let mut is_seen = vec![false; ops.len()];
    let is_waiting_at_call = matches!(ops[pc as usize], Op::Call { .. });
    let mut pending = vec![pc + Pc::from(is_waiting_at_call)];
    while let Some(pc) = pending.pop() {
        let Some(op) = ops.get(pc as usize).filter(|_| !std::mem::replace(&mut is_seen[pc as usize], true)) else {
            continue;
        };
        if let Op::Call { callee: Callee::Global(global), argc, .. }
        | Op::TailCall { callee: Callee::Global(global), argc, .. } = *op
            && let Some(hazard) =
                hazards.iter().find(|hazard| hazard.spoils(state, &code.unit.global(global).name, argc.into()))
        {
            return Some(hazard);
        }
        pending.extend(op.target().into_iter().chain(op.falls_through().then_some(pc + 1)));
    }
    None
}
