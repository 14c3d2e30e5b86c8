//! The state of one port, and the ways to open one.

use super::channel::Channel;
use super::device::Device;
use super::lines::LineCount;
use super::output::{Buffering, WriteError};
use crate::limits::{BLOCK, LARGEST_DATAGRAM, REUSED_BYTES, SMALLEST_BUFFER};
use crate::{Fallible, Fault, Value};
use std::fs::File;
use std::io::{self, IsTerminal};
use std::os::fd::{AsFd, AsRawFd};
use std::rc::Rc;

/// Addresses in a port's buffer, which native code reads and advances.
///
/// While `read < read_end`, the next byte or ASCII character is at `read`. While `write < write_end`, writing one is
/// storing it at `write`. Every other case is the primitive's: a port that is closed, of the other mode or direction, or
/// not block-buffered shows native code an empty window.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Cursor {
    pub read: usize,
    pub read_end: usize,
    pub write: usize,
    pub write_end: usize,
}

/// What native code sees of a port in the mode that it does not serve.
static EMPTY: Cursor = Cursor { read: 0, read_end: 0, write: 0, write_end: 0 };

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Input,
    Output,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Textual,
    Binary,
}

/// The standard streams, numbered by their places in the table of ports. Output comes first, so that it can be
/// borrowed beside any input port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stream {
    Output,
    Error,
    Input,
}

pub struct Port {
    /// The pair of addresses for the port's direction lies within `bytes` while it is open.
    pub(super) cursor: Cursor,
    pub(super) bytes: Vec<u8>,
    /// The size beyond which `bytes` may not grow.
    pub(super) limit: usize,
    pub(super) device: Device,
    pub(super) object: Value,
    pub(super) buffering: Buffering,
    /// Whether a byte order mark may still come.
    pub(super) is_at_start: bool,
    /// The device has reported an end of file that the program has not yet read.
    pub(super) has_ended: bool,
    /// The line ends in the input that has left the buffer.
    pub(super) lines_dropped: LineCount,
    /// How many of the pending bytes the device has taken.
    pub(super) sent: usize,
    /// The device has not taken all that it was offered. The next operation waits for that first.
    pub(super) is_backlogged: bool,
    /// Whether the operation that is under way may stop the whole program for the device.
    pub(super) may_wait: bool,
    /// Whether a write has failed, other than quietly.
    pub(super) has_lost_output: bool,
    /// Whether the reader has seen `#!fold-case`.
    pub(super) folds_case: bool,
    pub(super) stream: Option<Stream>,
    name: Option<Box<str>>,
    direction: Direction,
    /// Standard ports and channels serve both, because a program has no other way to them.
    mode: Option<Mode>,
    is_open: bool,
}

impl Port {
    fn new(direction: Direction, mode: Mode, device: Device, name: Option<&str>, bytes: Vec<u8>) -> Port {
        let mut port = Port {
            cursor: Cursor::default(),
            bytes,
            limit: usize::MAX,
            is_at_start: !matches!(device, Device::Memory),
            device,
            object: Value::FALSE,
            buffering: Buffering::Block,
            has_ended: false,
            lines_dropped: LineCount::default(),
            sent: 0,
            is_backlogged: false,
            may_wait: true,
            has_lost_output: false,
            folds_case: false,
            stream: None,
            name: name.map(Box::from),
            direction,
            mode: Some(mode),
            is_open: true,
        };
        port.reset_cursor();
        port
    }

    pub(super) fn in_memory(direction: Direction, mode: Mode, fill: impl FnOnce(&mut Vec<u8>)) -> Port {
        let mut bytes = Vec::new();
        fill(&mut bytes);
        Port::new(direction, mode, Device::Memory, None, bytes)
    }

    pub(crate) fn file(direction: Direction, mode: Mode, path: &str, file: File) -> Port {
        let may_block = !file.metadata().is_ok_and(|metadata| metadata.is_file());
        Port::new(direction, mode, Device::Descriptor { owner: Box::new(file), may_block }, Some(path), Vec::new())
    }

    pub(super) fn standard(stream: Stream) -> Port {
        let (direction, name, owner): (_, _, Box<dyn AsFd>) = match stream {
            Stream::Output => (Direction::Output, "standard output", Box::new(io::stdout())),
            Stream::Error => (Direction::Output, "standard error", Box::new(io::stderr())),
            Stream::Input => (Direction::Input, "standard input", Box::new(io::stdin())),
        };
        let buffering = match stream {
            Stream::Output if io::stdout().is_terminal() => Buffering::Line,
            Stream::Error => Buffering::None,
            _ => Buffering::Block,
        };
        let device = Device::Descriptor { owner, may_block: true };
        let port = Port::new(direction, Mode::Textual, device, Some(name), Vec::new());
        Port { stream: Some(stream), buffering, mode: None, ..port }
    }

    pub(super) fn on_channel(direction: Direction, name: &str, channel: Rc<Channel>) -> Port {
        let port = Port::new(direction, Mode::Binary, Device::Channel(channel), Some(name), Vec::new());
        Port { mode: None, is_at_start: false, ..port }
    }

    pub(crate) fn with_buffering(self, buffering: Buffering) -> Port {
        Port { buffering, ..self }
    }

    /// Whether the port needs no closing, and holds little memory.
    pub(super) fn is_reusable(&self) -> bool {
        matches!(self.device, Device::Memory) && self.bytes.capacity() <= REUSED_BYTES
    }

    /// Makes a reusable port what [`Port::in_memory`] would, in the buffer that it has.
    #[inline]
    pub(super) fn reopen(&mut self, direction: Direction, mode: Mode, fill: impl FnOnce(&mut Vec<u8>)) {
        match direction {
            Direction::Input => self.bytes.clear(),
            Direction::Output => self.bytes.resize(self.bytes.len().max(SMALLEST_BUFFER), 0),
        }
        fill(&mut self.bytes);
        self.device = Device::Memory;
        (self.direction, self.mode, self.is_open) = (direction, Some(mode), true);
        (self.has_ended, self.folds_case, self.lines_dropped) = Default::default();
        self.reset_cursor();
        if direction == Direction::Output {
            self.cursor.write_end += self.bytes.len();
        }
    }

    fn reset_cursor(&mut self) {
        let start = self.base();
        let end = self.base() + self.bytes.len();
        self.cursor = match self.direction {
            Direction::Input => Cursor { read: start, read_end: end, ..Cursor::default() },
            Direction::Output => Cursor { write: start, write_end: start, ..Cursor::default() },
        };
    }

    /// Starts afresh on another device.
    pub(super) fn redirect(&mut self, device: Device) {
        self.device = device;
        self.bytes = Vec::new();
        self.is_open = true;
        self.is_at_start = true;
        self.has_ended = false;
        self.lines_dropped = LineCount::default();
        self.reset_cursor();
    }

    #[inline]
    pub(super) fn base(&self) -> usize {
        self.bytes.as_ptr() as usize
    }

    pub(super) fn cursor_address(&mut self, mode: Mode) -> u64 {
        if self.serves(mode) { &raw mut self.cursor as u64 } else { &raw const EMPTY as u64 }
    }

    /// How much nearer a new port brings the next collection. A file counts for more the more descriptors are open,
    /// so that the dead ones are closed long before the process runs out. A server has thousands of live sockets.
    pub(super) fn weight(&self) -> usize {
        match &self.device {
            Device::Descriptor { owner, .. } if self.stream.is_none() => BLOCK * owner.as_fd().as_raw_fd() as usize,
            _ => self.held_bytes(),
        }
    }

    /// A busy channel takes a buffer and gives it back all the time, which is no reason to collect.
    #[inline]
    pub(super) fn uncharged_bytes(&self) -> usize {
        if self.device.channel().is_some() { LARGEST_DATAGRAM } else { 0 }
    }

    pub(super) fn held_bytes(&self) -> usize {
        size_of::<Port>() + self.bytes.len() + self.name().map_or(0, str::len)
    }

    pub fn direction(&self) -> Direction {
        self.direction
    }

    #[inline]
    pub fn serves(&self, mode: Mode) -> bool {
        self.mode.is_none_or(|own| own == mode)
    }

    pub fn is_open(&self) -> bool {
        self.is_open
    }

    /// The path of a file, or the name of a standard stream.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    #[inline]
    pub(super) fn check(&self, direction: Direction, mode: Mode) -> Fallible<()> {
        if self.is_open && self.direction == direction && self.serves(mode) {
            Ok(())
        } else {
            Err(self.unfit(direction, mode))
        }
    }

    #[cold]
    fn unfit(&self, direction: Direction, mode: Mode) -> Fault {
        if self.direction == direction && self.serves(mode) {
            return Fault::new("the port is closed", &[self.object]);
        }
        Fault::expected(&format!("a {mode:?} {direction:?} port").to_lowercase(), self.object)
    }

    /// Flushes and releases the device. What was written to memory can still be fetched.
    pub(crate) fn close(&mut self) -> Result<(), WriteError> {
        let flushed = self.flush();
        self.is_open = false;
        (self.sent, self.is_backlogged) = (0, false);
        if self.direction == Direction::Output && matches!(self.device, Device::Memory) {
            self.cursor.write_end = self.cursor.write;
        } else {
            self.device = Device::Closed;
            self.bytes = Vec::new();
            self.reset_cursor();
        }
        flushed
    }
}
