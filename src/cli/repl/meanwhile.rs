//! Keeps the program's threads running while the editor waits for an entry.

use super::editor::{Editor, Entry};
use crate::cli::session::Session;
use crate::cli::status::tell;
use nix::sys::termios::{SetArg, tcgetattr, tcsetattr};
use std::io;
use std::path::Path;
use tracejit_compiler::Diagnostic;
use tracejit_vm::Failure;

/// The editor works on a thread of the system, and the main thread waits for a pipe that ends with it.
pub fn read(session: &mut Session, mut editor: Editor, names: Vec<String>) -> Result<(Editor, Entry), Failure> {
    let unusable = |error: io::Error| Diagnostic::error(format!("cannot wait for an entry: {error}"));
    let wait = session.vm.eval_apart(Path::new("<prompt>"), b"read-u8")?;
    let (port, end) = session.vm.runtime_mut().open_pipe().map_err(unusable)?;
    let port = session.vm.root(port);
    let settings = tcgetattr(io::stdin());
    let edit = move || {
        let entry = editor.read(names);
        drop(end);
        entry.map(|entry| (editor, entry)).map_err(|failure| match failure {
            Failure::Error(error) => Some(error.diagnostic),
            _ => None,
        })
    };
    let editing = std::thread::Builder::new().name("editor".into()).spawn(edit).map_err(unusable)?;
    loop {
        match session.vm.call(wait.get(), &[port.get()]) {
            Ok(_) => break,
            Err(Failure::Error(error)) => tell(error),
            Err(Failure::Interrupted) => {}
            Err(ending) => {
                // The editor cannot be stopped, and so cannot put the terminal right itself.
                let _ = settings.map(|settings| tcsetattr(io::stdin(), SetArg::TCSANOW, &settings));
                return Err(ending);
            }
        }
    }
    let outcome = editing.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
    outcome.map_err(|error| error.map_or(Failure::BrokenPipe, Failure::from))
}
