//! Which cell each global of a unit stands for: its own, or that of an import which it inherits.

use super::{Fixed, GlobalCell, LoadedUnit};
use rustc_hash::FxHashMap;
use std::cell::Cell;
use tracejit_compiler::bytecode::GlobalId;

/// What an entry of a unit's globals stands for.
pub struct Link {
    pub own: Fixed<GlobalCell>,
    /// The same as `own` if nothing is inherited.
    pub import: Fixed<GlobalCell>,
    pub status: Cell<Status>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Inheriting,
    /// By the update that is running.
    DefinedUndoably,
    Defined,
}

impl Link {
    pub fn to(own: Fixed<GlobalCell>) -> Link {
        Link { own, import: own, status: Cell::new(Status::Defined) }
    }

    #[inline]
    pub fn cell(&self) -> Fixed<GlobalCell> {
        if self.is_inheriting() { self.import } else { self.own }
    }

    pub fn is_inheriting(&self) -> bool {
        self.status.get() == Status::Inheriting
    }
}

/// For each variable that inherits an import, the entries that read the import in its place.
#[derive(Default)]
pub struct Heirs(FxHashMap<Fixed<GlobalCell>, Vec<(Fixed<LoadedUnit>, GlobalId)>>);

impl Heirs {
    pub fn exist_for(&self, own: Fixed<GlobalCell>) -> bool {
        self.0.contains_key(&own)
    }

    pub fn add(&mut self, unit: Fixed<LoadedUnit>, global: GlobalId) {
        self.0.entry(unit.links[global as usize].own).or_default().push((unit, global));
    }

    pub fn take(&mut self, own: Fixed<GlobalCell>) -> Vec<(Fixed<LoadedUnit>, GlobalId)> {
        self.0.remove(&own).unwrap_or_default()
    }

    /// Forgets the units that the major collection has not reached.
    pub fn sweep(&mut self) {
        self.0.values_mut().for_each(|heirs| heirs.retain(|(unit, _)| unit.is_reached()));
        self.0.retain(|_, heirs| !heirs.is_empty());
    }
}
