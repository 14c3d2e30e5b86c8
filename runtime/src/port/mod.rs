//! Ports: buffers outside the heap, each owned by one small heap object.
//!
//! A port object is a header, a pointer to a [`Cursor`] for each [`Mode`], and an index into [`Ports`]. The table refers
//! to the objects weakly, so a collection flushes and closes the ports that died. Text is always UTF-8 in the buffer.

mod buffer;
mod channel;
mod delivery;
mod device;
mod input;
mod lines;
mod output;
mod reactor;
mod waiting;
mod wakeup;

pub use buffer::{Cursor, Direction, Mode, Port};
pub(crate) use channel::{Channel, Transport};
pub use device::write_all;
pub use input::Input;
pub use output::{Buffering, WriteError};
pub use reactor::WaitKey;
pub(crate) use waiting::Waited;
pub use waiting::Waits;
pub use wakeup::Waker;

use crate::heap::{Collection, Collector, Heap};
use crate::layout::Kind;
use crate::{Fallible, Fault, Runtime, Stop, Value};
use buffer::Stream;
use rustix::io::Errno;
use std::io::{self, Read, Write};

const INDEX_WORD: usize = 3;

impl Mode {
    /// The word of a port object that points to its [`Cursor`] for this mode, counting the header as word 0.
    pub fn cursor_word(self) -> usize {
        if self == Mode::Textual { 1 } else { 2 }
    }
}

const STDOUT: usize = Stream::Output as usize;
const STDERR: usize = Stream::Error as usize;
const STDIN: usize = Stream::Input as usize;

pub struct Ports {
    slots: Vec<Option<Box<Port>>>,
    free: Vec<usize>,
    /// The slots filled since the last collection, with their objects.
    young: Vec<(usize, Value)>,
    /// Whether the port in each slot needs no closing and holds little memory. A collection then need not touch it.
    is_light: Vec<bool>,
    /// The slots of such ports that died in the last collection. New ones take over their allocations.
    spare: Vec<usize>,
    pub waits: Waits,
    /// The first failure to flush a dead port, which nobody could be told of then.
    unreported: Option<WriteError>,
    /// Whether [`Ports::flush_all`] has ever failed, other than quietly.
    has_failed_to_flush: bool,
    /// Whether a collection has been tried for the file that is being opened.
    has_reclaimed: bool,
}

impl Ports {
    pub(crate) fn new(heap: &mut Heap) -> io::Result<Ports> {
        let (slots, free, young, is_light, spare, unreported, has_failed_to_flush, has_reclaimed) = Default::default();
        let waits = Waits::new()?;
        let mut ports =
            Ports { slots, free, young, is_light, spare, waits, unreported, has_failed_to_flush, has_reclaimed };
        for stream in [Stream::Output, Stream::Error, Stream::Input] {
            ports.add(heap, Port::standard(stream));
        }
        Ok(ports)
    }

    /// A handle that interrupts a wait for input.
    pub fn waker(&self) -> Waker {
        self.waits.waker.clone()
    }

    /// The port of descriptor 0, 1 or 2.
    pub fn standard(&self, descriptor: usize) -> Option<Value> {
        Some(self.slots[*[STDIN, STDOUT, STDERR].get(descriptor)?].as_ref()?.object)
    }

    /// Makes standard input read from `source`. A wait for it cannot be interrupted.
    pub fn set_stdin(&mut self, source: Box<dyn Read>) {
        self.slot(STDIN).redirect(device::Device::Source(source));
    }

    /// Sends standard output to `sink`, after flushing what was written before.
    pub fn set_stdout(&mut self, sink: Box<dyn Write>) {
        self.set_sink(STDOUT, sink);
    }

    pub fn set_stderr(&mut self, sink: Box<dyn Write>) {
        self.set_sink(STDERR, sink);
    }

    fn set_sink(&mut self, index: usize, sink: Box<dyn Write>) {
        let failure = self.slot(index).flush().err();
        self.unreported = self.unreported.take().or(failure);
        self.slot(index).redirect(device::Device::Sink(sink));
    }

    /// Flushes every port. The error is the first since the last call, and may be that of a port that has died.
    pub fn flush_all(&mut self) -> Result<(), WriteError> {
        let failures = self.slots.iter_mut().flatten().filter_map(|port| port.flush().err());
        let gravest = self.unreported.take().into_iter().chain(failures).min_by_key(WriteError::is_broken_pipe);
        self.has_failed_to_flush |= gravest.as_ref().is_some_and(|error| !error.is_broken_pipe());
        gravest.map_or(Ok(()), Err)
    }

    /// Whether output was lost that the program had been told was written: that in the buffer of standard output, or
    /// of a port that it left open. Handling the error does not bring it back.
    pub fn has_lost_output(&self) -> bool {
        self.has_failed_to_flush || self.slots[STDOUT].as_ref().is_some_and(|port| port.has_lost_output)
    }

    /// Gives `port` its heap object.
    pub(crate) fn add(&mut self, heap: &mut Heap, port: Port) -> Value {
        let index = self.free.pop().unwrap_or_else(|| {
            self.slots.push(None);
            self.is_light.push(false);
            self.slots.len() - 1
        });
        self.slots[index] = Some(Box::new(port));
        self.make_object(heap, index)
    }

    /// A port in memory. `fill` puts its input into an empty buffer.
    #[inline]
    pub(crate) fn open_memory(
        &mut self,
        heap: &mut Heap,
        direction: Direction,
        mode: Mode,
        fill: impl FnOnce(&mut Vec<u8>),
    ) -> Value {
        let Some(index) = self.spare.pop() else { return self.add(heap, Port::in_memory(direction, mode, fill)) };
        self.slot(index).reopen(direction, mode, fill);
        self.make_object(heap, index)
    }

    fn make_object(&mut self, heap: &mut Heap, index: usize) -> Value {
        let port = self.slot(index);
        let words = [port.cursor_address(Mode::Textual), port.cursor_address(Mode::Binary), index as u64];
        let object = heap.words_with(Kind::Port, words.len(), |to| to.copy_from_slice(&words));
        port.object = object;
        port.limit = heap.max_bytes();
        heap.note_held(object, port.weight());
        self.is_light[index] = port.is_reusable();
        self.young.push((index, object));
        object
    }

    /// `None` unless `value` is a port.
    #[inline]
    pub fn get(&self, value: Value) -> Option<&Port> {
        self.slots[index_of(value).ok()?].as_deref()
    }

    #[inline]
    pub(crate) fn get_mut(&mut self, value: Value) -> Fallible<&mut Port> {
        Ok(self.slot(index_of(value)?))
    }

    #[inline]
    fn slot(&mut self, index: usize) -> &mut Port {
        self.slots[index].as_mut().expect("a live port object has a slot")
    }

    /// Starts to read from `port`, which must be open for input in `mode`.
    #[inline]
    pub fn input(&mut self, port: Value, mode: Mode) -> Fallible<Input<'_>> {
        let index = index_of(port)?;
        self.slot(index).check(Direction::Input, mode)?;
        match self.slots.get_disjoint_mut([index, STDOUT]) {
            Ok([Some(port), Some(stdout)]) => Ok(Input::new(port, mode, stdout, &mut self.waits)),
            _ => Err(Fault::expected("an input port", port)),
        }
    }

    /// The memory that ports hold outside the heap, which counts towards its limit.
    pub(crate) fn held_bytes(&self) -> usize {
        let spare = self.spare.iter().filter_map(|&index| self.slots[index].as_ref());
        self.slots.iter().flatten().map(|port| port.held_bytes()).sum::<usize>()
            - spare.map(|port| port.held_bytes()).sum::<usize>()
    }

    pub(crate) fn visit_roots(&mut self, collector: &mut Collector) {
        self.slots[..=STDIN].iter_mut().flatten().for_each(|port| collector.visit(&mut port.object));
    }

    /// Follows the objects that moved, and closes the ports of those that died. Returns the weight of those that are old
    /// now.
    pub(crate) fn sweep(&mut self, kind: Collection, heap: &Heap, forward: impl Fn(Value) -> Option<Value>) -> usize {
        for index in self.spare.drain(..) {
            self.slots[index] = None;
            self.free.push(index);
        }
        let mut candidates = std::mem::take(&mut self.young);
        if kind == Collection::Major {
            let ports = self.slots.iter().enumerate();
            candidates = ports.filter_map(|(index, port)| Some((index, port.as_ref()?.object))).collect();
        }
        let mut weight = 0;
        candidates.retain_mut(|&mut (index, ref mut object)| {
            if let Some(moved) = forward(*object).filter(|moved| moved.is_true()) {
                (*object, self.slot(index).object) = (moved, moved);
                if heap.is_young(moved.bits()) {
                    return true;
                }
                weight += self.slot(index).weight();
            } else if self.is_light[index] {
                self.spare.push(index);
            } else if self.slot(index).is_awaited() {
                self.slot(index).object = Value::FALSE;
            } else if let Some(mut port) = self.slots[index].take() {
                self.free.push(index);
                self.unreported = self.unreported.take().or(port.close().err());
            }
            false
        });
        self.young = candidates;
        weight
    }
}

impl Drop for Ports {
    fn drop(&mut self) {
        // An owner that wants to hear of failures calls `flush_all` itself.
        let _ = self.flush_all();
        self.linger();
    }
}

#[inline]
fn index_of(port: Value) -> Fallible<usize> {
    if port.is(Kind::Port) { Ok(port.word(INDEX_WORD) as usize) } else { Err(Fault::expected("a port", port)) }
}

impl Runtime {
    /// A port for input, and the other end of its pipe.
    pub fn open_pipe(&mut self) -> io::Result<(Value, io::PipeWriter)> {
        let (reader, writer) = io::pipe()?;
        rustix::io::ioctl_fionbio(&reader, true)?;
        let channel = Channel::new(reader, Transport::Pipe);
        Ok((self.ports.open_channel(&mut self.heap, &channel, Direction::Input, "a pipe"), writer))
    }

    /// Makes descriptors by `open`. Dead ports may hold all the descriptors, so before it fails for want of one it has the
    /// primitive run again after a major collection.
    pub(crate) fn open_descriptor<T>(&mut self, open: impl FnOnce() -> io::Result<T>) -> Result<io::Result<T>, Stop> {
        let opened = open();
        let has_reclaimed = std::mem::take(&mut self.ports.has_reclaimed);
        let errno = opened.as_ref().err().and_then(Errno::from_io_error);
        if matches!(errno, Some(Errno::MFILE | Errno::NFILE)) && !has_reclaimed {
            self.ports.has_reclaimed = true;
            self.heap.note_external(2 * self.heap.max_bytes());
            return Err(Stop::Interrupted);
        }
        Ok(opened)
    }

    /// Does a `read` from `port` that may take any amount of its input, and charges the heap for the buffer.
    #[inline]
    pub(crate) fn read_from(&mut self, port: Value, read: impl FnOnce(&mut Runtime) -> Fallible) -> Fallible {
        let index = index_of(port)?;
        let capacity = self.ports.slot(index).bytes.len().max(self.ports.slot(index).uncharged_bytes());
        let outcome = read(self);
        let growth = self.ports.slot(index).bytes.len().saturating_sub(capacity);
        if growth > 0 {
            self.ports.is_light[index] = false;
            self.heap.note_held(port, growth);
        }
        outcome
    }

    /// Lets `write` write to `port`, which must be open for output in `mode`, and then flushes as its buffering says.
    /// If that fails, a port in memory is as it was.
    #[inline]
    pub fn write_to(
        &mut self,
        port: Value,
        mode: Mode,
        write: impl FnOnce(&Runtime, &mut Port) -> Fallible<()>,
    ) -> Fallible {
        let index = index_of(port)?;
        self.ports.slot(index).check(Direction::Output, mode)?;
        if index == STDERR {
            // Keeps the two streams in order when they share a destination.
            self.ports.drain(STDOUT)?;
        }
        if self.ports.slot(index).is_backlogged {
            self.ports.drain(index)?;
        }
        // The port leaves the table meanwhile, so that `write` can read the rest of the runtime.
        let mut port = self.ports.slots[index].take().ok_or_else(|| Fault::expected("a port", port))?;
        port.may_wait = !self.ports.waits.is_cooperative;
        let capacity = port.bytes.len();
        let written = port.pending();
        let outcome = write(self, &mut port).and_then(|()| port.finish_write());
        if outcome.is_err() && port.pending() > written {
            port.undo_write(written);
        }
        if port.bytes.len() > capacity.max(port.uncharged_bytes()) {
            self.ports.is_light[index] &= port.is_reusable();
            self.heap.note_held(port.object, port.bytes.len() - capacity);
        }
        self.ports.slots[index] = Some(port);
        outcome.map(|()| Value::UNSPECIFIED)
    }
}
