//! The meaning of each instruction, read from the bytecode itself.
//!
//! The recorder steps through a program with this, and the fast loop falls back on it for every unusual case. All
//! errors arise here or in a primitive's body, so they are the same in every engine. An instruction that fails has
//! changed no live slot, and the position is still at it.

use super::calls::{invoke, spread};
use super::faults::counted;
use super::requests::{Destination, Incomplete, apply};
use super::{Linkage, Request, divert};
use crate::code::{Fixed, LoadedUnit};
use crate::stack::Frame;
use crate::state::{Halt, State};
use tracejit_compiler::bytecode::{Callee, GlobalId, Op, Operand, Pc, PrimitiveId, ProcedureId, Slot};
use tracejit_runtime::heap::Heap;
use tracejit_runtime::layout::Kind;
use tracejit_runtime::{Raised, Value};

/// How [`step`] ended.
pub enum Step {
    Completed,
    /// The instruction raised an error or was interrupted. The position is at the entry of the procedure that deals
    /// with that.
    Diverted,
    Requested(Box<Request>),
}

/// Runs the one instruction at the position, with no limit check, countdown or hint. A call leaves the position at
/// the callee's `Entry`, and a detour only moves it.
#[inline]
pub fn step(state: &mut State) -> Result<Step, Halt> {
    match execute(state) {
        Ok(()) => Ok(Step::Completed),
        Err(Incomplete::Raised) => divert(state).map(|()| Step::Diverted),
        Err(Incomplete::Requested(request)) => Ok(Step::Requested(request)),
    }
}

#[deny(clippy::wildcard_enum_match_arm)]
fn execute(state: &mut State) -> Result<(), Incomplete> {
    if let Some((code, pc)) = state.code.detour(state.pc) {
        state.set_position(code, pc);
        return Ok(());
    }
    let fp = state.fp;
    match *state.op() {
        Op::Entry | Op::Loop | Op::Hint { .. } => {}
        Op::Move { dst, src } => fp.set(dst, state.operand(src)),
        Op::GetGlobal { dst, global } => fp.set(dst, bound_global(state, global)?),
        Op::SetGlobal { global, src } => {
            let cell = state.code.unit.global(global);
            if !state.heirs.exist_for(cell) {
                bound_global(state, global)?;
            }
            state.set_global(cell, fp.get(src));
        }
        Op::DefineGlobal { global, src } => state.set_global(state.code.unit.global(global), fp.get(src)),
        Op::GetCaptured { dst, index } => fp.set(dst, fp.get(0).captured(index.into())),
        Op::MakeBox { dst, src } => {
            let content = state.operand(src);
            fp.set(dst, state.rt.heap.object(Kind::Box, &[content]));
        }
        Op::GetBox { dst, cell } => fp.set(dst, fp.get(cell).field(0)),
        Op::SetBox { cell, src } => state.rt.heap.set_field(fp.get(cell), 0, fp.get(src)),
        Op::CheckBound { src, name } if fp.get(src) == Value::UNBOUND => {
            let name = state.operand(Operand::Constant(name));
            return Err(state.rt.error("variable used before its definition", &[name]).into());
        }
        Op::CheckBound { .. } => {}
        Op::MakeClosure { dst, procedure, ref captures } => {
            fp.set(dst, make_closure(&mut state.rt.heap, fp, &state.code.unit, procedure, captures));
        }
        Op::PatchClosure { closure, index, src } => {
            state.rt.heap.set_field(fp.get(closure), 1 + usize::from(index), fp.get(src));
        }
        Op::Primitive { dst, primitive, ref args } => {
            return apply_to_operands(state, primitive, args, Destination::Slot(dst));
        }
        Op::Test { primitive, ref args, when, target } => {
            return apply_to_operands(state, primitive, args, Destination::Test { when, target });
        }
        Op::Branch { src, when, target } => return jump_if(state, fp.get(src).is_true() == when, target),
        Op::Jump { target } => return jump_if(state, true, target),
        Op::Call { callee, base, argc, .. } => {
            let site = state.code.site_at(state.pc).expect("every call has a site");
            return call_with_slots(state, callee, base + 1, argc, Linkage::Call(site));
        }
        Op::TailCall { callee, first, argc } => return call_with_slots(state, callee, first, argc, Linkage::Tail),
        Op::Return { src } => {
            state.return_value(state.operand(src));
            return Ok(());
        }
        Op::Receive { src, first, count, rest } => receive(state, fp.get(src), first, count.into(), rest)?,
    }
    state.pc += 1;
    Ok(())
}

fn jump_if(state: &mut State, condition: bool, target: Pc) -> Result<(), Incomplete> {
    state.pc = if condition { target } else { state.pc + 1 };
    Ok(())
}

fn bound_global(state: &mut State, global: GlobalId) -> Result<Value, Raised> {
    let cell = state.code.unit.global(global);
    if cell.value.get() != Value::UNBOUND {
        return Ok(cell.value.get());
    }
    let name = state.rt.symbol(&cell.name.name);
    Err(state.rt.error("unbound variable", &[name]))
}

fn call_with_slots(
    state: &mut State,
    callee: Callee,
    first: Slot,
    count: u16,
    linkage: Linkage,
) -> Result<(), Incomplete> {
    let callee = match callee {
        Callee::Slot(slot) => state.fp.get(slot),
        Callee::Constant(constant) => state.operand(Operand::Constant(constant)),
        Callee::Global(global) => bound_global(state, global)?,
    };
    let arguments = state.stack.slots(state.fp.above(first.into()), count.into());
    invoke(state, callee, arguments, linkage)
}

fn apply_to_operands(
    state: &mut State,
    primitive: PrimitiveId,
    operands: &[Operand],
    destination: Destination,
) -> Result<(), Incomplete> {
    let fp = state.fp;
    let unit = state.code.unit;
    state.with_buffer(|state, arguments| {
        arguments.extend(operands.iter().map(|&operand| fp.read(&unit, operand)));
        apply(state, unit.primitives[primitive as usize], arguments, destination)
    })
}

fn receive(state: &mut State, result: Value, first: Slot, count: usize, rest: bool) -> Result<(), Raised> {
    let values = if result.is(Kind::Values) { result.elements() } else { std::slice::from_ref(&result) };
    if values.len() < count || (values.len() > count && !rest) {
        let expected = counted((count, (!rest).then_some(count)), "value");
        return Err(state.rt.error(&format!("expected {expected}, got {}", values.len()), values));
    }
    spread(state, values, state.fp.above(first.into()), count, rest);
    Ok(())
}

#[inline]
pub(super) fn make_closure(
    heap: &mut Heap,
    fp: Frame,
    unit: &LoadedUnit,
    procedure: ProcedureId,
    captures: &[Operand],
) -> Value {
    let code = Fixed::new(&unit.codes[procedure as usize]);
    code.count_closure();
    heap.procedure_with(code.address(), captures.len(), |captured| {
        captured.iter_mut().zip(captures).for_each(|(to, &operand)| *to = fp.read(unit, operand));
    })
}
