//! The globals as they were when a transaction began. Comparing with a snapshot keeps any log out of assignments.

use crate::code::{Fixed, GlobalCell};
use crate::state::State;
use rustc_hash::FxHashMap;
use tracejit_runtime::Value;

pub(super) struct Snapshot {
    /// For each bound global, the index of its value among those that the heap keeps, and its count of assignments.
    cells: FxHashMap<Fixed<GlobalCell>, (usize, u32)>,
}

/// A global that was defined or assigned in the transaction, with what it had before.
struct Change {
    cell: Fixed<GlobalCell>,
    value: Value,
    assignments: u32,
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

    fn compare(&self, state: &State) -> Vec<Change> {
        let change = |cell: Fixed<GlobalCell>| {
            let noted = self.cells.get(&cell).map(|&(index, assignments)| (state.rt.heap.kept()[index], assignments));
            let (value, assignments) = noted.unwrap_or((Value::UNBOUND, 0));
            let is_same = (value, assignments) == (cell.value.get(), cell.assignments.get());
            (!is_same).then_some(Change { cell, value, assignments })
        };
        state.globals.iter().filter_map(change).collect()
    }

    /// The names of the user's variables that were rebound, and of those that are new.
    pub fn changes(&self, state: &State) -> (Vec<String>, Vec<String>) {
        let mut rebound = Vec::new();
        let mut defined = Vec::new();
        for Change { cell, value, .. } in self.compare(state) {
            if cell.name.serial == 0 && !state.compiler.is_system(&cell.name.owner) {
                let names = if value == Value::UNBOUND { &mut defined } else { &mut rebound };
                names.push(format!("{} {}", cell.name.owner, cell.name.name).trim_start().to_string());
            }
        }
        rebound.sort();
        defined.sort();
        (rebound, defined)
    }

    /// An update does not count as an assignment, so traces fold the new value as they did the old.
    pub fn commit(self, state: &mut State) {
        self.compare(state).iter().for_each(|change| change.cell.assignments.set(change.assignments.max(1)));
        state.rt.heap.commit();
    }

    pub fn roll_back(self, state: &mut State) {
        for Change { cell, value, assignments } in self.compare(state) {
            state.assign(cell, value);
            cell.assignments.set(assignments);
        }
        state.rt.heap.roll_back();
    }
}
