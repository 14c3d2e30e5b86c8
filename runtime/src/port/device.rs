//! What lies behind a port's buffer.

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::{Errno, retry_on_intr};
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};

pub(super) enum Device {
    /// The buffer is all there is.
    Memory,
    Descriptor {
        owner: Box<dyn AsFd>,
        may_block: bool,
    },
    Source(Box<dyn Read>),
    Sink(Box<dyn Write>),
    Closed,
}

impl Device {
    /// The descriptor to wait on before reading, unless reads are known to return soon.
    pub fn blocking_descriptor(&self) -> Option<BorrowedFd<'_>> {
        match self {
            Device::Descriptor { owner, may_block: true } => Some(owner.as_fd()),
            _ => None,
        }
    }

    pub fn read(&mut self, to: &mut [u8]) -> io::Result<usize> {
        match self {
            Device::Descriptor { owner, .. } => Ok(rustix::io::read(owner, to)?),
            Device::Source(source) => source.read(to),
            _ => Ok(0),
        }
    }

    pub fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self {
            Device::Descriptor { owner, .. } => write_all(owner.as_fd(), bytes),
            Device::Sink(sink) => sink.write_all(bytes).and_then(|()| sink.flush()),
            _ => Err(io::ErrorKind::Unsupported.into()),
        }
    }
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
