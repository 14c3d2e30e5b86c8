//! Live update: a patch is evaluated in the running program as one transaction.
//!
//! | module | job |
//! |---|---|
//! | `delivery` | takes patches from other threads and from `apply-update`, and holds each until its safepoint |
//! | `checks` | compiles a patch, and checks it against the code that is loaded |
//! | `trial` | undoes what its macros did meanwhile |
//! | `obstacles`, `hazards` | tell whether a patch can be applied at the position |
//! | `traps` | lets traces run while a patch waits for an entry |
//! | `transaction` | runs it, and commits or rolls back |
//! | `bindings`, `conversion` | the transaction's work on globals and on records |
//! | `renewal` | gives a reloaded procedure its new code wherever it is stored |
//! | `superseded`, `leftovers`, `report` | what stays of the old code, and what is told of it |
//! | `entries` | runs the entries of a connected REPL |
//! | `deadline` | ends a wait or a transaction that takes too long |
//!
//! Native code does not run while a patch is applied. Without a patch, none of this costs anything.

mod bindings;
mod checks;
mod conversion;
mod deadline;
mod delivery;
mod entries;
mod hazards;
mod leftovers;
mod obstacles;
pub(crate) mod primitives;
mod renewal;
mod report;
mod superseded;
mod transaction;
mod traps;
mod trial;

pub use deadline::Ticket;
pub use delivery::{Refusal, Updater};
pub(crate) use delivery::{Updates, serve};
pub use report::Report;

use crate::code::Storage;
use crate::limits::UPDATE_TIMEOUT;
use crate::state::{Failure, Handle, Reason, State};
use crate::tracing::Tracing;
use deadline::Deadline;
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

    fn collect_if_due(&mut self) -> Result<(), Failure>;
}

/// What a patch is made of.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Its source.
    Source,
    /// The differences between the program's files and what was loaded.
    Reload,
    /// Its source, which a REPL has read for the program's top level or for that of a library. Its output and its values
    /// are reported.
    Entry { library: Option<String> },
    /// Nothing. The names that an entry could use are reported, one a line.
    Names,
}

#[derive(Clone, Debug)]
pub struct Patch {
    pub kind: Kind,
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
        let timeout = Patch::DEFAULT_TIMEOUT;
        Patch { kind: Kind::Source, path: path.into(), source: source.into(), check_only: false, timeout }
    }

    pub fn reload() -> Patch {
        Patch { kind: Kind::Reload, ..Patch::new("", []) }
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
    let outcome = transaction::transact(program, checked, patch, false, &deadline, started);
    // The transaction's safepoints have swallowed any request that came meanwhile.
    program.state().interrupts.insist(Reason::Update);
    outcome.map(|applied| applied.report)
}

/// A procedure of `(tracejit update)`, which must have run.
fn own_procedure(state: &mut State, name: &str) -> Value {
    library_procedure(state, LIBRARY, name)
}

fn library_procedure(state: &mut State, library: &str, name: &str) -> Value {
    state.globals.cell(&Global { owner: library.into(), name: name.into(), serial: 0 }).value.get()
}
