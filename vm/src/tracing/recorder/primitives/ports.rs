//! Reading and writing bytes and ASCII characters while a port's buffer lasts.
#![allow(unsafe_code)]

use crate::tracing::classes::{CURSORS, PORT_BUFFERS};
use crate::tracing::recorder::Recorder;
use crate::tracing::recorder::values::Traced;
use std::mem::offset_of;
use tracejit_runtime::Value;
use tracejit_runtime::layout::Kind;
use tracejit_runtime::port::{Cursor, Mode};
use tracejit_runtime::primitives::{Intrinsic, Ports};
use tracejit_tracer::ir::Binary::{Add, Below};
use tracejit_tracer::ir::{Class, Field, Inst, Place, Ref, Width};

const BYTE: Field = Field { offset: 0, width: Width::U8, class: PORT_BUFFERS };

/// What the buffer of a port can serve. Ask before the interpreter uses it.
#[derive(Clone, Copy, Default)]
pub(super) struct Window {
    next: Option<u8>,
    has_room_to_write: bool,
}

impl Window {
    /// That of the last argument, if it is a port, in the mode that `intrinsic` asks for.
    pub fn of(intrinsic: Option<Intrinsic>, arguments: &[Traced]) -> Window {
        let (Some(Intrinsic::Ports(id)), Some(port)) = (intrinsic, arguments.last()) else { return Window::default() };
        if !port.now.is(Kind::Port) {
            return Window::default();
        }
        // SAFETY: a port's object points to its cursors.
        let cursor = unsafe { *(port.now.word(mode(id).cursor_word()) as *const Cursor) };
        // SAFETY: a cursor that is short of its end is within the buffer.
        let next = (cursor.read < cursor.read_end).then(|| unsafe { *(cursor.read as *const u8) });
        Window { next, has_room_to_write: cursor.write < cursor.write_end }
    }
}

fn mode(id: Ports) -> Mode {
    if matches!(id, Ports::ReadByte | Ports::PeekByte | Ports::WriteByte) { Mode::Binary } else { Mode::Textual }
}

impl Recorder<'_, '_> {
    pub(super) fn port_rule(&mut self, id: Ports, arguments: &[Traced], window: Window) -> Option<Ref> {
        match id {
            Ports::IsPort => Some(self.has_kind(arguments[0], Kind::Port)),
            Ports::IsEof => Some(self.is_immediate(arguments[0], Value::EOF)),
            Ports::ReadChar | Ports::PeekChar => {
                window.next.filter(u8::is_ascii)?;
                self.read(arguments[0], Mode::Textual, id == Ports::ReadChar).map(|byte| self.character(byte))
            }
            Ports::ReadByte | Ports::PeekByte => {
                window.next?;
                self.read(arguments[0], Mode::Binary, id == Ports::ReadByte).map(|byte| self.tag(byte))
            }
            Ports::WriteChar | Ports::Newline | Ports::WriteByte if !window.has_room_to_write => None,
            Ports::WriteChar => {
                arguments[0].now.as_char().filter(char::is_ascii)?;
                let code_point = self.code_point(arguments[0]);
                self.check_ascii(code_point);
                self.write(code_point, arguments[1], Mode::Textual)
            }
            Ports::Newline => {
                let code_point = self.out.word(b'\n'.into());
                self.write(code_point, arguments[0], Mode::Textual)
            }
            Ports::WriteByte => {
                let byte = self.byte(arguments[0])?;
                self.write(byte, arguments[1], Mode::Binary)
            }
        }
    }

    fn read(&mut self, port: Traced, mode: Mode, consumes: bool) -> Option<Ref> {
        let (place, position) = self.window(port, mode, offset_of!(Cursor, read), offset_of!(Cursor, read_end))?;
        let byte = self.out.emit(Inst::Load(BYTE.of(position)));
        if mode == Mode::Textual {
            self.check_ascii(byte);
        }
        if consumes {
            self.advance(place, position);
        }
        Some(byte)
    }

    fn write(&mut self, value: Ref, port: Traced, mode: Mode) -> Option<Ref> {
        let (place, position) = self.window(port, mode, offset_of!(Cursor, write), offset_of!(Cursor, write_end))?;
        self.out.emit(Inst::Store { place: BYTE.of(position), value, barrier: false });
        self.advance(place, position);
        Some(self.immediate(Value::UNSPECIFIED))
    }

    /// Checks that the buffer of `port` has room. Returns the place of its position, and the position.
    fn window(&mut self, port: Traced, mode: Mode, position: usize, end: usize) -> Option<(Place, Ref)> {
        self.check_kind(port, Kind::Port)?;
        let cursor = self.out.emit(Inst::Load(port.place(mode.cursor_word(), Class::IMMUTABLE)));
        let [position, end] = [position, end].map(|offset| Field::word(offset as i32, CURSORS).of(cursor));
        let [next, end] = [position, end].map(|place| self.out.emit(Inst::Load(place)));
        let has_room = self.out.binary(Below, next, end);
        self.check(has_room, true);
        Some((position, next))
    }

    fn advance(&mut self, place: Place, position: Ref) {
        let value = self.out.with_word(Add, position, 1);
        self.out.emit(Inst::Store { place, value, barrier: false });
    }
}
