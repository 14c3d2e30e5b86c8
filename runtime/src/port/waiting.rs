//! What a primitive does when a descriptor is not ready. It has changed nothing by then, and so can be run again.
//!
//! Where threads can switch, it stops with [`Stop::Blocked`], and the scheduler runs another. Otherwise it waits on the
//! spot, until the descriptor is ready or the waker interrupts it.

use super::buffer::Direction;
use super::channel::Channel;
use super::device::Device;
use super::reactor::{Reactor, WaitKey};
use super::wakeup::{WaitEnd, Waker};
use crate::{Fallible, Fault, Stop};
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};
use std::rc::Rc;
use std::time::Duration;

pub struct Waits {
    pub(super) waker: Waker,
    /// Made with the first thread.
    reactor: Option<Reactor>,
    /// Whether a wait is left to the scheduler. It needs [`Waits::prepare_for_threads`].
    pub is_cooperative: bool,
    /// The last wait for events was cut short, and an update may have given the scheduler work since.
    was_interrupted: bool,
}

/// How a wait for a descriptor stands.
pub(crate) enum Waited {
    Ready,
    TimedOut,
    /// The scheduler has to do it.
    Pending(WaitKey),
}

fn cannot_wait(error: io::Error) -> Fault {
    Fault::of_system("cannot wait: ", &error, &[])
}

impl Waits {
    pub(super) fn new() -> io::Result<Waits> {
        Ok(Waits { waker: Waker::new()?, reactor: None, is_cooperative: false, was_interrupted: false })
    }

    pub fn prepare_for_threads(&mut self) -> io::Result<()> {
        if self.reactor.is_none() {
            self.reactor = Some(Reactor::new(self.waker.descriptor())?);
        }
        Ok(())
    }

    /// Returns when an operation on `device` is worth trying again.
    pub(super) fn wait(&mut self, device: &Device, direction: Direction) -> Fallible<()> {
        self.wait_within(device, direction, None).and_then(Waited::or_block)
    }

    pub(crate) fn wait_for_channel(&mut self, channel: &Rc<Channel>, direction: Direction) -> Fallible<()> {
        self.wait(&Device::Channel(channel.clone()), direction)
    }

    pub(super) fn wait_within(
        &mut self,
        device: &Device,
        direction: Direction,
        patience: Option<Duration>,
    ) -> Fallible<Waited> {
        let wait = |descriptor: BorrowedFd| match &mut self.reactor {
            Some(reactor) if self.is_cooperative => reactor
                .watch(descriptor.as_raw_fd(), device.channel(), direction)
                .map(Waited::Pending)
                .map_err(cannot_wait),
            _ => match self.waker.wait_for(Some((descriptor.as_fd(), direction)), patience).map_err(cannot_wait)? {
                WaitEnd::Woken => Err(Stop::Interrupted.into()),
                WaitEnd::Ready => Ok(Waited::Ready),
                WaitEnd::TimedOut => Ok(Waited::TimedOut),
            },
        };
        device.with_descriptor(wait).unwrap_or(Ok(Waited::Ready))
    }

    /// Whether a read of `channel` is known to find nothing.
    pub(crate) fn is_drained(&self, channel: &Channel) -> bool {
        self.is_cooperative && channel.is_drained.get() && channel.number().is_some()
    }

    /// Stops the whole program for `time`, unless it is interrupted.
    pub(crate) fn sleep(&mut self, time: Duration) -> Fallible<()> {
        match self.waker.wait_for(None, Some(time)).map_err(cannot_wait)? {
            WaitEnd::Woken => Err(Stop::Interrupted.into()),
            WaitEnd::Ready | WaitEnd::TimedOut => Ok(()),
        }
    }

    pub(super) fn rouse(&mut self, descriptor: RawFd) {
        self.reactor.iter_mut().for_each(|reactor| reactor.rouse(descriptor));
    }

    /// The keys that have become ready, now or within `patience`.
    pub(super) fn gather(&mut self, patience: Option<Duration>) -> Fallible<impl Iterator<Item = WaitKey>> {
        let patience = if std::mem::take(&mut self.was_interrupted) { Some(Duration::ZERO) } else { patience };
        if let Some(reactor) = &mut self.reactor
            && reactor.gather(patience).map_err(cannot_wait)?
        {
            self.waker.drain();
            self.was_interrupted = true;
            return Err(Stop::Interrupted.into());
        }
        Ok(self.reactor.iter_mut().flat_map(|reactor| reactor.ready.drain(..)))
    }
}

impl Waited {
    fn or_block(self) -> Fallible<()> {
        if let Waited::Pending(key) = self { Err(Stop::Blocked(key).into()) } else { Ok(()) }
    }
}
