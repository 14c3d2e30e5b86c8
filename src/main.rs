//! The `tracejit` command.
#![deny(clippy::print_stderr, clippy::print_stdout, reason = "these macros panic on a stream that cannot be written")]

mod cli;
mod limits;
mod updates;

fn main() -> std::process::ExitCode {
    cli::main().into()
}
