//! Writing to a port. A device's buffer is emptied when it is full; that of a port in memory grows instead.
//!
//! So does that of a device which is not ready and may not be waited for. An operation is thus never left half done.

use super::buffer::{Direction, Mode, Port, Stream};
use super::device::{Device, has_lost_reader};
use crate::limits::{BLOCK, CHANNEL_BUFFER, SMALLEST_BUFFER};
use crate::text::{is_ascii, narrow};
use crate::{Fallible, Fault, Stop};
use std::os::fd::AsFd;
use std::{fmt, io};

/// When a port is flushed without being asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Buffering {
    Block,
    Line,
    None,
}

/// Output that could not be delivered. It has been dropped, so the failure is reported once.
#[derive(Debug)]
pub struct WriteError {
    port: String,
    is_broken_pipe: bool,
    cause: io::Error,
}

impl WriteError {
    /// Whether the reader of standard output has gone, which should end the program quietly.
    pub fn is_broken_pipe(&self) -> bool {
        self.is_broken_pipe
    }
}

impl fmt::Display for WriteError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "cannot write to {}: {}", self.port, crate::error::describe(&self.cause))
    }
}

impl std::error::Error for WriteError {}

impl From<WriteError> for Fault {
    #[cold]
    fn from(error: WriteError) -> Fault {
        match error.is_broken_pipe() {
            true => Stop::BrokenPipe.into(),
            false => Fault::of_system(&format!("cannot write to {}: ", error.port), &error.cause, &[]),
        }
    }
}

impl Port {
    #[inline]
    pub(super) fn pending(&self) -> usize {
        self.cursor.write - self.base()
    }

    /// The free part of the buffer, at least `size` bytes long.
    #[inline]
    fn space(&mut self, size: usize) -> Fallible<&mut [u8]> {
        if self.bytes.len() - self.pending() < size {
            self.make_room(size)?;
        }
        let pending = self.pending();
        Ok(&mut self.bytes[pending..])
    }

    #[cold]
    fn make_room(&mut self, size: usize) -> Fallible<()> {
        let is_warming_up = self.device.channel().is_some() && self.pending() + size <= BLOCK;
        if !is_warming_up {
            self.offer()?;
        }
        let pending = self.pending();
        let capacity = match self.device {
            _ if pending > 0 && pending + size > self.limit => return Err(Fault::no_room()),
            Device::Memory => (2 * self.bytes.len()).max(SMALLEST_BUFFER).min(self.limit),
            _ if is_warming_up => (2 * self.bytes.len()).clamp(CHANNEL_BUFFER.0, BLOCK),
            _ if self.is_backlogged => (2 * self.bytes.len()).min(self.limit),
            _ => BLOCK,
        };
        self.bytes.resize(capacity.max(pending + size), 0);
        self.set_pending(pending);
        Ok(())
    }

    fn set_pending(&mut self, pending: usize) {
        self.cursor.write = self.base() + pending;
        self.cursor.write_end = self.base() + if self.buffering == Buffering::Block { self.bytes.len() } else { 0 };
    }

    #[inline]
    pub fn write_bytes(&mut self, bytes: &[u8]) -> Fallible<()> {
        for part in bytes.chunks(BLOCK) {
            self.space(part.len())?[..part.len()].copy_from_slice(part);
            self.cursor.write += part.len();
        }
        Ok(())
    }

    #[inline]
    pub fn write_char(&mut self, c: char) -> Fallible<()> {
        let pending = self.pending();
        if let Some(byte) = self.bytes.get_mut(pending).filter(|_| c.is_ascii()) {
            *byte = c as u8;
            self.cursor.write += 1;
            return Ok(());
        }
        self.cursor.write += c.encode_utf8(self.space(c.len_utf8())?).len();
        Ok(())
    }

    pub fn write_chars(&mut self, chars: &[char]) -> Fallible<()> {
        for part in chars.chunks(BLOCK / 8) {
            if is_ascii(part) {
                narrow(part, self.space(part.len())?);
                self.cursor.write += part.len();
            } else {
                part.iter().try_for_each(|&c| self.write_char(c))?;
            }
        }
        Ok(())
    }

    /// Takes back what a failed operation wrote to memory after the first `kept` bytes.
    #[cold]
    pub(super) fn undo_write(&mut self, kept: usize) {
        if matches!(self.device, Device::Memory) {
            self.bytes.truncate(kept);
            self.bytes.shrink_to_fit();
            self.set_pending(kept);
        }
    }

    /// Ends one output operation.
    #[inline]
    pub(super) fn finish_write(&mut self) -> Fallible<()> {
        if self.buffering == Buffering::Block {
            return Ok(());
        }
        if self.buffering == Buffering::None || self.bytes[..self.pending()].contains(&b'\n') {
            self.offer()?;
        }
        self.cursor.write_end = self.cursor.write;
        Ok(())
    }

    /// Hands the buffer to the device. A channel gets only what it takes at once, and its peer may have gone.
    pub fn flush(&mut self) -> Result<(), WriteError> {
        self.may_wait = true;
        self.offer().or_else(|error| if self.device.channel().is_some() { Ok(()) } else { Err(error) })
    }

    /// Gives the device as much as it takes. A port without one has nothing to do.
    pub(super) fn offer(&mut self) -> Result<(), WriteError> {
        if self.direction() == Direction::Input || matches!(self.device, Device::Memory) || self.pending() == 0 {
            return Ok(());
        }
        let pending = self.pending();
        let mut outcome = Ok(());
        while self.sent < pending && outcome.is_ok() {
            match self.device.write(&self.bytes[self.sent..pending], self.may_wait) {
                Ok(0) => {
                    self.is_backlogged = true;
                    return Ok(());
                }
                Ok(count) => self.sent += count,
                Err(cause) => outcome = Err(self.write_failed(cause)),
            }
        }
        (self.sent, self.is_backlogged) = (0, false);
        if self.bytes.len() > BLOCK {
            self.bytes = Vec::new();
        }
        self.set_pending(0);
        outcome
    }

    /// Whether a dead port has to stay, with output that its socket will send when it is closed.
    pub(super) fn is_awaited(&mut self) -> bool {
        let has_socket = self.device.channel().is_some_and(|channel| std::rc::Rc::strong_count(channel) > 1);
        has_socket && self.offer().is_ok() && self.is_backlogged
    }

    /// Gives back the large buffer of a channel that has been flushed, and may be idle from now on.
    pub(super) fn release_output(&mut self) {
        if self.direction() == Direction::Output
            && self.device.channel().is_some()
            && self.bytes.len() > CHANNEL_BUFFER.1
        {
            self.bytes = Vec::new();
            self.set_pending(0);
        }
    }

    #[cold]
    fn write_failed(&mut self, cause: io::Error) -> WriteError {
        let is_unheard = match self.stream {
            Some(Stream::Output) => true,
            // As in `2>&1 | head`. While standard output has a reader, the program's result is still wanted.
            Some(Stream::Error) => has_lost_reader(io::stdout().as_fd()),
            _ => false,
        };
        let is_broken_pipe = is_unheard && cause.kind() == io::ErrorKind::BrokenPipe;
        self.has_lost_output |= !is_broken_pipe;
        WriteError { port: self.name().unwrap_or_default().into(), is_broken_pipe, cause }
    }

    /// All that was written, if this is a port that collects its output in `mode`.
    pub fn collected(&self, mode: Mode) -> Option<&[u8]> {
        let collects = self.direction() == Direction::Output && matches!(self.device, Device::Memory);
        (collects && self.serves(mode)).then(|| &self.bytes[..self.pending()])
    }
}
