//! `tracejit update`: sends a patch to a running program, and prints the outcome.

use super::protocol::{Reply, check_size, write_request};
use crate::cli::output::print;
use crate::cli::status::{report, tell};
use crate::limits::{CONNECT_RETRY, GRACE, LONGEST_TIMEOUT, MAX_PATCH_BYTES};
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::time::{Duration, Instant};
use tracejit_compiler::Diagnostic;
use tracejit_vm::update::Patch;

#[derive(clap::Args)]
pub struct UpdateArgs {
    /// Apply the patch, report the outcome, and always roll back
    #[arg(long)]
    check: bool,
    /// Give up if waiting and applying take longer than this [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = parse_timeout)]
    timeout: Option<Duration>,
    /// The socket that the program was given with --updates
    socket: PathBuf,
    /// The Scheme file to evaluate in the program
    patch: PathBuf,
}

fn parse_timeout(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse::<f64>().ok().filter(|&seconds| seconds > 0.0).ok_or("expected a positive number")?;
    Ok(Duration::from_secs_f64(seconds.min(LONGEST_TIMEOUT)))
}

impl UpdateArgs {
    /// Returns the exit status: 0 if the patch committed, or would have with `--check`.
    pub fn run(&self) -> u8 {
        let reply = self.send().unwrap_or_else(|error| Reply::refusal(error.to_string()));
        // The status tells of the update, whether or not anybody reads this.
        if !reply.errors.is_empty() {
            tell(reply.errors.trim_end());
        }
        if let Err(failure) = print(&reply.output) {
            report(failure);
        }
        u8::from(!reply.succeeded)
    }

    fn send(&self) -> Result<Reply, Diagnostic> {
        let unreadable = |error| Diagnostic::error(format!("cannot read {}: {error}", self.patch.display()));
        let patch = self.read_patch().map_err(unreadable)?;
        let stream = self.connect(patch.timeout + GRACE).map_err(|error| {
            Diagnostic::error(format!("cannot connect to {}: {error}", self.socket.display()))
                .with_help("is the program running, and was it started with --updates?")
        })?;
        // A program that refuses the request part of the way through says why.
        let _ = write_request(&stream, &patch);
        match Reply::read(&stream) {
            Ok(Some(reply)) => Ok(reply),
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {
                Err(Diagnostic::error("the update timed out, and the program does not answer")
                    .with_note("it may be stopped, or inside one long operation; the patch is withdrawn"))
            }
            _ => Err(Diagnostic::error("the program ended before it applied the patch")),
        }
    }

    /// The path is made absolute, because the program has a working directory of its own.
    fn read_patch(&self) -> io::Result<Patch> {
        let mut patch = Patch::new(std::path::absolute(&self.patch)?, []);
        let file = File::open(&self.patch)?;
        check_size(file.metadata()?.len())?;
        check_size(file.take(MAX_PATCH_BYTES + 1).read_to_end(&mut patch.source)? as u64)?;
        Ok(Patch { check_only: self.check, timeout: self.timeout.unwrap_or(Patch::DEFAULT_TIMEOUT), ..patch })
    }

    fn connect(&self, patience: Duration) -> io::Result<UnixStream> {
        let started = Instant::now();
        let is_early = |error: &io::Error| matches!(error.kind(), ErrorKind::ConnectionRefused | ErrorKind::NotFound);
        let stream = loop {
            match UnixStream::connect(&self.socket) {
                Err(error) if is_early(&error) && started.elapsed() < CONNECT_RETRY.1 => {
                    std::thread::sleep(CONNECT_RETRY.0)
                }
                outcome => break outcome?,
            }
        };
        stream.set_read_timeout(Some(patience))?;
        stream.set_write_timeout(Some(patience))?;
        Ok(stream)
    }
}
