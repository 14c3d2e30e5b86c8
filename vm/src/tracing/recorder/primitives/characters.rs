//! Characters, and reading and writing them while a port's buffer lasts.
#![allow(unsafe_code)]

use crate::tracing::recorder::Recorder;
use crate::tracing::recorder::values::{CURSORS, PORT_BUFFERS, Traced};
use std::mem::offset_of;
use std::ops::RangeInclusive;
use tracejit_runtime::Value;
use tracejit_runtime::layout::{CHAR_SUBTAG, Kind, PAYLOAD_SHIFT};
use tracejit_runtime::port::{CURSOR_WORD, Cursor};
use tracejit_tracer::facts::Facts;
use tracejit_tracer::ir::Binary::*;
use tracejit_tracer::ir::{Class, Field, Inst, Place, Ref, Width};

const ASCII: u64 = 0x80;
const FIRST_SURROGATE: i64 = 0xd800;
/// The bit in which the cases of an ASCII letter differ.
const CASE: u64 = 0x20;
const BYTE: Field = Field { offset: 0, width: Width::U8, class: PORT_BUFFERS };

/// Whether this is a read or a write of an ASCII character that the port's buffer can serve. Ask before it happens.
pub(super) fn has_window(name: &str, arguments: &[Traced]) -> bool {
    let Some(port) = arguments.last().filter(|port| port.now.is(Kind::Port)) else { return false };
    // SAFETY: a port's object points to its cursor.
    let cursor = unsafe { *(port.now.word(CURSOR_WORD) as *const Cursor) };
    match name {
        "%read-char" | "%peek-char" => {
            // SAFETY: a cursor that is short of its end is within the buffer.
            cursor.read < cursor.read_end && unsafe { *(cursor.read as *const u8) }.is_ascii()
        }
        "%write-char" => cursor.write < cursor.write_end && arguments[0].now.as_char().is_some_and(|c| c.is_ascii()),
        "%newline" => cursor.write < cursor.write_end,
        _ => false,
    }
}

impl Recorder<'_, '_> {
    pub(super) fn character(&mut self, code_point: Ref) -> Ref {
        let payload = self.out.with_word(Shl, code_point, PAYLOAD_SHIFT.into());
        self.out.with_word(Or, payload, CHAR_SUBTAG)
    }

    pub(super) fn code_point(&mut self, character: Traced) -> Ref {
        self.check_tag(character);
        let code_point = self.out.with_word(Shr, character.ir, PAYLOAD_SHIFT.into());
        self.out.assume(code_point, Facts::between(0, char::MAX as i64));
        code_point
    }

    fn check_ascii(&mut self, code_point: Ref) -> Ref {
        let is_ascii = self.out.with_word(Below, code_point, ASCII);
        self.check(is_ascii, true);
        code_point
    }

    fn is_within(&mut self, code_point: Ref, range: RangeInclusive<u8>) -> Ref {
        let distance = self.out.with_word(Sub, code_point, (*range.start()).into());
        self.out.with_word(Below, distance, range.len() as u64)
    }

    pub(super) fn character_rule(&mut self, name: &str, arguments: &[Traced]) -> Option<Ref> {
        match (name, arguments) {
            ("char->integer", &[c]) => {
                let code_point = self.code_point(c);
                Some(self.tag(code_point))
            }
            ("integer->char", &[n]) if n.now.as_fixnum()? < FIRST_SURROGATE => {
                let fixnum = self.check_fixnum(n)?;
                let is_valid = self.out.with_word(Below, fixnum, Value::fixnum(FIRST_SURROGATE).bits());
                self.check(is_valid, true);
                let code_point = self.untag(fixnum);
                Some(self.character(code_point))
            }
            ("char=?" | "char<?" | "char>?" | "char<=?" | "char>=?", &[a, b]) => {
                [a, b].into_iter().for_each(|c| self.check_tag(c));
                let condition = self.order(&name["char".len()..name.len() - 1], a.ir, b.ir);
                Some(self.boolean(condition))
            }
            (_, &[c]) if name.starts_with("char-") && c.now.as_char()?.is_ascii() => self.ascii_rule(name, c),
            _ => None,
        }
    }

    fn ascii_rule(&mut self, name: &str, c: Traced) -> Option<Ref> {
        let range = match name {
            "char-numeric?" => b'0'..=b'9',
            "char-whitespace?" => b'\t'..=b'\r',
            "char-upper-case?" | "char-downcase" | "char-foldcase" => b'A'..=b'Z',
            "char-lower-case?" | "char-upcase" | "char-alphabetic?" => b'a'..=b'z',
            _ => return None,
        };
        let code_point = self.code_point(c);
        self.check_ascii(code_point);
        let tested = if name == "char-alphabetic?" { self.out.with_word(Or, code_point, CASE) } else { code_point };
        let mut condition = self.is_within(tested, range);
        if name == "char-whitespace?" {
            let is_space = self.out.with_word(Eq, code_point, b' '.into());
            condition = self.out.binary(Or, condition, is_space);
        }
        if name.ends_with('?') {
            return Some(self.boolean(condition));
        }
        let other_case = self.out.with_word(Xor, c.ir, CASE << PAYLOAD_SHIFT);
        Some(self.select(condition, other_case, c.ir))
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

    fn advance(&mut self, (place, position): (Place, Ref)) {
        let value = self.out.with_word(Add, position, 1);
        self.out.emit(Inst::Store { place, value, barrier: false });
    }

    /// Only for what [`has_window`] has allowed.
    pub(super) fn port_rule(&mut self, name: &str, arguments: &[Traced]) -> Option<Ref> {
        let port = *arguments.last()?;
        if matches!(name, "%read-char" | "%peek-char") {
            let window = self.window(port, offset_of!(Cursor, read), offset_of!(Cursor, read_end))?;
            let byte = self.out.emit(Inst::Load(BYTE.of(window.1)));
            self.check_ascii(byte);
            (name == "%read-char").then(|| self.advance(window));
            return Some(self.character(byte));
        }
        let value = if name == "%newline" { self.out.word(b'\n'.into()) } else { self.code_point(arguments[0]) };
        self.check_ascii(value);
        let window = self.window(port, offset_of!(Cursor, write), offset_of!(Cursor, write_end))?;
        self.out.emit(Inst::Store { place: BYTE.of(window.1), value, barrier: false });
        self.advance(window);
        Some(self.immediate(Value::UNSPECIFIED))
    }
}
