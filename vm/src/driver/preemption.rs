//! Serves the interrupts that must not come in the middle of the scheduler, or of any other built-in procedure.

use super::Vm;
use crate::interpreter::{Linkage, divert, enter_own};
use crate::limits::STEPS_TO_USERS_CODE;
use crate::state::{Failure, Halt, Reason};
use tracejit_compiler::bytecode::Op;
use tracejit_runtime::Raised;

impl Vm {
    /// Calls the scheduler on top of the user's code: at once, a few steps on, or at the next return to it.
    pub(super) fn serve_tick(&mut self) -> Result<(), Halt> {
        let can_switch = self.state.rt.ports.waits.is_cooperative;
        if can_switch && !self.step_to_users_code(Reason::Tick)? {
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
        let Some(threads) = &self.state.threads else { return Err(Failure::Interrupted.into()) };
        threads.ticker.ask_again();
        if self.step_to_users_code(Reason::Cancel)? {
            return Err(Failure::Interrupted.into());
        }
        Ok(())
    }

    /// Runs a built-in procedure on for a while, or until it pauses. Returns false if it has had to stop at a safepoint
    /// instead, which is then left to serve `reason` too.
    fn step_to_users_code(&mut self, reason: Reason) -> Result<bool, Halt> {
        for steps in 0..STEPS_TO_USERS_CODE {
            if !self.state.code.procedure.system || self.state.is_at_pause() {
                break;
            }
            let is_safepoint = matches!(self.state.op(), Op::Entry | Op::Loop);
            if steps > 0 && is_safepoint && self.state.must_poll() {
                self.state.interrupts.insist(reason);
                return Ok(false);
            }
            self.step()?;
            self.collect_if_due()?;
        }
        Ok(true)
    }
}
