//! `tracejit update` and `tracejit reload`: each changes a running program, and prints the outcome.

use super::client::{Client, parse_timeout};
use super::protocol::{Reply, check_size};
use crate::cli::output::print;
use crate::cli::status::{report, tell};
use crate::limits::MAX_PATCH_BYTES;
use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;
use std::time::Duration;
use tracejit_compiler::Diagnostic;
use tracejit_vm::update::Patch;

#[derive(clap::Args)]
pub struct ReloadArgs {
    /// Apply the change, report the outcome, and always roll back
    #[arg(long)]
    check: bool,
    /// Give up if waiting and applying take longer than this [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = parse_timeout)]
    timeout: Option<Duration>,
    /// The socket that the program was given with --updates
    socket: PathBuf,
}

#[derive(clap::Args)]
pub struct UpdateArgs {
    #[command(flatten)]
    target: ReloadArgs,
    /// The Scheme file to evaluate in the program
    patch: PathBuf,
}

impl ReloadArgs {
    pub fn run(self) -> u8 {
        self.deliver(Ok(Patch::reload()))
    }

    /// Returns the exit status: 0 if the patch committed, or would have with `--check`.
    fn deliver(self, patch: Result<Patch, Diagnostic>) -> u8 {
        let client = Client::new(self.socket, self.timeout);
        let reply = patch.and_then(|patch| client.send(Patch { check_only: self.check, ..patch }));
        let reply = reply.unwrap_or_else(|error| Reply::refusal(error.to_string()));
        // The status tells of the update, whether or not anybody reads this.
        if !reply.errors.is_empty() {
            tell(reply.errors.trim_end());
        }
        if let Err(failure) = print(&reply.output) {
            report(failure);
        }
        u8::from(!reply.succeeded)
    }
}

impl UpdateArgs {
    pub fn run(self) -> u8 {
        let unreadable = |error| Diagnostic::error(format!("cannot read {}: {error}", self.patch.display()));
        let patch = self.read_patch().map_err(unreadable);
        self.target.deliver(patch)
    }

    /// The path is made absolute, because the program has a working directory of its own.
    fn read_patch(&self) -> io::Result<Patch> {
        let mut patch = Patch::new(std::path::absolute(&self.patch)?, []);
        let file = File::open(&self.patch)?;
        check_size(file.metadata()?.len())?;
        check_size(file.take(MAX_PATCH_BYTES + 1).read_to_end(&mut patch.source)? as u64)?;
        Ok(patch)
    }
}
