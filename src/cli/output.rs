//! What the commands themselves write to standard output.

use std::io::{self, ErrorKind};
use std::os::fd::AsFd;
use std::path::Path;
use tracejit_compiler::Diagnostic;
use tracejit_runtime::port::write_all;
use tracejit_runtime::text::printable_lines;
use tracejit_vm::Failure;

/// Writes lines that may hold the names of a program or of its files.
pub fn print(text: &str) -> Result<(), Failure> {
    print_raw(printable_lines(text).as_bytes())
}

pub fn print_raw(bytes: &[u8]) -> Result<(), Failure> {
    write_all(io::stdout().as_fd(), bytes).map_err(failure_of_stdout)
}

pub fn failure_of_stdout(error: io::Error) -> Failure {
    match error.kind() {
        ErrorKind::BrokenPipe => Failure::BrokenPipe,
        _ => cannot_write(Path::new("standard output"), error).into(),
    }
}

pub fn cannot_write(path: &Path, error: io::Error) -> Diagnostic {
    Diagnostic::error(format!("cannot write {}: {error}", path.display()))
}
