//! Variables, and the procedures that capture them.
//!
//! Closures are flat. A procedure reaches itself through slot 0, and one that captures nothing is a constant, as
//! is a group of procedures that refer only to each other.

use super::assembler::Assembler;
use super::{Context, Generator};
use crate::bytecode::{Constant, Op, Operand, Place, Position, Procedure, ProcedureId, Slot};
use crate::tree::{ExprId, Formals, VariableId};
use rustc_hash::FxHashSet;

impl Generator<'_> {
    pub(super) fn is_boxed(&self, variable: VariableId) -> bool {
        self.analysis.boxed[variable.index()]
    }

    /// The operand that holds the variable or its box, unless it is captured.
    pub(super) fn held(&self, variable: VariableId) -> Option<Operand> {
        match self.places[variable.index()] {
            Place::Slot(slot) => Some(Operand::Slot(slot)),
            Place::Constant(constant) => Some(Operand::Constant(constant)),
            Place::Captured(_) => None,
        }
    }

    /// The variable or its box, loaded into a new slot if it is captured.
    fn load(&mut self, variable: VariableId, at: Position) -> Operand {
        self.held(variable).unwrap_or_else(|| {
            self.load_into(variable, Context::Value(self.top), at);
            Operand::Slot(self.reserve(1, at))
        })
    }

    fn load_into(&mut self, variable: VariableId, context: Context, at: Position) {
        match self.places[variable.index()] {
            Place::Slot(slot) => self.deliver(Operand::Slot(slot), context, at),
            Place::Constant(constant) => self.deliver(Operand::Constant(constant), context, at),
            Place::Captured(index) => self.produce(|dst| Op::GetCaptured { dst, index }, context, at),
        }
    }

    /// The slot of an assigned variable or of its box.
    fn cell(&mut self, variable: VariableId, at: Position) -> Slot {
        self.load(variable, at).slot().expect("an assigned variable is never a constant")
    }

    pub(super) fn local(&mut self, variable: VariableId, context: Context, at: Position) {
        let declared = &self.tree[variable];
        if !declared.assigned {
            return self.load_into(variable, context, at);
        }
        let top = self.top;
        let mut value = self.cell(variable, at);
        if self.is_boxed(variable) {
            let dst = if declared.checked { top } else { Self::destination(context, top) };
            self.asm.emit(Op::GetBox { dst, cell: value }, at);
            value = dst;
        }
        if let Some(identifier) = declared.identifier.as_ref().filter(|_| declared.checked) {
            let name = self.constants.symbol(identifier.name());
            self.asm.emit(Op::CheckBound { src: value, name }, at);
        }
        self.deliver(Operand::Slot(value), context, at);
    }

    pub(super) fn assign(&mut self, variable: VariableId, value: ExprId, at: Position) {
        if self.is_boxed(variable) {
            let src = self.slot(value);
            let cell = self.cell(variable, at);
            self.asm.emit(Op::SetBox { cell, src }, at);
        } else {
            let slot = self.cell(variable, at);
            self.expression(value, Context::Value(slot));
        }
    }

    /// Brings a variable into scope. Safepoints list it if the user named it.
    fn declare(&mut self, variable: VariableId, place: Place, boxed: bool) {
        self.places[variable.index()] = place;
        let written = self.tree[variable].identifier.as_ref().filter(|name| name.origin().is_none() && !self.system);
        if let Some(name) = written {
            self.asm.declare(name.name().clone(), place, boxed);
        }
    }

    /// Binds a variable to `value`, which is in a slot of its own if the variable is assigned.
    fn bind(&mut self, variable: VariableId, value: Operand, at: Position) {
        let boxed = self.is_boxed(variable);
        match value {
            Operand::Slot(dst) => {
                if boxed {
                    self.asm.emit(Op::MakeBox { dst, src: value }, at);
                }
                self.declare(variable, Place::Slot(dst), boxed);
            }
            Operand::Constant(constant) => self.declare(variable, Place::Constant(constant), false),
        }
    }

    pub(super) fn bind_row(&mut self, variables: &[VariableId], first: Slot, at: Position) {
        (first..self.top).zip(variables).for_each(|(slot, &variable)| self.bind(variable, Operand::Slot(slot), at));
    }

    pub(super) fn bind_all(&mut self, bindings: &[(VariableId, ExprId)], at: Position) {
        let evaluate = |&(variable, value): &(VariableId, ExprId)| {
            if self.tree[variable].assigned { Operand::Slot(self.temporary(value)) } else { self.stable_operand(value) }
        };
        let values: Vec<Operand> = bindings.iter().map(evaluate).collect();
        bindings.iter().zip(values).for_each(|(&(variable, _), value)| self.bind(variable, value, at));
    }

    pub(super) fn receive(&mut self, formals: &Formals, values: ExprId, at: Position) {
        let first = self.top;
        let src = self.slot(values);
        self.top = first;
        self.reserve(formals.variables.len(), at);
        if self.failure.is_none() {
            self.asm.emit(Op::Receive { src, first, count: formals.required() as u16, rest: formals.rest }, at);
            self.bind_row(&formals.variables, first, at);
        }
    }

    /// Emits an `Entry` or `Loop` with `variables` in the slots from `first` to the top, and then binds them.
    fn header(&mut self, op: Op, variables: &[VariableId], first: Slot, name: Option<VariableId>, at: Position) {
        let outer = self.asm.scope;
        (first..self.top).zip(variables).for_each(|(slot, &variable)| self.declare(variable, Place::Slot(slot), false));
        let label = name.and_then(|name| self.tree[name].identifier.as_ref()).map(|name| name.name());
        let kept = if op == Op::Entry || label.is_some() { (first..self.top).collect() } else { Vec::new() };
        self.asm.safepoint(op, kept, label, at);
        self.asm.scope = outer;
        self.bind_row(variables, first, at);
    }

    pub(super) fn enter_loop(&mut self, name: VariableId, bindings: &[(VariableId, ExprId)], at: Position) {
        let first = self.top;
        let header = self.asm.label();
        let variables: Vec<_> = bindings.iter().map(|&(variable, _)| variable).collect();
        for &(_, value) in bindings {
            self.temporary(value);
        }
        self.targets.insert(name, (header, first));
        self.asm.place(header);
        self.header(Op::Loop, &variables, first, Some(name), at);
    }

    /// The variables that a closure of `lambda` holds, if it is the value of `itself`.
    pub(super) fn captures(&self, lambda: ExprId, itself: Option<VariableId>) -> Vec<VariableId> {
        let is_constant = |variable: &VariableId| matches!(self.places[variable.index()], Place::Constant(_));
        self.analysis.free[&lambda].iter().copied().filter(|free| Some(*free) != itself && !is_constant(free)).collect()
    }

    pub(super) fn reserve_procedure(&mut self) -> ProcedureId {
        self.procedures.push(Procedure::default());
        self.procedures.len() as ProcedureId - 1
    }

    pub(super) fn constant_closure(&mut self, lambda: ExprId) -> Operand {
        let procedure = self.reserve_procedure();
        self.procedure(procedure, lambda, &[], None);
        self.constant(Constant::Closure(procedure))
    }

    pub(super) fn closure(&mut self, lambda: ExprId, context: Context) {
        let captured = self.captures(lambda, None);
        let at = self.tree.position(lambda);
        if captured.is_empty() {
            let closure = self.constant_closure(lambda);
            return self.deliver(closure, context, at);
        }
        let procedure = self.reserve_procedure();
        self.procedure(procedure, lambda, &captured, None);
        let captures = captured.iter().map(|&variable| self.load(variable, at)).collect();
        self.produce(|dst| Op::MakeClosure { dst, procedure, captures }, context, at);
    }

    pub(super) fn bind_procedures(&mut self, group: &[(VariableId, ExprId)], at: Position) {
        let members: FxHashSet<VariableId> = group.iter().map(|&(variable, _)| variable).collect();
        let ids: Vec<ProcedureId> = group.iter().map(|_| self.reserve_procedure()).collect();
        if group.iter().all(|&(_, lambda)| self.captures(lambda, None).iter().all(|free| members.contains(free))) {
            for (&(variable, _), &id) in group.iter().zip(&ids) {
                let closure = self.constant(Constant::Closure(id));
                self.bind(variable, closure, at);
            }
            return group.iter().zip(ids).for_each(|(&(_, lambda), id)| self.procedure(id, lambda, &[], None));
        }
        let first = self.reserve(group.len(), at);
        self.bind_row(&group.iter().map(|&(variable, _)| variable).collect::<Vec<_>>(), first, at);
        let top = self.top;
        let placeholder = self.constant(Constant::Unspecified);
        let mut patches = Vec::new();
        for ((closure, &(variable, lambda)), procedure) in (first..top).zip(group).zip(ids) {
            let captured = self.captures(lambda, Some(variable));
            self.procedure(procedure, lambda, &captured, Some(variable));
            let capture = |(index, &free): (usize, &VariableId)| match self.held(free) {
                Some(Operand::Slot(src)) if (closure..top).contains(&src) => {
                    patches.push(Op::PatchClosure { closure, index: index as u16, src });
                    placeholder
                }
                _ => self.load(free, at),
            };
            let captures = captured.iter().enumerate().map(capture).collect();
            self.asm.emit(Op::MakeClosure { dst: closure, procedure, captures }, at);
            self.top = top;
        }
        patches.into_iter().for_each(|patch| self.asm.emit(patch, at));
    }

    /// Compiles `lambda` as the procedure `id`.
    pub(super) fn procedure(
        &mut self,
        id: ProcedureId,
        lambda: ExprId,
        captured: &[VariableId],
        itself: Option<VariableId>,
    ) {
        let at = self.tree.position(lambda);
        let free = &self.analysis.free[&lambda];
        let Some(lambda) = self.tree.as_lambda(lambda).filter(|_| self.fits(captured.len(), at)) else { return };
        let outer_places: Vec<Place> = free.iter().map(|variable| self.places[variable.index()]).collect();
        let outer_asm = std::mem::take(&mut self.asm);
        let outer_top = std::mem::replace(&mut self.top, 1);

        for (&variable, &place) in
            free.iter().zip(&outer_places).filter(|(_, place)| matches!(place, Place::Constant(_)))
        {
            self.declare(variable, place, false);
        }
        for (index, &variable) in (0..).zip(captured) {
            self.declare(variable, Place::Captured(index), self.is_boxed(variable));
        }
        if let Some(variable) = itself.filter(|variable| free.contains(variable)) {
            self.places[variable.index()] = Place::Slot(0);
        }
        self.reserve(lambda.formals.variables.len(), at);
        let shell = Procedure {
            name: lambda.name.as_deref().map(String::from),
            required: lambda.formals.required() as u16,
            rest: lambda.formals.rest,
            captured: captured.len() as u16,
            frame_size: self.top,
            elidable: lambda.elidable,
            system: self.system || lambda.generated,
            ..Procedure::default()
        };
        self.header(Op::Entry, &lambda.formals.variables, 1, None, at);
        self.expression(lambda.body, Context::Return);

        let asm = std::mem::replace(&mut self.asm, outer_asm);
        self.top = outer_top;
        free.iter().zip(outer_places).for_each(|(variable, place)| self.places[variable.index()] = place);
        self.install(id, asm, shell);
    }

    fn install(&mut self, id: ProcedureId, asm: Assembler, shell: Procedure) {
        if self.failure.is_some() {
            return;
        }
        self.procedures[id as usize] = asm.finish(shell);
    }
}
