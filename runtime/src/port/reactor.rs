//! Watches the descriptors that threads wait for.
//!
//! Events are edges. None is lost, because a thread waits only after it has found its descriptor not ready, and tries
//! its operation again whenever it is woken.

use super::buffer::Direction;
use super::channel::Channel;
use crate::limits::EVENTS_AT_ONCE;
use mio::unix::SourceFd;
use mio::{Events, Interest, Poll, Token};
use std::io::{self, ErrorKind};
use std::os::fd::{AsRawFd, BorrowedFd, RawFd};
use std::rc::{Rc, Weak};
use std::time::Duration;

/// A descriptor and a direction as a small number, by which the scheduler finds the threads that wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WaitKey(pub u32);

impl WaitKey {
    fn of(descriptor: RawFd, direction: Direction) -> WaitKey {
        WaitKey(2 * descriptor as u32 + u32::from(direction == Direction::Output))
    }
}

#[derive(Clone, Default)]
struct Entry {
    channel: Weak<Channel>,
    /// For input, and for output.
    is_awaited: [bool; 2],
}

pub(super) struct Reactor {
    poll: Poll,
    events: Events,
    /// By descriptor.
    entries: Vec<Entry>,
    waker: Token,
    pub ready: Vec<WaitKey>,
}

impl Reactor {
    /// Input on `waker` ends a wait.
    pub fn new(waker: BorrowedFd) -> io::Result<Reactor> {
        let poll = Poll::new()?;
        let token = Token(waker.as_raw_fd() as usize);
        poll.registry().register(&mut SourceFd(&waker.as_raw_fd()), token, Interest::READABLE)?;
        let events = Events::with_capacity(EVENTS_AT_ONCE);
        Ok(Reactor { poll, events, entries: Vec::new(), waker: token, ready: Vec::new() })
    }

    /// Has the key reported once, when `descriptor` gets ready. It is that of `channel`, if there is one.
    pub fn watch(
        &mut self,
        descriptor: RawFd,
        channel: Option<&Rc<Channel>>,
        direction: Direction,
    ) -> io::Result<WaitKey> {
        let index = descriptor as usize;
        if self.entries.len() <= index {
            self.entries.resize(index + 1, Entry::default());
        }
        if !channel.is_some_and(|channel| channel.is_watched.get()) {
            let interest = Interest::READABLE | Interest::WRITABLE | Interest::PRIORITY;
            match self.poll.registry().register(&mut SourceFd(&descriptor), Token(index), interest) {
                Err(error) if error.kind() != ErrorKind::AlreadyExists => return Err(error),
                _ => channel.iter().for_each(|channel| channel.is_watched.set(true)),
            }
            self.entries[index].channel = channel.map_or(Weak::new(), Rc::downgrade);
        }
        self.entries[index].is_awaited[usize::from(direction == Direction::Output)] = true;
        Ok(WaitKey::of(descriptor, direction))
    }

    /// Reports whoever waits for `descriptor`, because it or one of its ports is being closed.
    pub fn rouse(&mut self, descriptor: RawFd) {
        if let Some(entry) = self.entries.get_mut(descriptor as usize) {
            entry.report(descriptor, [true, true], &mut self.ready);
        }
    }

    /// Adds to [`Reactor::ready`], and tells whether the waker has been heard.
    pub fn gather(&mut self, patience: Option<Duration>) -> io::Result<bool> {
        match self.poll.poll(&mut self.events, if self.ready.is_empty() { patience } else { Some(Duration::ZERO) }) {
            Err(error) if error.kind() == ErrorKind::Interrupted => return Ok(false),
            outcome => outcome?,
        }
        for event in self.events.iter().filter(|event| event.token() != self.waker) {
            let entry = &mut self.entries[event.token().0];
            let is_irregular = event.is_read_closed() || event.is_error() || event.is_priority();
            let can_read = event.is_readable() || is_irregular;
            let can_write = event.is_writable() || event.is_write_closed() || event.is_error();
            if let Some(channel) = entry.channel.upgrade().filter(|_| can_read) {
                channel.is_drained.set(false);
                channel.is_irregular.set(channel.is_irregular.get() || is_irregular);
            }
            entry.report(event.token().0 as RawFd, [can_read, can_write], &mut self.ready);
        }
        Ok(self.events.iter().any(|event| event.token() == self.waker))
    }
}

impl Entry {
    fn report(&mut self, descriptor: RawFd, is_ready: [bool; 2], ready: &mut Vec<WaitKey>) {
        for (index, direction) in [Direction::Input, Direction::Output].into_iter().enumerate() {
            if is_ready[index] && std::mem::take(&mut self.is_awaited[index]) {
                ready.push(WaitKey::of(descriptor, direction));
            }
        }
    }
}
