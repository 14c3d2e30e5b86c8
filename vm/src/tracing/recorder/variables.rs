//! Globals, boxes, closures and multiple values.

use super::values::Traced;
use super::{Flow, Recorder, abort};
use crate::code::{Code, Fixed, GlobalCell, LoadedUnit};
use crate::limits::{FEW_CLOSURES, VARYING_GLOBAL};
use crate::state::Change;
use crate::tracing::Feature;
use crate::tracing::aborts::AbortReason;
use crate::tracing::classes::{self, BOXES};
use tracejit_compiler::bytecode::{GlobalId, Op, Operand, ProcedureId, Slot};
use tracejit_runtime::Value;
use tracejit_runtime::layout::Kind;
use tracejit_tracer::ir::{Binary, Class, Field, Inst, Place, Ref};
use tracejit_tracer::{Dependency, GateKind};

/// Word 1 of a closure is its code.
const FIRST_CAPTURED: usize = 2;

impl Recorder<'_, '_> {
    fn global_place(&mut self, cell: Fixed<GlobalCell>) -> Place {
        let address = cell.value.as_ptr() as usize;
        Field::word(0, classes::global(address)).of(self.out.word(address as u64))
    }

    /// A global never becomes unbound again, so the trace need not check.
    pub(super) fn global(&mut self, global: GlobalId) -> Flow<Traced> {
        let cell = self.state.code.unit.global(global);
        let now = cell.value.get();
        if now == Value::UNBOUND {
            return abort(AbortReason::Unbound);
        }
        if cell.assignments.get() >= VARYING_GLOBAL || self.is_likely_to_change(global) {
            let place = self.global_place(cell);
            let loaded = Traced { ir: self.out.emit(Inst::Load(place)), now };
            self.out.name(loaded.ir, || cell.name.name.to_string());
            self.recognise_label(loaded);
            return Ok(loaded);
        }
        self.watch(cell);
        Ok(self.constant(now))
    }

    /// Where traces keep being dropped, a global is not taken for a constant if its unit has a `set!` of it.
    fn is_likely_to_change(&mut self, global: GlobalId) -> bool {
        let unit = self.state.code.unit;
        let assigned = || {
            let ops = unit.bytecode.procedures.iter().flat_map(|procedure| &procedure.code);
            ops.filter_map(|op| if let Op::SetGlobal { global, .. } = *op { Some(global) } else { None }).collect()
        };
        self.out.is_unsettled()
            && !self.policy().keeps_constants
            && self.assigned_globals.entry(unit).or_insert_with(assigned).contains(&global)
    }

    fn watch(&mut self, cell: Fixed<GlobalCell>) {
        cell.watched.set(true);
        self.out.depend_on(Dependency(cell.address()));
    }

    /// Makes the trace depend on the links of `unit`, and on its staying alive.
    pub(super) fn depend_on_unit(&mut self, unit: Fixed<LoadedUnit>) {
        self.known.units.insert(unit);
        self.out.depend_on(Dependency(unit.address()));
    }

    /// Makes the trace depend on any constant global that the instruction at the position reads, unrecorded.
    pub(super) fn watch_global_here(&mut self) {
        if !self.state.code.unit.bytecode.inherited.is_empty() {
            self.depend_on_unit(self.state.code.unit);
        }
        if let Some(global) = self.state.op().global_read()
            && let cell = self.state.code.unit.global(global)
            && cell.assignments.get() < VARYING_GLOBAL
        {
            self.watch(cell);
        }
    }

    /// The interpreter makes the first assignments, which it counts, and which may drop traces.
    pub(super) fn set_global(&mut self, global: GlobalId, src: Slot) -> Flow {
        let cell = self.state.code.unit.global(global);
        if cell.assignments.get() < VARYING_GLOBAL || cell.watched.get() {
            return if self.steps == 0 { abort(AbortReason::ConstantAssigned) } else { self.leave(GateKind::Guard) };
        }
        self.state.globals.always_scan(cell);
        let place = self.global_place(cell);
        let value = self.get(src);
        self.store_now_or_later(place, value, false);
        self.step()
    }

    pub(super) fn specialises(&self) -> bool {
        self.has(Feature::Specialize) && self.policy().target_guesses > 0
    }

    /// Makes `closure`, whose code is `code`, a constant if there are few like it. Tells whether it is one.
    pub(super) fn specialise(&mut self, closure: Traced, code: Fixed<Code>) -> bool {
        if self.is_constant(closure.ir) || self.out.is_fresh(closure.ir) || !self.specialises() {
            return self.is_constant(closure.ir);
        }
        let dependency = Dependency(code.closures_made.as_ptr() as usize);
        if code.closures_made.get() > FEW_CLOSURES {
            if self.known.profile.specialised.remove(&code) {
                self.state.changes.push(Change::TooManyClosures(code));
            }
            return false;
        }
        self.known.units.insert(code.unit);
        self.known.profile.specialised.insert(code);
        self.out.depend_on(dependency);
        self.guess_identity(closure);
        true
    }

    pub(super) fn captured(&mut self, closure: Traced, index: usize) -> Traced {
        self.immutable(closure, FIRST_CAPTURED + index)
    }

    pub(super) fn get_captured(&mut self, dst: Slot, index: u16) -> Flow {
        let closure = self.slot(0);
        self.specialise(closure, self.state.code.original);
        let value = self.captured(closure, index.into());
        self.unify(value);
        self.produce(dst, value.ir)
    }

    /// Traces do not count the closures that they make, and will make many.
    pub(super) fn closure(&mut self, code: Fixed<Code>, captured: &[Traced]) -> Ref {
        code.closures_made.set(code.closures_made.get().max(FEW_CLOSURES + 1));
        let fixed = [Kind::Procedure.header(1 + captured.len()), code.address() as u64];
        self.allocate(Kind::Procedure, &fixed, captured.iter().map(|value| value.ir))
    }

    pub(super) fn make_closure(&mut self, dst: Slot, procedure: ProcedureId, captures: &[Operand]) -> Flow {
        let captured = self.operands(captures);
        let closure = self.closure(Fixed::new(&self.state.code.unit.codes[procedure as usize]), &captured);
        self.produce(dst, closure)
    }

    pub(super) fn patch_closure(&mut self, closure: Slot, index: u16, src: Slot) -> Flow {
        let closure = self.slot(closure);
        let value = self.get(src);
        self.store(closure, closure.place(FIRST_CAPTURED + usize::from(index), Class::IMMUTABLE), value);
        self.step()
    }

    pub(super) fn make_box(&mut self, dst: Slot, src: Operand) -> Flow {
        let content = self.operand(src);
        let cell = self.object(Kind::Box, &[content.ir]);
        self.produce(dst, cell)
    }

    pub(super) fn get_box(&mut self, dst: Slot, cell: Slot) -> Flow {
        let cell = self.slot(cell);
        let content = self.mutable(cell, 1, BOXES);
        self.produce(dst, content.ir)
    }

    pub(super) fn set_box(&mut self, cell: Slot, src: Slot) -> Flow {
        let cell = self.slot(cell);
        let value = self.get(src);
        self.store(cell, cell.place(1, BOXES), value);
        self.step()
    }

    pub(super) fn check_bound(&mut self, src: Slot) -> Flow {
        let value = self.get(src);
        self.step()?;
        let is_unbound = self.is(value, Value::UNBOUND);
        self.check(is_unbound, false);
        Ok(())
    }

    /// The values that `result` stands for, after checking that they are as many as now.
    pub(super) fn spread_values(&mut self, result: Traced) -> Vec<Traced> {
        if !result.now.is(Kind::Values) {
            let is_several = self.is_kind(result, Kind::Values);
            self.check(is_several, false);
            return vec![result];
        }
        self.check_tag(result);
        let header = self.immutable(result, 0);
        let is_same = self.out.with_word(Binary::Eq, header.ir, header.now.bits());
        self.check(is_same, true);
        (0..result.now.length()).map(|index| self.immutable(result, 1 + index)).collect()
    }

    pub(super) fn receive(&mut self, src: Slot, first: Slot, count: u16, rest: bool) -> Flow {
        let result = self.slot(src);
        self.step()?;
        let values = self.spread_values(result);
        (first..first + count).zip(&values).for_each(|(slot, value)| self.set(slot, value.ir));
        if rest {
            let others = self.list(&values[count.into()..], None);
            self.set(first + count, others);
        }
        Ok(())
    }
}
