//! The meaning of each instruction, read from the bytecode itself.
//!
//! The recorder steps through a program with this, and the fast loop falls back on it for every unusual case. All
//! errors arise here or in a primitive's body, so they are the same in every engine. An instruction that fails has
//! changed no live slot, and the position is still at it.

use super::Linkage;
use crate::code::{Fixed, LoadedUnit};
use crate::stack::Frame;
use crate::state::primitives::{Primitive, StackFunction};
use crate::state::{Halt, Vm};
use tracejit_compiler::bytecode::{Callee, GlobalId, Op, Operand, Pc, PrimitiveId, ProcedureId, Slot};
use tracejit_runtime::heap::Heap;
use tracejit_runtime::layout::Kind;
use tracejit_runtime::{Raised, Value};

/// How [`Vm::step`] ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Completed,
    /// The instruction raised an error or was interrupted. The position is at the entry of the procedure that deals
    /// with that.
    Diverted,
}

impl Vm {
    /// Runs the one instruction at the position, with no limit check, countdown or hint. Only a host function or a
    /// machine primitive can collect. A call leaves the position at the callee's `Entry`, and a detour only moves it.
    pub fn step(&mut self) -> Result<Step, Halt> {
        match self.execute() {
            Ok(()) => Ok(Step::Completed),
            Err(Raised) => self.divert().map(|()| Step::Diverted),
        }
    }

    /// The value of an operand of the current frame.
    #[inline]
    pub fn operand(&self, operand: Operand) -> Value {
        read(self.fp, &self.code.unit, operand)
    }

    fn execute(&mut self) -> Result<(), Raised> {
        if let Some((code, pc)) = self.code.detour(self.pc) {
            self.set_position(code, pc);
            return Ok(());
        }
        let fp = self.fp;
        match *self.op() {
            Op::Entry | Op::Loop | Op::Hint { .. } => {}
            Op::Move { dst, src } => fp.set(dst, self.operand(src)),
            Op::GetGlobal { dst, global } => fp.set(dst, self.bound_global(global)?),
            Op::SetGlobal { global, src } => {
                let cell = self.code.unit.global(global);
                if !self.heirs.exist_for(cell) {
                    self.bound_global(global)?;
                }
                self.set_global(cell, fp.get(src));
            }
            Op::DefineGlobal { global, src } => self.set_global(self.code.unit.global(global), fp.get(src)),
            Op::GetCaptured { dst, index } => fp.set(dst, fp.get(0).captured(index.into())),
            Op::MakeBox { dst, src } => {
                let content = self.operand(src);
                fp.set(dst, self.rt.heap.object(Kind::Box, &[content]));
            }
            Op::GetBox { dst, cell } => fp.set(dst, fp.get(cell).field(0)),
            Op::SetBox { cell, src } => self.rt.heap.set_field(fp.get(cell), 0, fp.get(src)),
            Op::CheckBound { src, name } if fp.get(src) == Value::UNBOUND => {
                let name = self.operand(Operand::Constant(name));
                return Err(self.rt.error("variable used before its definition", &[name]));
            }
            Op::CheckBound { .. } => {}
            Op::MakeClosure { dst, procedure, ref captures } => {
                fp.set(dst, make_closure(&mut self.rt.heap, fp, &self.code.unit, procedure, captures));
            }
            Op::PatchClosure { closure, index, src } => {
                self.rt.heap.set_field(fp.get(closure), 1 + usize::from(index), fp.get(src));
            }
            Op::Primitive { dst, primitive, ref args } => {
                let result = self.apply_to_operands(primitive, args)?;
                self.fp.set(dst, result);
            }
            Op::Test { primitive, ref args, when, target } => {
                let result = self.apply_to_operands(primitive, args)?;
                return self.jump_if(result.is_true() == when, target);
            }
            Op::Branch { src, when, target } => return self.jump_if(fp.get(src).is_true() == when, target),
            Op::Jump { target } => return self.jump_if(true, target),
            Op::Call { callee, base, argc, .. } => {
                let site = self.code.site_at(self.pc).expect("every call has a site");
                return self.call_with_slots(callee, base + 1, argc, Linkage::Call(site));
            }
            Op::TailCall { callee, first, argc } => return self.call_with_slots(callee, first, argc, Linkage::Tail),
            Op::Return { src } => {
                self.return_value(self.operand(src));
                return Ok(());
            }
            Op::Receive { src, first, count, rest } => self.receive(fp.get(src), first, count.into(), rest)?,
        }
        self.pc += 1;
        Ok(())
    }

    fn jump_if(&mut self, condition: bool, target: Pc) -> Result<(), Raised> {
        self.pc = if condition { target } else { self.pc + 1 };
        Ok(())
    }

    fn bound_global(&mut self, global: GlobalId) -> Result<Value, Raised> {
        let cell = self.code.unit.global(global);
        if cell.value.get() != Value::UNBOUND {
            return Ok(cell.value.get());
        }
        let name = self.rt.symbol(&cell.name.name);
        Err(self.rt.error("unbound variable", &[name]))
    }

    fn call_with_slots(&mut self, callee: Callee, first: Slot, count: u16, linkage: Linkage) -> Result<(), Raised> {
        let callee = match callee {
            Callee::Slot(slot) => self.fp.get(slot),
            Callee::Constant(constant) => self.operand(Operand::Constant(constant)),
            Callee::Global(global) => self.bound_global(global)?,
        };
        self.invoke(callee, self.fp.slots(first, count.into()), linkage)
    }

    fn apply_to_operands(&mut self, primitive: PrimitiveId, operands: &[Operand]) -> Result<Value, Raised> {
        let (fp, unit) = (self.fp, self.code.unit);
        self.with_buffer(|vm, arguments| {
            arguments.extend(operands.iter().map(|&operand| read(fp, &unit, operand)));
            vm.apply_primitive(unit.primitives[primitive as usize], arguments)
        })
    }

    pub(crate) fn apply_primitive(&mut self, primitive: Primitive, arguments: &[Value]) -> Result<Value, Raised> {
        match primitive {
            Primitive::Runtime(primitive) => (primitive.body)(&mut self.rt, arguments),
            Primitive::Machine(primitive) => {
                (primitive.body)(self, arguments).map_err(|fault| self.rt.fail(primitive.name, fault))
            }
            Primitive::Stack(primitive) => {
                Ok(self.move_frame(primitive.body, arguments.first().copied().unwrap_or(Value::FALSE)))
            }
        }
    }

    /// Runs a stack primitive, and carries the current frame's slots to their new place.
    pub(crate) fn move_frame(&mut self, primitive: StackFunction, argument: Value) -> Value {
        const SMALL_FRAME: usize = 16;
        let size = usize::from(self.code.procedure.frame_size);
        let mut carry = |slots: &mut [Value]| {
            slots.copy_from_slice(self.fp.slots(0, slots.len()));
            let moved = primitive(self, self.fp, argument);
            self.fp = moved.fp;
            self.fp.slots(0, slots.len()).copy_from_slice(slots);
            moved.value
        };
        if size <= SMALL_FRAME { carry(&mut [Value::FALSE; SMALL_FRAME]) } else { carry(&mut vec![Value::FALSE; size]) }
    }

    /// Lends an empty buffer to `work`.
    #[inline]
    pub(crate) fn with_buffer<T>(&mut self, work: impl FnOnce(&mut Vm, &mut Vec<Value>) -> T) -> T {
        let mut buffer = std::mem::take(&mut self.arguments);
        let result = work(self, &mut buffer);
        buffer.clear();
        self.arguments = buffer;
        result
    }

    fn receive(&mut self, result: Value, first: Slot, count: usize, rest: bool) -> Result<(), Raised> {
        let values = if result.is(Kind::Values) { result.elements() } else { std::slice::from_ref(&result) };
        if values.len() < count || (values.len() > count && !rest) {
            let expected = super::faults::counted((count, (!rest).then_some(count)), "value");
            return Err(self.rt.error(&format!("expected {expected}, got {}", values.len()), values));
        }
        self.spread(values, self.fp.above(first.into()), count, rest);
        Ok(())
    }

    /// Puts `count` of `values` in the slots from `to`, and with `rest` a list of the others in the next.
    #[inline]
    pub(super) fn spread(&mut self, values: &[Value], to: Frame, count: usize, rest: bool) {
        to.slots(0, count).copy_from_slice(&values[..count]);
        if rest {
            to.above(count).set(0, self.rt.heap.list(&values[count..]));
        }
    }
}

#[inline(always)]
pub(super) fn read(fp: Frame, unit: &LoadedUnit, operand: Operand) -> Value {
    match operand {
        Operand::Slot(slot) => fp.get(slot),
        Operand::Constant(constant) => unit.constants[constant as usize].get(),
    }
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
        captured.iter_mut().zip(captures).for_each(|(to, &operand)| *to = read(fp, unit, operand));
    })
}
