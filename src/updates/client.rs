//! The side of the socket that sends patches to a running program.

use super::protocol::{Reply, write_request};
use crate::limits::{CONNECT_RETRY, GLANCE, GRACE, LONGEST_TIMEOUT};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use std::io::{self, ErrorKind};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};
use tracejit_compiler::Diagnostic;
use tracejit_vm::update::Patch;

pub struct Client {
    socket: PathBuf,
    timeout: Duration,
    /// Once it is set, a patch that is under way is withdrawn.
    pub interrupted: Option<Arc<AtomicBool>>,
}

pub fn parse_timeout(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse::<f64>().ok().filter(|&seconds| seconds > 0.0).ok_or("expected a positive number")?;
    Ok(Duration::from_secs_f64(seconds.min(LONGEST_TIMEOUT)))
}

impl Client {
    pub fn new(socket: PathBuf, timeout: Option<Duration>) -> Client {
        Client { socket, timeout: timeout.unwrap_or(Patch::DEFAULT_TIMEOUT), interrupted: None }
    }

    /// Fails unless the program is there.
    pub fn probe(&self) -> Result<(), Diagnostic> {
        self.connect().map(drop)
    }

    /// The error is for a program that cannot be reached.
    pub fn send(&self, patch: Patch) -> Result<Reply, Diagnostic> {
        let stream = self.connect()?;
        // A program that refuses the request part of the way through says why.
        let _ = write_request(&stream, &Patch { timeout: self.timeout, ..patch });
        if self.is_interrupted_waiting_for(&stream) {
            return Ok(Reply::refusal("interrupted".into()));
        }
        match Reply::read(&stream) {
            Ok(Some(reply)) => Ok(reply),
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {
                Err(Diagnostic::error("the update timed out, and the program does not answer")
                    .with_note("it may be stopped, or inside one long operation; the patch is withdrawn"))
            }
            _ => Err(Diagnostic::error("the program ended before it applied the patch")),
        }
    }

    fn is_interrupted_waiting_for(&self, stream: &UnixStream) -> bool {
        let Some(interrupted) = &self.interrupted else { return false };
        let glance = PollTimeout::try_from(GLANCE).unwrap_or(PollTimeout::MAX);
        while !interrupted.swap(false, Relaxed) {
            if poll(&mut [PollFd::new(stream.as_fd(), PollFlags::POLLIN)], glance).is_ok_and(|ready| ready > 0) {
                return false;
            }
        }
        true
    }

    fn connect(&self) -> Result<UnixStream, Diagnostic> {
        self.connect_patiently().map_err(|error| {
            Diagnostic::error(format!("cannot connect to {}: {error}", self.socket.display()))
                .with_help("is the program running, and was it started with --updates?")
        })
    }

    fn connect_patiently(&self) -> io::Result<UnixStream> {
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
        stream.set_read_timeout(Some(self.timeout + GRACE))?;
        stream.set_write_timeout(Some(self.timeout + GRACE))?;
        Ok(stream)
    }
}
