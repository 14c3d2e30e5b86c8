//! Serves the interrupts that must not come in the middle of the scheduler, or of any other built-in procedure.

use super::Vm;
use crate::interpreter::{Linkage, divert, enter_own};
use crate::limits::OFFERS_BEFORE_RETURN;
use crate::state::{Failure, Halt, Reason};
use tracejit_compiler::bytecode::Op;
use tracejit_runtime::Raised;

impl Vm {
    /// Calls the scheduler on top of the user's code: at once, a few safepoints on, or at the next return to it.
    pub(super) fn serve_tick(&mut self) -> Result<(), Halt> {
        let can_switch = self.state.rt.ports.waits.is_cooperative;
        if can_switch && self.put_off(Reason::Tick)? {
            return Ok(());
        }
        let Some(threads) = &self.state.threads else { return Ok(()) };
        threads.ticker.ask_again();
        let preempt = threads.preempt.value.get();
        if can_switch && self.state.code.procedure.system {
            self.state.preempt_on_return();
        } else if can_switch {
            let linkage = Linkage::Call(self.state.site_here());
            enter_own(&mut self.state, preempt, &[], linkage).or_else(|Raised| divert(&mut self.state))?;
        }
        Ok(())
    }

    /// The other threads go on in the next run, so the scheduler should not be left half-way through a switch.
    pub(super) fn cancel(&mut self) -> Result<(), Halt> {
        self.state.threads.iter().for_each(|threads| threads.ticker.ask_again());
        if !self.state.is_at_pause() && self.put_off(Reason::Cancel)? {
            return Ok(());
        }
        Err(Failure::Interrupted.into())
    }

    /// Leaves `reason` to the next safepoint if this one is in a built-in procedure, but not for ever. Tells whether
    /// it has.
    fn put_off(&mut self, reason: Reason) -> Result<bool, Halt> {
        let is_built_in = self.state.code.procedure.system;
        let Some(threads) = &mut self.state.threads else { return Ok(false) };
        if !is_built_in || threads.offers >= OFFERS_BEFORE_RETURN {
            threads.offers = 0;
            return Ok(false);
        }
        threads.offers += 1;
        self.state.interrupts.insist(reason);
        if matches!(self.state.op(), Op::Entry | Op::Loop) {
            self.step()?;
        }
        Ok(true)
    }
}
