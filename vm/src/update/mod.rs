//! Live update: a patch is evaluated in the running program as one transaction.
//!
//! | module | job |
//! |---|---|
//! | `delivery` | takes patches from other threads and from `apply-update`, and holds each until its safepoint |
//! | `checks` | compiles a patch, and checks it against the code that is loaded |
//! | `trial` | undoes what its macros did meanwhile |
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
mod trial;

pub use deadline::Ticket;
pub use delivery::Updater;
pub(crate) use delivery::{Updates, serve};

use crate::code::Storage;
use crate::limits::UPDATE_TIMEOUT;
use crate::state::{Failure, Handle, Reason, State};
use crate::tracing::Tracing;
use deadline::Deadline;
use std::fmt;
use std::path::PathBuf;
use std::time::{Duration, Instant};
use tracejit_compiler::bytecode::Global;
use tracejit_compiler::{Compiled, Diagnostic, Evaluator};
use tracejit_runtime::Value;
use tracejit_runtime::heap::Collection;

/// The library that has the parts of an update that are written in Scheme.
const LIBRARY: &str = "(tracejit update)";

/// What an update needs of the VM. It drops traces by queueing a change in the state.
pub(crate) trait Program: Evaluator {
    fn state(&mut self) -> &mut State;

    fn updates(&mut self) -> &mut Updates;

    fn tracing(&mut self) -> &mut Tracing;

    /// Calls `procedure` to its end, on top of the program's frames.
    fn call(&mut self, procedure: Value, arguments: &[Value]) -> Result<Handle, Failure>;

    /// Links `compiled`, and runs it likewise.
    fn run(&mut self, compiled: Compiled, storage: Storage) -> Result<Handle, Failure>;

    fn collect(&mut self, kind: Collection) -> Result<(), Failure>;
}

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
    pub const DEFAULT_TIMEOUT: Duration = UPDATE_TIMEOUT;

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

/// Applies `patch` at once. It cannot wait for the program, so it refuses a patch that would have to.
pub(crate) fn apply(program: &mut dyn Program, patch: &Patch) -> Result<Report, Failure> {
    let started = Instant::now();
    let state = program.state();
    if state.is_updating() || state.compiler.is_expanding() {
        return Err(Diagnostic::error("an update cannot be applied from within another, or a macro").into());
    }
    let checked = checks::check_patch(program, patch)?;
    let state = program.state();
    if checked.plan.compensation.is_some() {
        return Err(Diagnostic::error("a patch with a compensation must be delivered to running code").into());
    }
    if let Some(frames) = obstacles::frames_in_the_way(state, &checked.needs) {
        return Err(frames.into());
    }
    let (deadline, _) = Deadline::start(patch.timeout, &state.interrupts)?;
    let outcome = transaction::transact(program, checked, patch.check_only, &deadline, started);
    // The transaction's safepoints have swallowed any request that came meanwhile.
    program.state().interrupts.insist(Reason::Update);
    outcome.map(|applied| applied.report)
}

/// A procedure of `(tracejit update)`, which must have run.
fn own_procedure(state: &mut State, name: &str) -> Value {
    state.globals.cell(&Global { owner: LIBRARY.into(), name: name.into(), serial: 0 }).value.get()
}
