//! The interpreter.
//!
//! It has two layers. [`Vm::step`] gives every bytecode instruction its whole meaning. The fast loop runs a
//! specialised copy of the bytecode, one instruction for one, and leaves to `step` whatever is not the common case.

mod calls;
mod dispatch;
mod faults;
mod operations;
mod registers;
mod step;

pub use calls::Linkage;
pub use step::Step;

use crate::state::{Halt, Vm};
use registers::Exit;

impl Vm {
    /// Runs from the position until the run ends.
    pub(crate) fn interpret(&mut self) -> Halt {
        loop {
            let served = match dispatch::run_fast(self) {
                Exit::Step => self.step().and_then(|_| self.collect_if_due()),
                Exit::Failed => self.divert(),
                Exit::Collect => self.collect_if_due(),
                Exit::Poll => self.poll(),
                Exit::Hot(site) => self.site_is_hot(site),
                Exit::Hint => self.hint_reached(),
            };
            if let Err(halt) = served {
                return halt;
            }
        }
    }
}
