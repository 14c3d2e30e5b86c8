//! The globals as they were when a transaction began. Comparing with a snapshot keeps any log out of assignments.

use crate::code::{Fixed, GlobalCell};
use crate::state::State;
use rustc_hash::FxHashMap;
use tracejit_compiler::bytecode::Global;
use tracejit_runtime::Value;

pub(super) struct Snapshot {
    /// For each bound global, the index of its value among those that the heap keeps, and its count of assignments.
    cells: FxHashMap<Fixed<GlobalCell>, (usize, u32)>,
}

/// A global that was defined or assigned in the transaction, with what it had before.
pub(super) struct Rebinding {
    pub cell: Fixed<GlobalCell>,
    pub former: Value,
    pub assignments: u32,
}

/// The name of a library's variable follows that of the library.
pub(super) fn qualified(global: &Global) -> String {
    format!("{} {}", global.owner, global.name).trim_start().to_string()
}

impl Snapshot {
    /// Opens the heap's transaction. The values that it keeps start with `kept`.
    pub fn begin_transaction(state: &mut State, mut kept: Vec<Value>) -> Snapshot {
        let bound = state.globals.iter().filter(|cell| cell.value.get() != Value::UNBOUND);
        let note = |cell: Fixed<GlobalCell>| {
            kept.push(cell.value.get());
            (cell, (kept.len() - 1, cell.assignments.get()))
        };
        let cells = bound.map(note).collect();
        state.rt.heap.begin_transaction(kept);
        Snapshot { cells }
    }

    fn compare(&self, state: &State) -> Vec<Rebinding> {
        let change = |cell: Fixed<GlobalCell>| {
            let noted = self.cells.get(&cell).map(|&(index, assignments)| (state.rt.heap.kept()[index], assignments));
            let (value, assignments) = noted.unwrap_or((Value::UNBOUND, 0));
            let is_same = (value, assignments) == (cell.value.get(), cell.assignments.get());
            (!is_same).then_some(Rebinding { cell, former: value, assignments })
        };
        state.globals.iter().filter_map(change).collect()
    }

    /// Those of the variables that the user has named.
    pub fn rebindings(&self, state: &State) -> Vec<Rebinding> {
        let mut all = self.compare(state);
        all.retain(|Rebinding { cell, .. }| cell.name.serial == 0 && !state.compiler.is_system(&cell.name.owner));
        all
    }

    /// An update does not count as an assignment, so traces fold the new value as they did the old.
    pub fn commit(self, state: &mut State) {
        self.compare(state).iter().for_each(|change| change.cell.assignments.set(change.assignments.max(1)));
        state.rt.heap.commit();
    }

    pub fn roll_back(self, state: &mut State) {
        for Rebinding { cell, former, assignments } in self.compare(state) {
            state.assign(cell, former);
            cell.assignments.set(assignments);
        }
        state.rt.heap.roll_back();
    }
}
