//! The operations on the table of ports that may have to wait for a device: flushing, closing and idling.

use super::buffer::{Direction, Mode, Port};
use super::channel::Channel;
use super::device::Device;
use super::reactor::WaitKey;
use super::waiting::Waited;
use super::wakeup::is_ready;
use super::{Ports, STDERR, STDOUT, index_of};
use crate::heap::Heap;
use crate::limits::LINGER;
use crate::{Fallible, Value};
use std::os::fd::{AsRawFd, BorrowedFd};
use std::rc::Rc;
use std::time::{Duration, Instant};

impl Ports {
    /// Hands all that `port` holds to its device. It can be run again after a wait.
    pub(crate) fn flush(&mut self, port: Value) -> Fallible<()> {
        self.drain(index_of(port)?)
    }

    pub(super) fn drain(&mut self, index: usize) -> Fallible<()> {
        let Some(port) = &mut self.slots[index] else { return Ok(()) };
        port.may_wait = !self.waits.is_cooperative;
        loop {
            port.offer()?;
            if !port.is_backlogged {
                port.release_output();
                return Ok(());
            }
            self.waits.wait(&port.device, Direction::Output)?;
        }
    }

    /// A failure to flush closes the port too.
    pub(crate) fn close(&mut self, port: Value) -> Fallible<()> {
        let index = index_of(port)?;
        let flushed = self.drain(index);
        if !self.slot(index).is_backlogged {
            if let Some(descriptor) = self.slot(index).device.with_descriptor(|descriptor| descriptor.as_raw_fd()) {
                self.waits.rouse(descriptor);
            }
            self.slot(index).close()?;
        }
        flushed
    }

    /// A new port on `channel`, which serves both modes.
    pub(crate) fn open_channel(
        &mut self,
        heap: &mut Heap,
        channel: &Rc<Channel>,
        direction: Direction,
        name: &str,
    ) -> Value {
        let port = self.add(heap, Port::on_channel(direction, name, channel.clone()));
        if direction == Direction::Output {
            let writers = self.writers(channel).into_iter().chain(index_of(port).ok());
            channel.writers.replace(writers.collect());
        }
        port
    }

    fn writers(&self, channel: &Rc<Channel>) -> Vec<usize> {
        let is_on_channel = |port: &Port| port.device.channel().is_some_and(|other| Rc::ptr_eq(other, channel));
        let mut writers = channel.writers.borrow().clone();
        writers.retain(|&index| self.slots[index].as_deref().is_some_and(is_on_channel));
        writers
    }

    pub(crate) fn channel(&self, port: Value) -> Option<Rc<Channel>> {
        self.get(port)?.device.channel().cloned()
    }

    /// Sends what the ports of `channel` still hold. As with what the system holds, a peer that has gone is no error.
    pub(crate) fn flush_channel(&mut self, channel: &Rc<Channel>) -> Fallible<()> {
        self.writers(channel).into_iter().try_for_each(|index| match self.drain(index) {
            Err(stop) if self.slot(index).is_backlogged => Err(stop),
            _ => Ok(()),
        })
    }

    pub(crate) fn close_channel(&mut self, channel: &Rc<Channel>) -> Fallible<()> {
        self.flush_channel(channel)?;
        channel.number().into_iter().for_each(|descriptor| self.waits.rouse(descriptor));
        channel.close();
        Ok(())
    }

    /// Lends the descriptor of `port`, if it has one.
    pub(crate) fn with_descriptor<T>(&self, port: Value, work: impl FnOnce(BorrowedFd) -> T) -> Option<T> {
        match &self.get(port)?.device {
            Device::Descriptor { owner, .. } => Some(work(owner.as_fd())),
            device => device.with_descriptor(work),
        }
    }

    /// Waits for `port` to have input or its end, but consumes nothing.
    pub(crate) fn await_input(&mut self, port: Value, patience: Option<Duration>) -> Fallible<Waited> {
        let index = index_of(port)?;
        self.flush_before_waiting()?;
        let port = self.slots[index].as_ref().expect("a live port object has a slot");
        port.check(Direction::Input, if port.serves(Mode::Binary) { Mode::Binary } else { Mode::Textual })?;
        let is_ready = |descriptor: BorrowedFd| is_ready(descriptor, Direction::Input, Duration::ZERO).unwrap_or(true);
        if port.has_input() || port.device.with_descriptor(is_ready).unwrap_or(true) {
            return Ok(Waited::Ready);
        }
        if patience == Some(Duration::ZERO) {
            return Ok(Waited::TimedOut);
        }
        self.waits.wait_within(&port.device, Direction::Input, patience)
    }

    /// Lets a prompt or a log show while the program stands still. What cannot be written now follows when it can.
    pub(crate) fn flush_before_waiting(&mut self) -> Fallible<()> {
        for port in self.slots[STDOUT..=STDERR].iter_mut().flatten() {
            port.may_wait = !self.waits.is_cooperative;
            match port.offer() {
                Err(error) if error.is_broken_pipe() => return Err(error.into()),
                Err(error) => self.unreported = self.unreported.take().or(Some(error)),
                Ok(()) if port.is_backlogged => _ = self.waits.wait_within(&port.device, Direction::Output, None)?,
                Ok(()) => {}
            }
        }
        Ok(())
    }

    /// What the threads have waited for, now or within `patience`.
    pub(crate) fn await_events(&mut self, patience: Option<Duration>) -> Fallible<impl Iterator<Item = WaitKey>> {
        if patience != Some(Duration::ZERO) {
            self.flush_before_waiting()?;
        }
        self.waits.gather(patience)
    }

    /// At the program's end, sends what is left for sockets and children while any of them keeps reading.
    pub fn linger(&mut self) {
        let mut last_progress = Instant::now();
        for port in self.slots.iter_mut().flatten().filter(|port| port.device.channel().is_some()) {
            while port.offer().is_ok() && port.is_backlogged {
                let patience = LINGER.saturating_sub(last_progress.elapsed());
                let is_read =
                    port.device.with_descriptor(|descriptor| is_ready(descriptor, Direction::Output, patience));
                if !matches!(is_read, Some(Ok(true))) {
                    break;
                }
                last_progress = Instant::now();
            }
        }
    }
}
