//! Waiting for input in a way that another thread or a signal handler can interrupt.

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::retry_on_intr;
use std::io;
use std::os::fd::BorrowedFd;
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::time::Duration;

/// Makes the current wait for input, or else the next one, end in [`Stop::Interrupted`](crate::Stop::Interrupted).
#[derive(Clone, Debug)]
pub struct Waker(Arc<Pipe>);

/// Both ends live as long as any waker, so that waking never meets a closed pipe.
#[derive(Debug)]
struct Pipe {
    sender: UnixStream,
    receiver: UnixStream,
}

impl Waker {
    pub(super) fn new() -> io::Result<Waker> {
        let (sender, receiver) = UnixStream::pair()?;
        sender.set_nonblocking(true)?;
        receiver.set_nonblocking(true)?;
        Ok(Waker(Arc::new(Pipe { sender, receiver })))
    }

    /// This is one non-blocking `write`, so a signal handler may call it.
    pub fn wake(&self) {
        // It fails only when the pipe is full, and then the reader will wake anyway.
        let _ = rustix::io::write(&self.0.sender, &[0]);
    }

    /// Waits until `descriptor` can be read, and returns false if woken instead.
    pub(super) fn wait_for(&self, descriptor: BorrowedFd) -> io::Result<bool> {
        let mut watched = [PollFd::new(&self.0.receiver, PollFlags::IN), PollFd::new(&descriptor, PollFlags::IN)];
        retry_on_intr(|| poll(&mut watched, None))?;
        let is_woken = !watched[0].revents().is_empty();
        while is_woken && rustix::io::read(&self.0.receiver, &mut [0; 256]).is_ok() {}
        Ok(!is_woken)
    }
}

/// Whether a read of `descriptor` would return at once, now or within `patience`.
pub(super) fn is_readable(descriptor: BorrowedFd, patience: Duration) -> io::Result<bool> {
    let timeout = Timespec::try_from(patience).unwrap_or_default();
    Ok(retry_on_intr(|| poll(&mut [PollFd::new(&descriptor, PollFlags::IN)], Some(&timeout)))? > 0)
}
