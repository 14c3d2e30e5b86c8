//! Waiting for a procedure or a named let at full speed.
//!
//! Offering every safepoint makes a program many times slower, so an entry that is seconds away might not come in
//! time. Instead the awaited sites can be made hot for good: the interpreter then stops at those alone, and traces
//! end before them. That takes new traces, at the start and at the end, so it is done only once a wait has lasted.

use crate::code::Site;
use crate::state::{Reason, Vm};

pub(super) fn is_among(site: &Site, names: &[String]) -> bool {
    !site.code.procedure.system && site.entry_name().is_some_and(|name| names.iter().any(|other| other == name))
}

impl Vm {
    /// Sets traps at the entries with these names, in place of any others.
    pub(super) fn set_traps(&mut self, names: Vec<String>) {
        if names == self.updates.traps {
            return;
        }
        self.drop_traces(if names.is_empty() { "an update has stopped waiting" } else { "an update is waiting" });
        for code in self.units.iter().flat_map(|unit| unit.get().all_codes()).filter(|code| !code.procedure.system) {
            code.prepare(&self.tracing);
            code.sites().filter(|site| is_among(site, &names)).for_each(|site| site.countdown.set(1));
        }
        self.updates.traps = names;
    }

    /// Whether a trace must end before the position.
    pub(crate) fn is_at_trap(&self) -> bool {
        let traps = &self.updates.traps;
        !traps.is_empty() && self.code.site_at(self.pc).is_some_and(|site| is_among(&site, traps))
    }

    /// If the hot `site` is a trap, makes its limit check fail, and says so.
    #[inline]
    pub(crate) fn spring_trap(&self, site: &Site) -> bool {
        let is_trap = !self.updates.traps.is_empty() && is_among(site, &self.updates.traps);
        if is_trap {
            site.countdown.set(1);
            self.interrupts.insist(Reason::Update);
        }
        is_trap
    }
}
