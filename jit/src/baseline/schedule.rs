//! The order of a trace's instructions, with its barriers written out, and how long each value is needed.
//!
//! A comparison is made where it is tested, so that its outcome stays in the flags. A peeled loop is cut off: the
//! trace jumps to its own gate instead, and is counted each time round.

use tracejit_tracer::ir::{Binary, Constant, End, GateId, Inst, Place, Ref, Trace};

#[derive(Clone, Copy)]
pub enum Step {
    Inst(Ref),
    /// The guards up to the next `Join` go there, and need these values in registers.
    Barrier(Place, Ref),
    Join,
}

/// What a condition asks.
#[derive(Clone, Copy)]
pub enum Test {
    Compare(Binary, Ref, Ref),
    /// Whether the value has these bits under this mask.
    Bits(Ref, u64, u64),
    IsSet(Ref),
}

/// The last steps that need a value, counting from 1.
#[derive(Clone, Copy, Default)]
pub struct Uses {
    pub last: u32,
    /// Not counting exits, which can take it from anywhere.
    pub last_operand: u32,
}

pub struct Schedule<'a> {
    pub trace: &'a Trace,
    /// The copies of the barrier, whose results are numbered after those of the trace.
    added: Vec<Inst>,
    pub steps: Vec<Step>,
    /// Where the trace ends, and with which arguments.
    pub jump: (GateId, Vec<Ref>),
    pub uses: Vec<Uses>,
}

impl<'a> Schedule<'a> {
    pub fn new(trace: &'a Trace, barrier: &Trace) -> Schedule<'a> {
        let end = trace.exit(trace.end.exit());
        let length = trace.insts.iter().position(|inst| *inst == Inst::Loop).unwrap_or(trace.insts.len());
        let phis = trace.insts[length..].iter().filter(|inst| matches!(inst, Inst::Phi(_)));
        let args = if length < trace.insts.len() { phis.flat_map(Inst::operands).collect() } else { end.args.clone() };
        let steps = Vec::with_capacity(length);
        let mut schedule = Schedule { trace, added: Vec::new(), steps, jump: (end.gate, args), uses: Vec::new() };
        for (index, inst) in (0..).zip(&trace.insts[..length]) {
            if let Inst::Store { place, value, barrier: true } = *inst {
                schedule.add_barrier(barrier, place, value);
            }
            if !matches!(inst, Inst::Param(_) | Inst::Constant(_)) {
                schedule.steps.push(Step::Inst(Ref(index)));
            }
        }
        schedule.find_uses();
        schedule
    }

    pub fn inst(&self, value: Ref) -> &Inst {
        self.trace.insts.get(value.index()).unwrap_or_else(|| &self.added[value.index() - self.trace.insts.len()])
    }

    pub fn is_in_barrier(&self, value: Ref) -> bool {
        value.index() >= self.trace.insts.len()
    }

    pub fn as_word(&self, value: Ref) -> Option<u64> {
        if let Inst::Constant(Constant::Word(word)) = self.inst(value) { Some(*word) } else { None }
    }

    fn add(&mut self, inst: Inst) -> Ref {
        let value = Ref((self.trace.insts.len() + self.added.len()) as u32);
        if !matches!(inst, Inst::Constant(_)) {
            self.steps.push(Step::Inst(value));
        }
        self.added.push(inst);
        value
    }

    /// The address of the place is worked out only once it is needed.
    fn add_barrier(&mut self, barrier: &Trace, place: Place, value: Ref) {
        self.steps.push(Step::Barrier(place, value));
        let mut copies = vec![Some(place.base), None, Some(value)];
        for mut inst in barrier.insts[copies.len()..].iter().cloned() {
            inst.visit_operands(|operand| {
                *operand = *copies[operand.index()].get_or_insert_with(|| self.address(place))
            });
            copies.push(Some(self.add(inst)));
        }
        self.steps.push(Step::Join);
    }

    fn address(&mut self, place: Place) -> Ref {
        let offset = self.add(Inst::Constant(Constant::Word(i64::from(place.field.offset) as u64)));
        let parts = place.index.into_iter().chain([offset]);
        parts.fold(place.base, |sum, part| self.add(Inst::Binary(Binary::Add, sum, part)))
    }

    pub fn test(&self, condition: Ref) -> Test {
        match *self.inst(condition) {
            Inst::Binary(Binary::Eq, masked, bits)
                if let Inst::Binary(Binary::And, whole, mask) = *self.inst(masked)
                    && let (Some(mask), Some(bits)) = (self.as_word(mask), self.as_word(bits))
                    && bits & !mask == 0 =>
            {
                Test::Bits(whole, mask, bits)
            }
            Inst::Binary(op, a, b) if op.is_comparison() => Test::Compare(op, a, b),
            _ => Test::IsSet(condition),
        }
    }

    /// Calls `visit` on each value that `step` computes with.
    pub fn visit_operands(&self, step: Step, mut visit: impl FnMut(Ref)) {
        let condition = match step {
            Step::Inst(value) => match *self.inst(value) {
                Inst::Guard { condition, .. } => condition,
                Inst::Binary(op, ..) if op.is_comparison() => value,
                Inst::Select(condition, a, b) => {
                    visit(a);
                    visit(b);
                    condition
                }
                ref inst => return inst.operands().for_each(visit),
            },
            Step::Barrier(place, value) => return [place.base, value].into_iter().chain(place.index).for_each(visit),
            Step::Join => return,
        };
        match self.test(condition) {
            Test::Compare(_, a, b) => [a, b].into_iter().for_each(visit),
            Test::Bits(a, ..) | Test::IsSet(a) => visit(a),
        }
    }

    /// The arguments of the exit that `step` may take.
    pub fn passed(&self, step: Step) -> &'a [Ref] {
        match step {
            Step::Inst(value) if !self.is_in_barrier(value) => {
                self.inst(value).exit().map_or(&[], |exit| &self.trace.exit(exit).args)
            }
            _ => &[],
        }
    }

    /// Steps that nothing needs count as no use.
    fn find_uses(&mut self) {
        let mut uses = vec![Uses::default(); self.trace.insts.len() + self.added.len()];

        let end = self.steps.len() as u32 + 1;
        self.jump.1.iter().chain(&self.trace.end.operands()).for_each(|value| uses[value.index()].last = end);
        if let End::Indirect { cell, .. } = self.trace.end {
            uses[cell.index()].last_operand = end;
        }
        for (position, step) in (1..end).zip(&self.steps).rev() {
            if let Step::Inst(value) = *step
                && uses[value.index()].last == 0
                && self.is_optional(value)
            {
                continue;
            }
            self.visit_operands(*step, |value| {
                let Uses { last, last_operand } = &mut uses[value.index()];
                (*last, *last_operand) = (position.max(*last), position.max(*last_operand));
            });
            for value in self.passed(*step) {
                uses[value.index()].last = position.max(uses[value.index()].last);
            }
        }
        self.uses = uses;
    }

    fn is_optional(&self, value: Ref) -> bool {
        let effects = self.inst(value).effects();
        effects.are_idempotent() && !effects.may_exit
    }

    /// Whether the step for `value` is to be left out.
    pub fn is_unneeded(&self, value: Ref) -> bool {
        self.uses[value.index()].last == 0 && self.is_optional(value)
    }
}
