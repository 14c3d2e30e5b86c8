//! Waiting for a procedure or a named let at full speed.
//!
//! Offering every safepoint makes a program many times slower, so an entry that is seconds away might not come in
//! time. Instead the awaited sites can be made hot for good: the interpreter then stops at those alone, and traces
//! end before them. That takes new traces, at the start and at the end, so it is done only once a wait has lasted.

use crate::state::{Change, Vm};

impl Vm {
    /// Sets traps at the entries with these names, in place of any others.
    pub(super) fn set_traps(&mut self, names: Vec<String>) {
        if names == self.hotness.traps {
            return;
        }
        self.changes.push(if names.is_empty() { Change::UpdateStoppedWaiting } else { Change::UpdateWaits });
        self.hotness.traps = names;
        for code in self.units.iter().flat_map(|unit| unit.get().all_codes()).filter(|code| !code.procedure.system) {
            code.prepare(&self.hotness);
            code.sites().for_each(|site| self.hotness.update_trap(site));
        }
    }
}
