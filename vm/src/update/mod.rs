//! Live update: a patch is evaluated in the running program as one transaction.
//!
//! | module | job |
//! |---|---|
//! | `delivery` | takes patches from other threads and from `apply-update`, and holds each until its safepoint |
//! | `checks` | compiles a patch, and checks it against the code that is loaded |
//! | `obstacles` | tells whether a patch can be applied at the position |
//! | `traps` | lets traces run while a patch waits for an entry |
//! | `transaction` | runs it, and commits or rolls back |
//! | `bindings`, `conversion` | the transaction's work on globals and on records |
//! | `deadline` | ends a wait or a transaction that takes too long |
//!
//! Native code does not run while a patch is applied. Without a patch, none of this costs anything.

mod bindings;
mod checks;
mod conversion;
mod deadline;
mod delivery;
mod obstacles;
pub(crate) mod primitives;
mod transaction;
mod traps;

pub use deadline::Ticket;
pub use delivery::{Updater, Updates, serve};

use crate::code::{Fixed, GlobalCell};
use crate::state::{Failure, Reason, Vm};
use deadline::Deadline;
use std::fmt;
use std::path::PathBuf;
use std::time::{Duration, Instant};
use tracejit_compiler::Diagnostic;
use tracejit_compiler::bytecode::Global;

/// The library that has the parts of an update that are written in Scheme.
const LIBRARY: &str = "(tracejit update)";

#[derive(Clone, Debug)]
pub struct Patch {
    /// Names the patch in messages, and tells where its included files are. It need not exist.
    pub path: PathBuf,
    pub source: Vec<u8>,
    /// Roll back even if all goes well.
    pub check_only: bool,
    /// For waiting and running together.
    pub timeout: Duration,
}

impl Patch {
    pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);

    pub fn new(path: impl Into<PathBuf>, source: impl Into<Vec<u8>>) -> Patch {
        Patch { path: path.into(), source: source.into(), check_only: false, timeout: Patch::DEFAULT_TIMEOUT }
    }
}

/// What an update did, or would have done.
#[derive(Clone, Debug, Default)]
pub struct Report {
    /// False for a patch that was only checked.
    pub is_committed: bool,
    /// The variables that had a value and got another, sorted. Those of a library follow its name.
    pub rebound: Vec<String>,
    /// Those that had none.
    pub defined: Vec<String>,
    /// How many records were converted.
    pub converted: usize,
    pub is_compensated: bool,
    /// How long the program stood still.
    pub pause: Duration,
    pub warnings: Vec<Diagnostic>,
}

/// A few lines without the warnings, and without a final newline.
impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |names: &[String]| if names.is_empty() { "nothing".into() } else { names.join(", ") };
        writeln!(f, "{}", if self.is_committed { "committed" } else { "checked, and rolled back" })?;
        writeln!(f, "rebound: {}", list(&self.rebound))?;
        if !self.defined.is_empty() {
            writeln!(f, "defined: {}", list(&self.defined))?;
        }
        writeln!(f, "converted: {} object{}", self.converted, if self.converted == 1 { "" } else { "s" })?;
        if self.is_compensated {
            writeln!(f, "compensated: the continuation")?;
        }
        write!(f, "pause: {:.3} ms", self.pause.as_secs_f64() * 1e3)
    }
}

impl Vm {
    /// Applies `patch` at once, between runs or from a host function. After a failure everything is as before.
    ///
    /// It cannot wait for the program, so it refuses a patch that would have to, and one with a compensation. Those
    /// go through [`Vm::updater`].
    pub fn apply_update(&mut self, patch: &Patch) -> Result<Report, Failure> {
        let started = Instant::now();
        if self.is_updating() {
            return Err(Diagnostic::error("an update cannot be applied from within another").into());
        }
        let checked = self.check_patch(patch)?;
        if checked.plan.compensation.is_some() {
            return Err(Diagnostic::error("a patch with a compensation must be delivered to running code").into());
        }
        if let Some(frames) = self.frames_in_the_way(&checked.needs) {
            return Err(frames.into());
        }
        let (deadline, _) = Deadline::start(patch.timeout, &self.interrupts)?;
        let outcome = self.transact(checked, patch.check_only, &deadline, started);
        self.tracing.apply(&mut self.changes);
        // The transaction's safepoints have swallowed any request that came meanwhile.
        self.interrupts.insist(Reason::Update);
        outcome.map(|applied| applied.report)
    }

    /// A variable of `(tracejit update)`. It is unbound until that library has run.
    fn update_procedure(&mut self, name: &str) -> Fixed<GlobalCell> {
        self.globals.cell(&Global { owner: LIBRARY.into(), name: name.into(), serial: 0 })
    }
}
