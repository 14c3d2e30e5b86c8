//! Variables that read as an import until they get a value of their own.
//!
//! Code is linked to the import's cell, and calls of a primitive are compiled in line, so inheriting costs nothing.
//! The variable's first definition or assignment links that code again. Each call in line then becomes a *detour*: it
//! moves the frame to a revision of its procedure, in which the call is a plain one.

use crate::code::Code;
use crate::globals::GlobalCell;
use crate::units::LoadedUnit;
use crate::{Fixed, Vm};
use rustc_hash::FxHashMap;
use std::cell::Cell;
use tracejit_compiler::bytecode::{GlobalId, Pc};
use tracejit_runtime::Value;
use tracejit_tracer::Dependency;

/// What an entry of a unit's globals stands for.
pub(crate) struct Link {
    pub own: Fixed<GlobalCell>,
    /// The same as `own` if nothing is inherited.
    pub import: Fixed<GlobalCell>,
    state: Cell<State>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Inheriting,
    /// By the update that is running.
    DefinedUndoably,
    Defined,
}

impl Link {
    pub fn to(own: Fixed<GlobalCell>) -> Link {
        Link { own, import: own, state: Cell::new(State::Defined) }
    }

    #[inline]
    pub fn cell(&self) -> Fixed<GlobalCell> {
        if self.is_inheriting() { self.import } else { self.own }
    }

    pub fn is_inheriting(&self) -> bool {
        self.state.get() == State::Inheriting
    }
}

/// For each variable that inherits an import, the entries that read the import in its place.
#[derive(Default)]
pub(crate) struct Heirs(FxHashMap<Fixed<GlobalCell>, Vec<(Fixed<LoadedUnit>, GlobalId)>>);

impl Heirs {
    pub fn exist_for(&self, own: Fixed<GlobalCell>) -> bool {
        self.0.contains_key(&own)
    }

    /// Forgets the units that the major collection has not reached.
    pub fn sweep(&mut self) {
        self.0.values_mut().for_each(|heirs| heirs.retain(|(unit, _)| unit.is_reached()));
        self.0.retain(|_, heirs| !heirs.is_empty());
    }
}

impl Vm {
    /// Lets the entries of a new `unit` inherit, if their variables have no values of their own.
    pub(crate) fn begin_inheritances(&mut self, unit: Fixed<LoadedUnit>) {
        for inherited in &unit.bytecode.inherited {
            if inherited.is_new || !unit.links[inherited.global as usize].own.is_bound() {
                self.inherit(unit, inherited.global);
            }
        }
    }

    fn inherit(&mut self, unit: Fixed<LoadedUnit>, global: GlobalId) {
        let link = &unit.links[global as usize];
        link.state.set(State::Inheriting);
        self.heirs.0.entry(link.own).or_default().push((unit, global));
        // It has a value from before the import, so its next assignment would not otherwise reach `set_global`.
        if link.own.is_bound() && !link.own.watched.replace(true) && link.own.is_stored_natively() {
            self.drop_traces("an import replaced a variable");
        }
    }

    /// What the program's own definition or assignment of `cell` does.
    pub(crate) fn set_global(&mut self, cell: Fixed<GlobalCell>, value: Value) {
        let state = if self.updates.is_running() { State::DefinedUndoably } else { State::Defined };
        for (unit, global) in self.heirs.0.remove(&cell).unwrap_or_default() {
            unit.links[global as usize].state.set(state);
            self.relink(unit, global);
        }
        self.assign(cell, value);
    }

    /// Ends an update, after its globals have been committed or rolled back.
    pub(crate) fn settle_inheritances(&mut self, is_committed: bool) {
        for unit in self.units.iter().collect::<Vec<_>>() {
            for global in unit.bytecode.inherited.iter().map(|inherited| inherited.global) {
                let state = &unit.links[global as usize].state;
                if state.get() == State::DefinedUndoably && is_committed {
                    state.set(State::Defined);
                } else if state.get() == State::DefinedUndoably {
                    self.inherit(unit, global);
                    self.relink(unit, global);
                }
            }
        }
    }

    fn relink(&mut self, unit: Fixed<LoadedUnit>, global: GlobalId) {
        unit.all_codes().filter(|code| code.uses(global)).for_each(|code| code.relink());
        if self.tracing.units.contains(&unit) {
            let reason = format!("{} was redefined", unit.global(global).name.name);
            self.tracing.change(Dependency(unit.address()), reason);
        }
    }

    /// Where the frame goes on instead, if the instruction at the position begins a detour.
    #[inline]
    pub(crate) fn detour(&self) -> Option<(Fixed<Code>, Pc)> {
        self.code.detour(self.pc)
    }
}
