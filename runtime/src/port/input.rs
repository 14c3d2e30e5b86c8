//! Reading from a port, as a transaction.
//!
//! An [`Input`] moves through the port's bytes without consuming them, and the buffer grows to keep all that it has
//! passed. Only [`Input::commit`] consumes, so an operation that is interrupted half-way can be run again.

use super::buffer::{Direction, Mode, Port};
use super::channel::Transport;
use super::device::Device;
use super::waiting::Waits;
use super::wakeup::is_ready;
use crate::limits::{BLOCK, CHANNEL_BUFFER, KEPT_BUFFER_DIVISOR, LARGEST_DATAGRAM, LONGEST_PATIENCE, SCAN_NANOSECONDS};
use crate::text::decode_first;
use crate::{Fallible, Fault};
use std::io::{self, ErrorKind};
use std::time::Duration;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

pub struct Input<'ports> {
    port: &'ports mut Port,
    mode: Mode,
    /// How many unconsumed bytes have been passed.
    passed: usize,
    /// Flushed before a wait, so that a prompt shows.
    stdout: &'ports mut Port,
    waits: &'ports mut Waits,
}

impl<'ports> Input<'ports> {
    #[inline]
    pub(super) fn new(port: &'ports mut Port, mode: Mode, stdout: &'ports mut Port, waits: &'ports mut Waits) -> Self {
        Input { port, mode, passed: 0, stdout, waits }
    }

    /// The bytes ahead that are in the buffer already.
    #[inline]
    pub fn buffered(&self) -> &[u8] {
        &self.port.unread()[self.passed..]
    }

    /// Passes `bytes` of [`Input::buffered`].
    #[inline]
    pub fn advance(&mut self, bytes: usize) {
        self.passed += bytes;
    }

    /// The bytes passed so far.
    #[inline]
    pub fn passed(&self) -> &[u8] {
        &self.port.unread()[..self.passed]
    }

    /// Consumes what was passed. If that is nothing, it consumes the end of file, after which a terminal may go on.
    #[inline]
    pub fn commit(self) {
        self.port.cursor.read += self.passed;
        self.port.has_ended &= self.passed > 0;
        if self.passed > BLOCK {
            self.port.release_buffer();
        }
    }

    #[inline]
    pub fn peek_byte(&mut self) -> Fallible<Option<u8>> {
        while self.buffered().is_empty() && self.fill()? {}
        Ok(self.buffered().first().copied())
    }

    #[inline]
    pub fn peek_char(&mut self) -> Fallible<Option<char>> {
        Ok(self.decode()?.map(|(c, _)| c))
    }

    /// Passes the next character. Invalid UTF-8 reads as U+FFFD.
    #[inline]
    pub fn next_char(&mut self) -> Fallible<Option<char>> {
        Ok(self.decode()?.map(|(c, size)| {
            self.passed += size;
            c
        }))
    }

    #[inline]
    fn decode(&mut self) -> Fallible<Option<(char, usize)>> {
        match self.buffered().first() {
            Some(&byte) if byte.is_ascii() => Ok(Some((byte.into(), 1))),
            _ => self.decode_slowly(),
        }
    }

    fn decode_slowly(&mut self) -> Fallible<Option<(char, usize)>> {
        while decode_first(self.buffered()).is_none() && self.fill()? {}
        let rest = self.buffered();
        Ok(decode_first(rest).or((!rest.is_empty()).then_some((char::REPLACEMENT_CHARACTER, rest.len()))))
    }

    /// Passes a line that ends in LF, CR, CRLF or the end of file, and gives it without that ending.
    pub fn next_line(&mut self) -> Fallible<Option<&[u8]>> {
        let start = self.passed;
        loop {
            if let Some(length) = memchr::memchr2(b'\n', b'\r', self.buffered()) {
                let end = self.passed + length;
                let is_return = self.buffered()[length] == b'\r';
                self.passed = end + 1;
                if is_return && self.peek_byte()? == Some(b'\n') {
                    self.passed += 1;
                }
                return Ok(Some(&self.passed()[start..end]));
            }
            self.passed += self.buffered().len();
            if !self.fill()? {
                return Ok((self.passed > start).then(|| &self.passed()[start..]));
            }
        }
    }

    /// Passes `count` bytes, or fewer at the end of file.
    pub fn skip_bytes(&mut self, count: usize) -> Fallible<()> {
        while self.buffered().len() < count && self.fill()? {}
        self.passed += self.buffered().len().min(count);
        Ok(())
    }

    /// Whether the next character, or byte in binary mode, or the end of file can be had without waiting.
    pub fn is_ready(&mut self) -> Fallible<bool> {
        loop {
            let has_item = match self.mode {
                Mode::Textual => decode_first(self.buffered()).is_some(),
                Mode::Binary => !self.buffered().is_empty(),
            };
            if has_item || self.port.has_ended || self.port.device.with_descriptor(|_| ()).is_none() {
                return Ok(true);
            }
            if !self.can_fill_within(Duration::ZERO)? {
                return Ok(false);
            }
            self.fill()?;
        }
    }

    fn can_fill_within(&self, patience: Duration) -> Fallible<bool> {
        let is_ready = self.port.device.with_descriptor(|descriptor| is_ready(descriptor, Direction::Input, patience));
        let is_ready = is_ready.unwrap_or(Ok(true)).map_err(|error| self.failure(&error))?;
        self.port.device.channel().filter(|_| is_ready).inspect(|channel| channel.is_drained.set(false));
        Ok(is_ready)
    }

    /// [`Input::fill`] for a caller that will scan the last `unfinished` bytes again. It takes as many more while they
    /// keep coming, so that a long token from a pipe is not scanned once for each block.
    pub fn fill_to_rescan(&mut self, unfinished: usize) -> Fallible<bool> {
        let wanted = (self.buffered().len() + unfinished).min(self.port.most_unread(self.mode));
        let patience = Duration::from_nanos(unfinished as u64 * SCAN_NANOSECONDS).min(LONGEST_PATIENCE);
        let has_grown = self.fill()?;
        while unfinished > BLOCK && self.buffered().len() < wanted && self.can_fill_within(patience)? && self.fill()? {}
        Ok(has_grown)
    }

    /// Tries to add to [`Input::buffered`], waiting if need be. It returns false at the end of file.
    #[inline(never)]
    pub fn fill(&mut self) -> Fallible<bool> {
        if self.port.has_ended || matches!(self.port.device, Device::Memory) {
            return Ok(false);
        }
        let count = self.read_device()?;
        self.port.cursor.read_end += count;
        self.port.has_ended = count == 0;
        if self.port.is_at_start {
            self.skip_byte_order_mark();
        }
        Ok(count > 0)
    }

    /// Takes a block at most, so that little is left in a buffer that has grown for one large read.
    fn read_device(&mut self) -> Fallible<usize> {
        let mut must_wait = self.port.device.channel().is_some_and(|channel| self.waits.is_drained(channel));
        loop {
            if must_wait || (self.port.device.channel().is_none() && self.could_block()?) {
                self.wait()?;
            }
            let filled = self.port.make_space(self.mode)?;
            let end = self.port.bytes.len().min(filled + self.port.appetite());
            match self.port.device.read(&mut self.port.bytes[filled..end]) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => must_wait = true,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(self.failure(&error)),
                Ok(count) => {
                    if let Some(channel) = self.port.device.channel().filter(|_| filled + count == end) {
                        channel.appetite.set((2 * channel.appetite.get()).min(BLOCK));
                    }
                    return Ok(count);
                }
            }
        }
    }

    /// Without threads the wait itself finds out, and hears of interrupts even while input keeps coming.
    fn could_block(&self) -> Fallible<bool> {
        match self.waits.is_cooperative {
            true => Ok(!self.can_fill_within(Duration::ZERO)?),
            false => Ok(self.port.device.with_descriptor(|_| ()).is_some()),
        }
    }

    /// The scheduler flushes for a channel, once every thread waits.
    fn wait(&mut self) -> Fallible<()> {
        let is_channel = self.port.device.channel().is_some();
        if !is_channel || !self.waits.is_cooperative {
            self.stdout.may_wait = !self.waits.is_cooperative;
            self.stdout.offer()?;
        }
        if is_channel && self.port.unread().is_empty() && self.port.bytes.len() > CHANNEL_BUFFER.1 {
            self.port.rebuffer(0);
        }
        self.waits.wait(&self.port.device, Direction::Input)
    }

    fn skip_byte_order_mark(&mut self) {
        let start = self.port.unread();
        let is_text = self.mode == Mode::Textual;
        let has_mark = start.starts_with(BYTE_ORDER_MARK);
        let may_get_mark = BYTE_ORDER_MARK.starts_with(start);
        self.port.is_at_start = is_text && may_get_mark && !has_mark;
        if is_text && has_mark {
            self.port.cursor.read += BYTE_ORDER_MARK.len();
            self.passed = 0;
        }
    }

    #[cold]
    fn failure(&self, error: &io::Error) -> Fault {
        Fault::of_system("cannot read: ", error, &[self.port.object])
    }

    /// The number of the line that the next character is on, from 1.
    pub fn line(&self) -> usize {
        let before = &self.port.bytes[..self.port.cursor.read - self.port.base() + self.passed];
        1 + self.port.lines_dropped.after(before).ends()
    }

    pub fn port(&self) -> &Port {
        self.port
    }

    /// The reader's `#!fold-case` state, which lasts from one datum to the next.
    pub fn folds_case(&mut self) -> &mut bool {
        &mut self.port.folds_case
    }
}

impl Port {
    #[inline]
    fn unread(&self) -> &[u8] {
        &self.bytes[self.cursor.read - self.base()..self.cursor.read_end - self.base()]
    }

    pub(super) fn has_input(&self) -> bool {
        !self.unread().is_empty() || self.has_ended
    }

    /// How much a read asks for. A stream starts with little, since a server may have thousands that are idle.
    fn appetite(&self) -> usize {
        match self.device.channel() {
            Some(channel) if channel.transport == Transport::Datagrams => LARGEST_DATAGRAM,
            Some(channel) => channel.appetite.get(),
            None => BLOCK,
        }
    }

    /// More than this would not fit in the heap, as a string or a bytevector.
    fn most_unread(&self, mode: Mode) -> usize {
        match mode {
            Mode::Textual => self.limit / size_of::<char>(),
            Mode::Binary => self.limit,
        }
    }

    /// Moves the unread bytes to the front of a buffer with space after them, and returns how many they are.
    fn make_space(&mut self, mode: Mode) -> Fallible<usize> {
        let unread = self.unread().len();
        let most = self.most_unread(mode);
        if unread > most {
            return Err(Fault::no_room());
        }
        let appetite = self.appetite();
        let is_cramped = self.bytes.len() < unread + if appetite > BLOCK { appetite } else { appetite / 2 };
        let grown = (2 * unread).clamp(unread + appetite, most + appetite);
        self.rebuffer(if is_cramped { grown } else { self.bytes.len() });
        Ok(unread)
    }

    #[cold]
    fn release_buffer(&mut self) {
        if !matches!(self.device, Device::Memory) && self.bytes.len() > self.limit / KEPT_BUFFER_DIVISOR {
            self.rebuffer(self.unread().len());
        }
    }

    /// Drops the consumed bytes, and gives the buffer a `size` that holds the others.
    fn rebuffer(&mut self, size: usize) {
        let consumed = self.cursor.read - self.base();
        let unread = self.unread().len();
        if consumed > 0 {
            self.lines_dropped = self.lines_dropped.after(&self.bytes[..consumed]);
            self.bytes.copy_within(consumed..consumed + unread, 0);
        }
        self.bytes.resize(size, 0);
        self.bytes.shrink_to_fit();
        self.cursor.read = self.base();
        self.cursor.read_end = self.base() + unread;
    }
}
