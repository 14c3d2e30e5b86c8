//! `(tracejit hints)`.
//!
//! An interpreter may annotate only its guest's loops, or every instruction. So a trace passes through guest labels,
//! and ends at one only if that is known to be a loop, or if the trace is a side path and another has been there.

use super::values::Traced;
use super::{Flow, Recorder, Stop, abort};
use crate::code::{Code, CodeKind};
use crate::limits::{LONG_GUEST_TRACE, MAX_ELIDED_STEPS, MAX_PROMOTIONS, MAX_SPLITS};
use crate::state::State;
use crate::tracing::aborts::AbortReason;
use crate::tracing::guests::{self, Annotation};
use crate::tracing::knowledge::Knowledge;
use crate::tracing::point::{Context, Point, Stage};
use crate::tracing::policy::GUEST;
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;
use tracejit_compiler::bytecode::{Callee, Hint, Op, Operand, Slot};
use tracejit_runtime::Value;
use tracejit_tracer::ir::{Binary, CallKind, Function, Inst, MAX_CALL_ARGS, Unary};
use tracejit_tracer::{Cell, Dependency, GateKind, Keep, Label};

/// How many values a label may have for a trace to look it up. The other arguments are the table, the annotation and the
/// count.
const MAX_LOOKED_UP: usize = MAX_CALL_ARGS - 3;

static NO_CELL: Cell = Cell { native: 0, countdown: 0, gate: Cell::NO_GATE };

/// The cell of the trace at a guest label.
extern "C" fn find_guest_label(
    known: &Knowledge,
    annotation: usize,
    count: usize,
    a: Value,
    b: Value,
    c: Value,
) -> usize {
    let hash = guests::hash(Dependency(annotation), &[a, b, c][..count], |value| known.objects.find(value));
    let entry = hash.and_then(|hash| known.guests.labels.get(&hash)?.entry);
    entry.map_or(&raw const NO_CELL as usize, |(_, cell)| cell)
}

impl Recorder<'_, '_> {
    pub(super) fn hint(&mut self, hint: Hint, args: &[Operand]) -> Flow {
        match hint {
            Hint::CanStartLoop => self.can_start_loop(args)?,
            Hint::CanCloseLoop => self.can_close_loop(args)?,
            Hint::SplitsControlFlow => self.split(),
            Hint::MergesControlFlow if !self.context.splits.is_empty() => {
                self.join(Stage::Head, Keep::Constants)?;
                self.context.splits.pop();
            }
            Hint::MergesControlFlow => {}
            Hint::Promote if self.misses() < MAX_PROMOTIONS => self.promote(args),
            Hint::Promote => self.explain(|| "not promoted: the expression has too many values".to_owned()),
        }
        self.step()
    }

    fn promote(&mut self, operands: &[Operand]) {
        for slot in operands.iter().filter_map(|operand| operand.slot()) {
            let value = self.slot(slot);
            if let Some(real) = self.unbox(value) {
                let bits = Traced { ir: self.out.emit(Inst::Unary(Unary::Bits, real)), now: value.now };
                let is_same = self.out.with_word(Binary::Eq, bits.ir, value.now.word(1));
                self.guess(is_same, true);
                let constant = self.folded(value.now);
                self.replace(slot, constant);
            } else if !self.out.is_fresh(value.ir) {
                self.guess_identity(value);
            }
        }
    }

    /// A split is known by its place and by the constants there, which say where the guest is.
    fn split(&mut self) {
        let (point, values) = self.point_and_values(Stage::Running, self.pc);
        let constants: Vec<_> = values.iter().filter_map(|&value| self.out.as_constant(value)).collect();
        if self.context.splits.len() == MAX_SPLITS {
            self.context.splits.remove(0);
        }
        self.context.splits.push(FxBuildHasher.hash_one((point.code(), self.pc, constants)));
    }

    fn annotation(&self) -> Annotation {
        Annotation { code: self.top().code, pc: self.pc }
    }

    pub(super) fn begin_guest_label(&mut self) {
        let label = std::mem::take(&mut self.context.key);
        self.unrolling.reach_label(label);
        self.out.depend_on(self.annotation().dependency());
        let caller = self.state.fp.return_address().code;
        self.known.units.insert(caller.unit);
        self.known.profile.dispatchers.insert(caller);
        self.poll(self.pc);
    }

    fn can_start_loop(&mut self, operands: &[Operand]) -> Flow {
        let annotation = self.annotation();
        if self.known.guests.is_ignored(annotation) {
            return Ok(());
        }
        self.out.depend_on(annotation.dependency());
        let values = self.operands(operands);
        if !values.iter().all(|value| self.is_constant(value.ir)) {
            let is_new_object = values.iter().any(|value| self.out.is_fresh(value.ir) && !value.now.is_flonum());
            if !self.policy().promotes || is_new_object || self.misses() >= MAX_PROMOTIONS {
                return self.look_up_label(&values);
            }
            self.promote(operands);
        }
        let values: Vec<Value> = values.iter().map(|value| value.now).collect();
        let (key, label) = self.known.guests.label(annotation, &values, &mut self.known.objects);
        label.is_loop |= self.unrolling.labels.contains(&key);
        let is_side_path = self.out.kind() != GateKind::Label && self.frames.len() <= self.lowest_depth;
        let joins = std::mem::replace(&mut label.is_covered, true) && is_side_path;
        if self.start.is_guest_entry() || label.is_loop || joins || self.out.length() > LONG_GUEST_TRACE {
            self.known.name_guest_label(&self.state.rt, key, &values);
            return self.jump_to_guest_label(key, operands);
        }
        self.unrolling.reach_label(key);
        self.context.policy = &GUEST;
        Ok(())
    }

    fn jump_to_guest_label(&mut self, key: u64, operands: &[Operand]) -> Flow {
        let slots = self.live_slots(self.frames.len() - 1, self.pc);
        let mut values: Vec<_> = slots.iter().map(|&slot| self.get(slot)).collect();
        values.insert(0, self.flush());
        let level = |slot: &Slot| if operands.contains(&Operand::Slot(*slot)) { Keep::Key } else { Keep::Constants };
        let keep = [Keep::Unboxed].into_iter().chain(slots.iter().map(level)).collect();
        let mut point = Point::flat(self.top().code, self.pc, Stage::Head, slots);
        point.context = Context::at_guest_label(key);
        Err(Stop::Ended(self.out.jump(Label { point, kind: GateKind::Label, keep, memory: Keep::Constants }, &values)))
    }

    /// Ends the trace with a jump to whichever label `values` name when it runs. The interpreter counts the others.
    fn look_up_label(&mut self, values: &[Traced]) -> Flow {
        let annotation = self.annotation();
        let first = self.annotation().first_fetch();
        let slots = self.live_slots(self.frames.len() - 1, first);
        if values.len() > MAX_LOOKED_UP {
            let exit = self.snapshot(GateKind::Leave, Stage::Counting, self.pc, 0);
            return Err(Stop::Ended(self.out.leave(exit)));
        }
        let given = [&raw const *self.known as u64, annotation.dependency().0 as u64, values.len() as u64];
        let mut args: Vec<_> = given.iter().map(|&word| self.out.word(word)).collect();
        args.extend(values.iter().map(|value| value.ir));
        args.resize(MAX_CALL_ARGS, args[2]);
        let function = Function {
            name: "find-guest-label".into(),
            address: find_guest_label as *const () as usize,
            kind: CallKind::Reads,
        };
        let cell = self.out.emit(Inst::Call(function.into(), args.into()));
        let mut passed: Vec<_> = slots.iter().map(|&slot| self.get(slot)).collect();
        passed.insert(0, self.flush());
        self.jump_indirectly(cell, Point::flat(annotation.code, first, Stage::Counting, slots), passed)
    }

    /// Ends the trace that started with these labels. What follows gets a trace of its own.
    fn can_close_loop(&mut self, operands: &[Operand]) -> Flow {
        let values: Vec<Value> = operands.iter().map(|&operand| self.state.operand(operand)).collect();
        let start = Annotation { code: self.start.code(), pc: self.start.pc }.dependency();
        let key = guests::hash(start, &values, |value| self.known.objects.find(value));
        if self.frames.len() == 1 && self.start.stage == Stage::Head && key == Some(self.start.context.key) {
            return self.merge(Stage::Head, Keep::Key);
        }
        Ok(())
    }

    /// At the entry of an elidable procedure: if its arguments are constants, runs it unrecorded and returns its
    /// result.
    pub(super) fn elide(&mut self) -> Flow<bool> {
        let code = self.state.code;
        let frame = self.state.fp;
        let return_address = self.state.fp.return_address();
        let slots = self.live_slots(self.frames.len() - 1, 0);
        if !slots.iter().all(|&slot| self.top().held(slot).is_some_and(|value| self.is_constant(value))) {
            if self.policy().keeps_constants {
                self.explain(|| "not folded: an argument of this elidable procedure is not a constant".to_owned());
            }
            return Ok(false);
        }
        slots.iter().for_each(|&slot| self.rely_on_meaning(frame.get(slot)));
        if self.known.stress.is_some() {
            self.top_mut().is_checked = true;
            return Ok(false);
        }
        if self.known.profile.not_elided.contains(&code) {
            return Ok(false);
        }
        for _ in 0..MAX_ELIDED_STEPS {
            if self.state.rt.heap.is_overdrawn() {
                return abort(AbortReason::Overdrawn);
            }
            if !is_safe_to_run_ahead(self.state) {
                break;
            }
            self.watch_global_here();
            self.step()?;
            if self.state.fp < frame {
                let result = self.folded(self.state.fp.above(return_address.dst as usize).get(0));
                return self.finish_return(result, return_address).map(|()| true);
            }
        }
        self.known.profile.not_elided.insert(code);
        abort(AbortReason::NotElidable)
    }

    /// Under stress, the call was recorded like any other, and has to give the same result each time.
    pub(super) fn check_elided(&mut self, result: Traced) {
        if !result.now.is_pointer() {
            self.rely_on_meaning(result.now);
            let is_same = self.is(result.ir, result.now);
            self.guard(is_same, true, |this| this.snapshot(GateKind::Leave, Stage::Impure, this.pc, 0));
        }
    }
}

/// Whether the instruction at the position neither collects nor moves frames.
fn is_safe_to_run_ahead(state: &State) -> bool {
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
