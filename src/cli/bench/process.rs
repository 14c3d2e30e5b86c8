//! Timing one process. It gets a group of its own, so that a timeout or Ctrl-C also ends whatever it started.

use super::results::Problem;
use crate::cli::signals;
use crate::limits::{COMPLAINT_CHARACTERS, GLANCE, KEPT_BYTES};
use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use std::hash::{DefaultHasher, Hasher};
use std::io::{self, Read};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::{Duration, Instant};

/// What a process wrote to one stream.
#[derive(PartialEq)]
pub struct Output {
    start: Vec<u8>,
    hash: u64,
}

pub struct Finished {
    pub seconds: f64,
    pub output: Output,
}

pub struct Runner {
    timeout: Duration,
    is_interrupted: Arc<AtomicBool>,
}

impl Output {
    fn read(stream: Option<impl Read>) -> io::Result<Output> {
        let mut stream = stream.ok_or(io::ErrorKind::BrokenPipe)?;
        let mut start = Vec::new();
        let mut chunk = Vec::new();
        let mut hasher = DefaultHasher::new();
        stream.by_ref().take(KEPT_BYTES as u64).read_to_end(&mut start)?;
        while stream.by_ref().take(KEPT_BYTES as u64).read_to_end(&mut chunk)? > 0 {
            hasher.write(&chunk);
            chunk.clear();
        }
        Ok(Output { start, hash: hasher.finish() })
    }

    /// Where this parts from `other`, in words.
    pub fn difference(&self, other: &Output) -> String {
        let same = self.start.iter().zip(&other.start).take_while(|(a, b)| a == b).map(|(byte, _)| *byte);
        let line = 1 + same.filter(|&byte| byte == b'\n').count();
        format!("{} line {line}", if self.start == other.start { "at or after" } else { "at" })
    }

    /// The line that tells most about a failure.
    fn complaint(&self) -> Option<String> {
        let text = String::from_utf8_lossy(&self.start);
        let line = text.lines().find(|line| line.contains("error")).or(text.lines().find(|line| !line.is_empty()))?;
        Some(line.chars().filter(|character| !character.is_control()).take(COMPLAINT_CHARACTERS).collect())
    }
}

impl Runner {
    pub fn new(timeout: Duration) -> Runner {
        signals::keep_statuses_of_children();
        Runner { timeout, is_interrupted: signals::stop_flag() }
    }

    /// Gives up on Ctrl-C.
    pub fn run(&self, mut command: Command) -> Option<Result<Finished, Problem>> {
        let started = Instant::now();
        let child = match command.stdout(Stdio::piped()).stderr(Stdio::piped()).process_group(0).spawn() {
            Ok(child) => child,
            Err(error) => return Some(Err(Problem::Failed(format!("cannot start it: {error}")))),
        };
        let group = Pid::from_raw(child.id() as i32);
        let (sender, receiver) = channel();
        thread::spawn(move || sender.send(wait(child, started)));
        while !self.is_interrupted.load(Ordering::Relaxed) && started.elapsed() < self.timeout {
            match receiver.recv_timeout(GLANCE.min(self.timeout)) {
                Ok(outcome) => return Some(outcome.unwrap_or_else(|error| Err(Problem::Failed(error.to_string())))),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        // The group may have ended by itself just now.
        let _ = killpg(group, Signal::SIGKILL);
        (!self.is_interrupted.load(Ordering::Relaxed)).then_some(Err(Problem::TimedOut(self.timeout)))
    }
}

fn wait(mut child: Child, started: Instant) -> io::Result<Result<Finished, Problem>> {
    let stderr = child.stderr.take();
    let errors = thread::spawn(|| Output::read(stderr));
    let output = Output::read(child.stdout.take())?;
    let status = child.wait()?;
    if status.success() {
        return Ok(Ok(Finished { seconds: started.elapsed().as_secs_f64(), output }));
    }
    let complaint = errors.join().ok().and_then(|errors| errors.ok()?.complaint());
    Ok(Err(Problem::Failed(complaint.map_or(status.to_string(), |complaint| format!("{complaint} ({status})")))))
}
