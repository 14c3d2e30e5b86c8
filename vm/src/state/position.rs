//! The current frame and the position in it: reading them, and moving them.

use super::{Handle, State};
use crate::code::{Code, Fixed, Site, StackPrimitive};
use crate::limits::SMALL_FRAME;
use tracejit_compiler::bytecode::{Op, Operand, Pc};
use tracejit_runtime::Value;

impl State {
    #[inline]
    pub fn set_position(&mut self, code: Fixed<Code>, pc: Pc) {
        code.prepare(&self.hotness);
        self.code = code;
        self.pc = pc;
    }

    /// The instruction at the position.
    #[inline]
    pub fn op<'unit>(&self) -> &'unit Op {
        &self.code.procedure.get().code[self.pc as usize]
    }

    /// The site at which the current frame can wait before the instruction at the position.
    pub fn site_here(&self) -> Fixed<Site> {
        self.code.site_before(self.pc, &self.hotness)
    }

    /// The value of an operand of the current frame.
    #[inline]
    pub fn operand(&self, operand: Operand) -> Value {
        self.fp.read(&self.code.unit, operand)
    }

    /// Runs a stack primitive, and carries the current frame's slots to their new place.
    pub fn move_frame(&mut self, primitive: StackPrimitive, argument: Value) -> Value {
        let size = usize::from(self.code.procedure.frame_size);
        let mut carry = |slots: &mut [Value]| {
            slots.copy_from_slice(self.stack.slots(self.fp, slots.len()));
            let moved = self.stack.apply(primitive, &mut self.rt.heap, self.fp, argument);
            self.fp = moved.fp;
            self.stack.slots(self.fp, slots.len()).copy_from_slice(slots);
            moved.value
        };
        if size <= SMALL_FRAME { carry(&mut [Value::FALSE; SMALL_FRAME]) } else { carry(&mut vec![Value::FALSE; size]) }
    }

    /// Lends an empty buffer to `work`.
    #[inline]
    pub fn with_buffer<T>(&mut self, work: impl FnOnce(&mut State, &mut Vec<Value>) -> T) -> T {
        let mut buffer = std::mem::take(&mut self.arguments);
        let result = work(self, &mut buffer);
        buffer.clear();
        self.arguments = buffer;
        result
    }

    /// Pops the current frame, and gives `value` to the one beneath. Returns the site at which that has waited.
    #[inline]
    pub fn return_value(&mut self, value: Value) -> Fixed<Site> {
        let (fp, site) = self.fp.pop();
        fp.receive(site, value);
        self.fp = fp;
        self.code = site.code;
        self.pc = site.resume_pc();
        site
    }

    /// Makes the current frame wait at the position, and returns it with those beneath it as far as the nearest
    /// prompt. The stack is then empty until [`State::resume`].
    pub fn suspend(&mut self) -> Handle {
        let above = self.fp.push(self.site_here());
        let moved = self.stack.detach(&mut self.rt.heap, above);
        self.fp = moved.fp;
        self.root(moved.value)
    }

    /// Replaces the stack and the position by what [`State::suspend`] returned.
    pub fn resume(&mut self, stack: Value) {
        self.fp = self.stack.resume(stack);
        self.return_value(Value::UNSPECIFIED);
    }
}
