//! The globals as they were when a transaction began. Comparing with a snapshot keeps any log out of assignments.

use crate::code::{Fixed, GlobalCell};
use crate::state::Vm;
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
    pub fn begin_transaction(vm: &mut Vm, mut kept: Vec<Value>) -> Snapshot {
        let bound = vm.globals.iter().filter(|cell| cell.value.get() != Value::UNBOUND);
        let note = |cell: Fixed<GlobalCell>| {
            kept.push(cell.value.get());
            (cell, (kept.len() - 1, cell.assignments.get()))
        };
        let cells = bound.map(note).collect();
        vm.rt.heap.begin_transaction(kept);
        Snapshot { cells }
    }

    fn compare(&self, vm: &Vm) -> Vec<Change> {
        let change = |cell: Fixed<GlobalCell>| {
            let noted = self.cells.get(&cell).map(|&(index, assignments)| (vm.rt.heap.kept()[index], assignments));
            let (value, assignments) = noted.unwrap_or((Value::UNBOUND, 0));
            let is_same = (value, assignments) == (cell.value.get(), cell.assignments.get());
            (!is_same).then_some(Change { cell, value, assignments })
        };
        vm.globals.iter().filter_map(change).collect()
    }

    /// The names of the user's variables that were rebound, and of those that are new.
    pub fn changes(&self, vm: &Vm) -> (Vec<String>, Vec<String>) {
        let (mut rebound, mut defined) = (Vec::new(), Vec::new());
        for Change { cell, value, .. } in self.compare(vm) {
            if cell.name.serial == 0 && !vm.compiler.is_system(&cell.name.owner) {
                let names = if value == Value::UNBOUND { &mut defined } else { &mut rebound };
                names.push(format!("{} {}", cell.name.owner, cell.name.name).trim_start().to_string());
            }
        }
        rebound.sort();
        defined.sort();
        (rebound, defined)
    }

    /// An update does not count as an assignment, so traces fold the new value as they did the old.
    pub fn commit(self, vm: &mut Vm) {
        self.compare(vm).iter().for_each(|change| change.cell.assignments.set(change.assignments.max(1)));
        vm.rt.heap.commit();
    }

    pub fn roll_back(self, vm: &mut Vm) {
        for Change { cell, value, assignments } in self.compare(vm) {
            vm.assign(cell, value);
            cell.assignments.set(assignments);
        }
        vm.rt.heap.roll_back();
    }
}
