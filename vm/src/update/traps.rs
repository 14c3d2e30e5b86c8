//! Waiting for a procedure or a named let at full speed.
//!
//! Offering every safepoint makes a program many times slower, so an entry that is seconds away might not come in
//! time. Instead the awaited sites can be made hot for good: the interpreter then stops at those alone, and traces
//! end before them. That takes new traces, at the start and at the end, so it is done only once a wait has lasted.

use crate::state::{Change, State};

/// Sets traps at the entries with these names, in place of any others.
pub(super) fn set_traps(state: &mut State, names: Vec<String>) {
    if names == state.hotness.traps {
        return;
    }
    state.changes.push(if names.is_empty() { Change::UpdateStoppedWaiting } else { Change::UpdateWaits });
    state.hotness.traps = names;
    for code in state.units.iter().flat_map(|unit| unit.get().all_codes()).filter(|code| !code.procedure.system) {
        code.prepare(&state.hotness);
        code.sites().for_each(|site| state.hotness.update_trap(site));
    }
}
