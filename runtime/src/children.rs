//! The child processes that have not been reaped.
//!
//! A thread of the system waits for each, and writes its status to a socket. So a wait for a child is a wait for input,
//! and none stays a zombie. A child is reaped under the lock that signals take, so none goes to a number in new use.

use crate::limits::REAPER_STACK;
use nix::sys::signal::{Signal, kill};
use rustc_hash::FxHashSet;
use rustix::io::retry_on_intr;
use rustix::process::{Pid, WaitId, WaitIdOptions, waitid};
use std::io::{self, Write};
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command};
use std::sync::mpsc::channel;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

#[derive(Clone, Default)]
pub(crate) struct Children(Arc<Mutex<FxHashSet<u32>>>);

impl Children {
    fn living(&self) -> MutexGuard<'_, FxHashSet<u32>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts `command`, and returns what `inspect` makes of the child. The socket gets two bytes at its end: its exit
    /// code, and the number of the signal that ended it or 0. It gets none if the status is lost.
    pub fn spawn<T>(
        &self,
        command: &mut Command,
        inspect: impl FnOnce(&mut Child) -> T,
    ) -> io::Result<(T, UnixStream)> {
        let (ours, theirs) = UnixStream::pair()?;
        ours.set_nonblocking(true)?;
        let (sender, receiver) = channel();
        let children = self.clone();
        let reaper = std::thread::Builder::new().name("child's reaper".into()).stack_size(REAPER_STACK);
        reaper.spawn(move || receiver.recv().map(|child| children.reap(child, theirs)))?;
        let mut child = command.spawn()?;
        self.living().insert(child.id());
        let found = inspect(&mut child);
        sender.send(child).map_err(|_| io::Error::other("nothing can wait for the child"))?;
        Ok((found, ours))
    }

    fn reap(&self, mut child: Child, mut report: UnixStream) {
        // If this fails, so does the wait below.
        let _ = retry_on_intr(|| {
            waitid(WaitId::Pid(Pid::from_child(&child)), WaitIdOptions::EXITED | WaitIdOptions::NOWAIT)
        });
        let mut living = self.living();
        living.remove(&child.id());
        if let Ok(status) = child.wait() {
            // The program may have dropped the process.
            let _ = report.write_all(&[status.code(), status.signal()].map(|number| number.unwrap_or(0) as u8));
        }
    }

    /// Tells whether the child was still there.
    pub fn signal(&self, id: u32, signal: Signal) -> bool {
        let living = self.living();
        living.contains(&id) && kill(nix::unistd::Pid::from_raw(id as i32), signal).is_ok()
    }
}
