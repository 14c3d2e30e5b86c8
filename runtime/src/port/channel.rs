//! A non-blocking descriptor that only this program uses: a socket, or its end of a pipe to a child.
//!
//! A socket shares its channel with its ports. Closing the channel closes it for all of them.

use crate::limits::CHANNEL_BUFFER;
use rustix::io::{Errno, retry_on_intr};
use rustix::net::SendFlags;
use std::cell::{Cell, Ref, RefCell};
use std::io;
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::rc::Rc;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Transport {
    Stream,
    Datagrams,
    Pipe,
}

pub(crate) struct Channel {
    descriptor: RefCell<Option<OwnedFd>>,
    pub transport: Transport,
    pub(super) is_watched: Cell<bool>,
    /// A read has emptied it, and the reactor has heard of nothing since. That saves the read that would only fail.
    pub(super) is_drained: Cell<bool>,
    /// A short read no longer shows that it is empty: its end or an error may follow without another event.
    pub(super) is_irregular: Cell<bool>,
    /// How much the next read asks for.
    pub(super) appetite: Cell<usize>,
    /// The places of its output ports in the table. Some may have been taken over by other ports.
    pub(super) writers: RefCell<Vec<usize>>,
}

impl Channel {
    /// `descriptor` must be non-blocking.
    pub fn new(descriptor: impl Into<OwnedFd>, transport: Transport) -> Rc<Channel> {
        Rc::new(Channel {
            descriptor: RefCell::new(Some(descriptor.into())),
            transport,
            is_watched: Cell::new(false),
            is_drained: Cell::new(false),
            is_irregular: Cell::new(transport != Transport::Stream),
            appetite: Cell::new(CHANNEL_BUFFER.0),
            writers: RefCell::default(),
        })
    }

    pub fn descriptor(&self) -> io::Result<Ref<'_, OwnedFd>> {
        Ref::filter_map(self.descriptor.borrow(), Option::as_ref).map_err(|_| io::Error::other("the socket is closed"))
    }

    pub(super) fn number(&self) -> Option<RawFd> {
        self.descriptor.borrow().as_ref().map(OwnedFd::as_raw_fd)
    }

    pub(super) fn close(&self) {
        self.descriptor.take();
    }

    /// Notes that a read which asked for `wanted` bytes got `count`.
    pub fn note_read(&self, wanted: usize, count: usize) {
        self.is_drained.set(0 < count && count < wanted && !self.is_irregular.get());
    }

    pub(super) fn read(&self, to: &mut [u8]) -> io::Result<usize> {
        let count = rustix::io::read(&*self.descriptor()?, &mut *to)?;
        self.note_read(to.len(), count);
        Ok(count)
    }

    /// Writes what the channel takes at once.
    pub(super) fn write(&self, bytes: &[u8]) -> io::Result<usize> {
        let descriptor = self.descriptor()?;
        let written = retry_on_intr(|| match self.transport {
            Transport::Pipe => rustix::io::write(&*descriptor, bytes),
            Transport::Stream | Transport::Datagrams => rustix::net::send(&*descriptor, bytes, SendFlags::NOSIGNAL),
        });
        if written == Err(Errno::AGAIN) { Ok(0) } else { Ok(written?) }
    }
}
