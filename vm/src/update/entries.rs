//! Runs an entry of a REPL that is connected to the program, and gathers what it writes.

use super::Program;
use crate::code::Storage;
use crate::state::Failure;
use tracejit_compiler::Compiled;
use tracejit_runtime::port::Mode;

pub(super) const LIBRARY: &str = "(tracejit internal entries)";

/// Leaves the output in the state of the updates, also after a failure.
pub(super) fn run_entry(program: &mut dyn Program, compiled: Compiled) -> Result<(), Failure> {
    let open = super::library_procedure(program.state(), LIBRARY, "open-transcript");
    let port = program.call(open, &[])?;
    let steps = program.state().link(compiled, Storage::Heap)?;
    let run = super::library_procedure(program.state(), LIBRARY, "run-entry");
    let outcome = program.call(run, &[steps, port.get()]);
    let written = program.state().rt.ports.get(port.get()).and_then(|port| port.collected(Mode::Textual));
    program.updates().transcript = Some(String::from_utf8_lossy(written.unwrap_or_default()).into_owned());
    outcome.map(drop)
}
