//! What lies behind a port's buffer.

use super::buffer::Direction;
use super::channel::Channel;
use super::wakeup::is_ready;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::{Errno, retry_on_intr};
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::rc::Rc;
use std::time::Duration;

pub(super) enum Device {
    /// The buffer is all there is.
    Memory,
    Descriptor {
        owner: Box<dyn AsFd>,
        may_block: bool,
    },
    Channel(Rc<Channel>),
    Source(Box<dyn Read>),
    Sink(Box<dyn Write>),
    Closed,
}

impl Device {
    /// Lends the descriptor to wait on, unless operations are known to return soon.
    pub fn with_descriptor<T>(&self, work: impl FnOnce(BorrowedFd) -> T) -> Option<T> {
        match self {
            Device::Descriptor { owner, may_block: true } => Some(work(owner.as_fd())),
            Device::Channel(channel) => channel.descriptor().ok().map(|descriptor| work(descriptor.as_fd())),
            _ => None,
        }
    }

    #[inline]
    pub fn channel(&self) -> Option<&Rc<Channel>> {
        if let Device::Channel(channel) = self { Some(channel) } else { None }
    }

    pub fn read(&mut self, to: &mut [u8]) -> io::Result<usize> {
        match self {
            Device::Descriptor { owner, .. } => Ok(rustix::io::read(owner, to)?),
            Device::Channel(channel) => channel.read(to),
            Device::Source(source) => source.read(to),
            _ => Ok(0),
        }
    }

    /// Returns how many bytes were taken. That is all, if it `may_wait` and is no channel.
    pub fn write(&mut self, bytes: &[u8], may_wait: bool) -> io::Result<usize> {
        match self {
            Device::Descriptor { owner, may_block: true } if !may_wait => write_shared(owner.as_fd(), bytes),
            Device::Descriptor { owner, .. } => write_all(owner.as_fd(), bytes).map(|()| bytes.len()),
            Device::Channel(channel) => channel.write(bytes),
            Device::Sink(sink) => sink.write_all(bytes).and_then(|()| sink.flush()).map(|()| bytes.len()),
            _ => Err(io::ErrorKind::Unsupported.into()),
        }
    }
}

/// Other processes may have the descriptor, so it stays blocking. A pipe that is ready takes this much at once.
fn write_shared(descriptor: BorrowedFd, bytes: &[u8]) -> io::Result<usize> {
    if !is_ready(descriptor, Direction::Output, Duration::ZERO)? {
        return Ok(0);
    }
    let part = &bytes[..bytes.len().min(libc::PIPE_BUF)];
    write_all(descriptor, part).map(|()| part.len())
}

/// Whether `descriptor` is a pipe or a socket whose other end has been closed.
pub(super) fn has_lost_reader(descriptor: BorrowedFd) -> bool {
    let mut watched = [PollFd::new(&descriptor, PollFlags::empty())];
    let has_events = retry_on_intr(|| poll(&mut watched, Some(&Timespec::default()))).is_ok();
    has_events && watched[0].revents().intersects(PollFlags::ERR | PollFlags::HUP)
}

/// Unlike the standard library's streams, it waits for a full non-blocking descriptor, and reports a bad one.
pub fn write_all(descriptor: BorrowedFd, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        match retry_on_intr(|| rustix::io::write(descriptor, bytes)) {
            Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
            Ok(written) => bytes = &bytes[written..],
            // Another process may have made a shared descriptor non-blocking.
            Err(Errno::AGAIN) => drop(retry_on_intr(|| poll(&mut [PollFd::new(&descriptor, PollFlags::OUT)], None))?),
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}
