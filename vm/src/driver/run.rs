//! The run loop, which serves whatever the interpreter stops for.

use crate::interpreter::{self, Exit, Step};
use crate::state::{Halt, Vm};

impl Vm {
    /// Runs from the position until the run ends.
    pub(crate) fn interpret(&mut self) -> Halt {
        loop {
            if let Err(halt) = interpreter::run(self).and_then(|exit| self.serve(exit)) {
                return halt;
            }
        }
    }

    fn serve(&mut self, exit: Exit) -> Result<(), Halt> {
        match exit {
            Exit::Request(request) => {
                self.serve_request(request)?;
                Ok(self.collect_if_due()?)
            }
            Exit::Collect => Ok(self.collect_if_due()?),
            Exit::Poll => self.poll(),
            Exit::Hot(site) => self.site_is_hot(site),
            Exit::Hint => self.hint_reached(),
        }
    }

    /// Runs the one instruction at the position, with no limit check, countdown or hint.
    pub fn step(&mut self) -> Result<(), Halt> {
        match interpreter::step(self)? {
            Step::Requested(request) => self.serve_request(request),
            Step::Completed | Step::Diverted => Ok(()),
        }
    }
}
