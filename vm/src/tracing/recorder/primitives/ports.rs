//! Reading and writing ASCII characters while a port's buffer lasts.
#![allow(unsafe_code)]

use crate::tracing::classes::{CURSORS, PORT_BUFFERS};
use crate::tracing::recorder::Recorder;
use crate::tracing::recorder::values::Traced;
use std::mem::offset_of;
use tracejit_runtime::Value;
use tracejit_runtime::layout::Kind;
use tracejit_runtime::port::{CURSOR_WORD, Cursor};
use tracejit_runtime::primitives::Ports;
use tracejit_tracer::ir::Binary::{Add, Below};
use tracejit_tracer::ir::{Class, Field, Inst, Place, Ref, Width};

const BYTE: Field = Field { offset: 0, width: Width::U8, class: PORT_BUFFERS };

/// What the buffer of a port can serve. Ask before the interpreter uses it.
#[derive(Clone, Copy, Default)]
pub(super) struct Window {
    has_ascii_to_read: bool,
    has_room_to_write: bool,
}

impl Window {
    /// That of the last argument, if it is a port.
    pub fn of(arguments: &[Traced]) -> Window {
        let Some(port) = arguments.last().filter(|port| port.now.is(Kind::Port)) else { return Window::default() };
        // SAFETY: a port's object points to its cursor.
        let cursor = unsafe { *(port.now.word(CURSOR_WORD) as *const Cursor) };
        // SAFETY: a cursor that is short of its end is within the buffer.
        let has_ascii_to_read = cursor.read < cursor.read_end && unsafe { *(cursor.read as *const u8) }.is_ascii();
        Window { has_ascii_to_read, has_room_to_write: cursor.write < cursor.write_end }
    }
}

impl Recorder<'_, '_> {
    pub(super) fn port_rule(&mut self, id: Ports, arguments: &[Traced], window: Window) -> Option<Ref> {
        match id {
            Ports::IsPort => Some(self.has_kind(arguments[0], Kind::Port)),
            Ports::IsEof => Some(self.is_immediate(arguments[0], Value::EOF)),
            Ports::ReadChar | Ports::PeekChar if !window.has_ascii_to_read => None,
            Ports::ReadChar | Ports::PeekChar => self.read_ascii(arguments[0], id == Ports::ReadChar),
            Ports::WriteChar | Ports::Newline if !window.has_room_to_write => None,
            Ports::WriteChar => {
                arguments[0].now.as_char().filter(char::is_ascii)?;
                let code_point = self.code_point(arguments[0]);
                self.write_ascii(code_point, arguments[1])
            }
            Ports::Newline => {
                let code_point = self.out.word(b'\n'.into());
                self.write_ascii(code_point, arguments[0])
            }
        }
    }

    fn read_ascii(&mut self, port: Traced, consumes: bool) -> Option<Ref> {
        let (place, position) = self.window(port, offset_of!(Cursor, read), offset_of!(Cursor, read_end))?;
        let byte = self.out.emit(Inst::Load(BYTE.of(position)));
        self.check_ascii(byte);
        if consumes {
            self.advance(place, position);
        }
        Some(self.character(byte))
    }

    fn write_ascii(&mut self, value: Ref, port: Traced) -> Option<Ref> {
        self.check_ascii(value);
        let (place, position) = self.window(port, offset_of!(Cursor, write), offset_of!(Cursor, write_end))?;
        self.out.emit(Inst::Store { place: BYTE.of(position), value, barrier: false });
        self.advance(place, position);
        Some(self.immediate(Value::UNSPECIFIED))
    }

    /// Checks that the buffer of `port` has room. Returns the place of its position, and the position.
    fn window(&mut self, port: Traced, position: usize, end: usize) -> Option<(Place, Ref)> {
        self.check_kind(port, Kind::Port)?;
        let cursor = self.out.emit(Inst::Load(port.place(CURSOR_WORD, Class::IMMUTABLE)));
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
