//! Primitives. The common cases of common ones have a rule that emits IR; everything else is a call to the body.
//!
//! The interpreter runs a primitive first, so a rule knows that it succeeded and what it gave. A rule guards the case
//! that it sees, or declines it.

mod characters;
mod foreign;
mod lookups;
mod numbers;
mod pairs;
mod predicates;
mod records;
mod sequences;
mod stack;

use super::values::Traced;
use super::{Flow, OVERDRAWN, Recorder, abort};
use crate::code::{Code, CodeKind, Primitive, StackPrimitive};
use crate::state::State;
use tracejit_compiler::bytecode::{Callee, Op, Operand, Pc, PrimitiveId, Slot};
use tracejit_runtime::Value;
use tracejit_runtime::primitives::Effects;
use tracejit_tracer::PortKind;
use tracejit_tracer::ir::Ref;

/// What a primitive's use of its operands says about them.
pub(super) enum Operands {
    Numbers,
    /// A sequence and an index.
    Indexed,
    /// It tests a type, so any may come.
    AnyType,
    Other,
}

pub(super) fn operands_of(name: &str) -> Operands {
    match name {
        "+" | "-" | "*" | "/" | "=" | "<" | ">" | "<=" | ">=" | "zero?" | "positive?" | "negative?" | "odd?"
        | "even?" | "quotient" | "remainder" | "modulo" | "abs" | "min" | "max" | "square" | "sqrt" => {
            Operands::Numbers
        }
        "vector-ref" | "vector-set!" | "vector-length" | "string-ref" | "string-set!" | "string-length"
        | "bytevector-u8-ref" | "bytevector-u8-set!" => Operands::Indexed,
        _ if name.ends_with('?') || name == "not" => Operands::AnyType,
        _ => Operands::Other,
    }
}

/// Whether the instruction at the position neither collects nor moves frames.
pub(super) fn is_safe_to_run_ahead(state: &State) -> bool {
    let callee = match *state.op() {
        Op::Primitive { primitive, .. } | Op::Test { primitive, .. } => {
            return state.code.unit.primitives[primitive as usize].effects().is_some();
        }
        Op::Call { callee, .. } | Op::TailCall { callee, .. } => callee,
        _ => return true,
    };
    let callee = match callee {
        Callee::Slot(slot) => state.fp.get(slot),
        _ => state.code.unit.callee_cell(callee).map_or(Value::FALSE, |cell| cell.get().get()),
    };
    Code::of(callee).is_none_or(|code| match code.kind {
        CodeKind::Bytecode | CodeKind::CaseLambda => true,
        CodeKind::Primitive(primitive) => primitive.effects().is_some(),
        CodeKind::Apply | CodeKind::Host => false,
    })
}

#[derive(Clone, Copy)]
pub(super) struct Application<'a> {
    pub primitive: Primitive,
    pub arguments: &'a [Traced],
    /// A list of further arguments, from `apply`.
    pub others: Option<Traced>,
}

impl Recorder<'_, '_> {
    pub(super) fn primitive(&mut self, dst: Slot, primitive: PrimitiveId, operands: &[Operand]) -> Flow {
        let result = self.apply_to_operands(primitive, operands, |state| Some(state.fp.get(dst)))?;
        self.set(dst, result);
        self.poll_after(self.top().code.unit.primitives[primitive as usize]);
        Ok(())
    }

    pub(super) fn test(&mut self, primitive: PrimitiveId, operands: &[Operand], when: bool, target: Pc) -> Flow {
        let result = self.apply_to_operands(primitive, operands, |_| None)?;
        self.branch(result, when, target, None);
        self.poll_after(self.top().code.unit.primitives[primitive as usize]);
        Ok(())
    }

    /// A continuation can loop without passing a label.
    fn poll_after(&mut self, primitive: Primitive) {
        if matches!(primitive, Primitive::Stack(StackPrimitive::Resume | StackPrimitive::Underflow)) {
            self.poll(self.state.pc);
        }
    }

    fn apply_to_operands(
        &mut self,
        primitive: PrimitiveId,
        operands: &[Operand],
        result: impl FnOnce(&State) -> Option<Value>,
    ) -> Flow<Ref> {
        let arguments = self.operands(operands);
        match self.state.code.unit.primitives[primitive as usize] {
            Primitive::Stack(primitive) => self.stack_primitive(primitive, arguments.first().copied()),
            primitive => {
                if let ("eq?" | "eqv?" | "equal?", [Operand::Slot(_), Operand::Slot(_)]) = (primitive.name(), operands)
                {
                    let is_name = |value: &Traced| value.now.as_symbol().is_some() && self.is_constant(value.ir);
                    self.unrolling.names_compared += usize::from(arguments.iter().any(is_name));
                }
                let primitive = self.thawed(primitive, &arguments).unwrap_or(primitive);
                self.apply(Application { primitive, arguments: &arguments, others: None }, result)
            }
        }
    }

    /// Steps over an instruction that applies a primitive. `result` finds its value afterwards, unless it was only
    /// tested.
    pub(super) fn apply(
        &mut self,
        application: Application,
        result: impl FnOnce(&State) -> Option<Value>,
    ) -> Flow<Ref> {
        let Application { primitive, arguments, others } = application;
        let Some(effects) = primitive.effects() else { return self.leave(PortKind::Leave) };
        let name = primitive.name();
        let window = characters::has_window(name, arguments);
        self.step()?;
        if others.is_some() {
            return Ok(self.call_body(application, effects));
        }
        // Such a primitive gives the same again if there is room, and running it is simpler than working that out.
        let run_again = |state: &mut State| {
            let values: Vec<Value> = arguments.iter().map(|argument| argument.now).collect();
            let result = state.apply_primitive(primitive, &values).ok();
            state.rt.raised = None;
            result
        };
        let now = match result(self.state) {
            Some(now) => now,
            None if effects > Effects::Reads => Value::UNSPECIFIED,
            None => match run_again(self.state) {
                Some(now) => now,
                None => return abort(OVERDRAWN),
            },
        };
        let inline = self
            .fold(effects, arguments, now)
            .or_else(|| self.pair_rule(name, arguments))
            .or_else(|| self.lookup_rule(name, arguments))
            .or_else(|| self.number_rule(name, arguments, now))
            .or_else(|| self.predicate_rule(name, arguments))
            .or_else(|| self.sequence_rule(name, arguments))
            .or_else(|| self.record_rule(name, arguments))
            .or_else(|| self.character_rule(name, arguments))
            .or_else(|| window.then(|| self.port_rule(name, arguments))?);
        Ok(inline.unwrap_or_else(|| self.call_body(application, effects)))
    }

    /// The result itself, if constants decide it and it is not a new object.
    fn fold(&mut self, effects: Effects, arguments: &[Traced], now: Value) -> Option<Ref> {
        let is_settled = |argument: &Traced| match effects {
            Effects::Pure => self.is_constant(argument.ir),
            Effects::Reads => self.is_fixed(*argument) || (self.is_constant(argument.ir) && !argument.now.is_pointer()),
            Effects::External | Effects::Mutates => false,
        };
        let is_old = !now.is_pointer() || now.is_flonum() || self.is_literal(now);
        if !is_old || effects > Effects::Reads || !arguments.iter().all(is_settled) {
            return None;
        }
        arguments.iter().for_each(|argument| self.rely_on_meaning(argument.now));
        Some(self.folded(now))
    }
}
