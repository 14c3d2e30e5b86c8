//! Variables that read as an import until they get a value of their own.
//!
//! Code is linked to the import's cell, and calls of a primitive are compiled in line, so inheriting costs nothing.
//! The variable's first definition or assignment links that code again. Each call in line then becomes a *detour*: it
//! moves the frame to a revision of its procedure, in which the call is a plain one.

use super::{Change, State};
use crate::code::{Fixed, GlobalCell, LoadedUnit, Status};
use tracejit_compiler::bytecode::GlobalId;
use tracejit_runtime::Value;

impl State {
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
        link.status.set(Status::Inheriting);
        self.heirs.add(unit, global);
        // It has a value from before the import, so its next assignment would not otherwise reach `set_global`.
        if link.own.is_bound() && !link.own.watched.replace(true) && link.own.is_stored_natively() {
            self.changes.push(Change::ImportReplacedVariable);
        }
    }

    /// What the program's own definition or assignment of `cell` does.
    pub(crate) fn set_global(&mut self, cell: Fixed<GlobalCell>, value: Value) {
        let status = if self.is_updating() { Status::DefinedUndoably } else { Status::Defined };
        for (unit, global) in self.heirs.take(cell) {
            unit.links[global as usize].status.set(status);
            self.relink(unit, global);
        }
        self.assign(cell, value);
    }

    /// Ends an update, after its globals have been committed or rolled back.
    pub(crate) fn settle_inheritances(&mut self, is_committed: bool) {
        for unit in self.units.iter().collect::<Vec<_>>() {
            for global in unit.bytecode.inherited.iter().map(|inherited| inherited.global) {
                let status = &unit.links[global as usize].status;
                if status.get() == Status::DefinedUndoably && is_committed {
                    status.set(Status::Defined);
                } else if status.get() == Status::DefinedUndoably {
                    self.inherit(unit, global);
                    self.relink(unit, global);
                }
            }
        }
    }

    fn relink(&mut self, unit: Fixed<LoadedUnit>, global: GlobalId) {
        unit.all_codes().filter(|code| code.uses(global)).for_each(|code| code.relink());
        self.changes.push(Change::Relinked(unit, global));
    }
}
