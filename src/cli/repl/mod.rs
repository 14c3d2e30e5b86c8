//! The interactive session, at a terminal or on a pipe.
//!
//! Forms are evaluated one by one, so an error or Ctrl-C loses nothing that was defined before it.

mod brackets;
mod editor;
mod forms;

use super::options::RunOptions;
use super::session::Session;
use super::status::tell;
use editor::{Editor, Entry};
use forms::Forms;
use std::io::{self, IsTerminal};
use std::path::Path;
use tracejit_compiler::EnvironmentId;
use tracejit_runtime::primitives::arguments::text;
use tracejit_vm::Failure;
use tracejit_vm::Reason;

const SOURCE_NAME: &str = "<repl>";

pub fn run(options: RunOptions) -> Result<u8, Failure> {
    let is_interactive = io::stdin().is_terminal() && io::stdout().is_terminal();
    Session::interact(options, if is_interactive { at_terminal } else { on_pipe })
}

fn at_terminal(session: &mut Session) -> Result<(), Failure> {
    tell(format!("tracejit {}. Tab completes a name, and Ctrl-D leaves.", env!("CARGO_PKG_VERSION")));
    let mut editor = Editor::open()?;
    let mut forms = Forms::default();
    loop {
        let entry = match editor.read(session.vm.compiler().bound_names(EnvironmentId::INTERACTION))? {
            Entry::Text(entry) => entry,
            Entry::Cancelled => continue,
            Entry::End => return Ok(()),
        };
        // A Ctrl-C that came too late for the last entry is not meant for this one.
        session.vm.interrupts().take(Reason::Cancel);
        forms.add_line(&entry);
        while let Some(form) = forms.take() {
            if !evaluate(session, &form)? {
                forms.discard();
            }
        }
    }
}

/// Lines come through the program's own input port, so `(read-line)` gets the next one and updates arrive meanwhile.
fn on_pipe(session: &mut Session) -> Result<(), Failure> {
    let read_line = session.vm.eval_source(Path::new(SOURCE_NAME), b"read-line")?;
    let mut forms = Forms::default();
    loop {
        let Ok(line) = text(session.vm.call(read_line.get(), &[])?.get()) else {
            // What is left at the end of the input is blank, or a form that never ends.
            return session.evaluate_and_write(SOURCE_NAME, &forms.discard());
        };
        forms.add_line(&line);
        while let Some(form) = forms.take() {
            evaluate(session, &form)?;
        }
    }
}

/// Tells whether the form ran to its end. A failure is one that ends the session.
fn evaluate(session: &mut Session, form: &str) -> Result<bool, Failure> {
    let outcome = session.evaluate_and_write(SOURCE_NAME, form);
    let flushed = session.vm.flush();
    match outcome.and(flushed) {
        Ok(()) => return Ok(true),
        Err(Failure::Error(error)) => tell(error),
        Err(Failure::Interrupted) => tell("interrupted"),
        Err(failure) => return Err(failure),
    }
    Ok(false)
}
