//! Characters.

use super::exactly;
use super::numbers::Relation;
use crate::tracing::recorder::Recorder;
use crate::tracing::recorder::values::Traced;
use std::ops::RangeInclusive;
use tracejit_runtime::Value;
use tracejit_runtime::layout::{CHAR_SUBTAG, PAYLOAD_SHIFT};
use tracejit_runtime::primitives::Characters;
use tracejit_tracer::facts::Facts;
use tracejit_tracer::ir::Binary::*;
use tracejit_tracer::ir::Ref;

const ASCII: u64 = 0x80;
const FIRST_SURROGATE: i64 = 0xd800;
/// The bit in which the cases of an ASCII letter differ.
const CASE: u64 = 0x20;
const UPPER_CASE: RangeInclusive<u8> = b'A'..=b'Z';
const LOWER_CASE: RangeInclusive<u8> = b'a'..=b'z';

impl Recorder<'_, '_> {
    pub(super) fn character_rule(&mut self, id: Characters, arguments: &[Traced]) -> Option<Ref> {
        let c = arguments[0];
        let condition = match id {
            Characters::IsChar => return Some(self.has_subtag(c, CHAR_SUBTAG)),
            Characters::ToInteger => {
                let code_point = self.code_point(c);
                return Some(self.tag(code_point));
            }
            Characters::FromInteger => return self.character_of_integer(c),
            Characters::Upcase => return self.change_case(c, LOWER_CASE),
            Characters::Downcase | Characters::Foldcase => return self.change_case(c, UPPER_CASE),
            Characters::Equal => self.order_characters(Relation::Equal, arguments)?,
            Characters::Less => self.order_characters(Relation::Less, arguments)?,
            Characters::Greater => self.order_characters(Relation::Greater, arguments)?,
            Characters::AtMost => self.order_characters(Relation::AtMost, arguments)?,
            Characters::AtLeast => self.order_characters(Relation::AtLeast, arguments)?,
            Characters::IsNumeric => self.is_ascii_within(c, b'0'..=b'9')?,
            Characters::IsUpperCase => self.is_ascii_within(c, UPPER_CASE)?,
            Characters::IsLowerCase => self.is_ascii_within(c, LOWER_CASE)?,
            Characters::IsAlphabetic => {
                let code_point = self.ascii(c)?;
                let lowered = self.out.with_word(Or, code_point, CASE);
                self.is_within(lowered, LOWER_CASE)
            }
            Characters::IsWhitespace => {
                let code_point = self.ascii(c)?;
                let is_control = self.is_within(code_point, b'\t'..=b'\r');
                let is_space = self.out.with_word(Eq, code_point, b' '.into());
                self.out.binary(Or, is_control, is_space)
            }
        };
        Some(self.boolean(condition))
    }

    fn character_of_integer(&mut self, n: Traced) -> Option<Ref> {
        n.now.as_fixnum().filter(|&n| n < FIRST_SURROGATE)?;
        let fixnum = self.check_fixnum(n)?;
        let is_valid = self.out.with_word(Below, fixnum, Value::fixnum(FIRST_SURROGATE).bits());
        self.check(is_valid, true);
        let code_point = self.untag(fixnum);
        Some(self.character(code_point))
    }

    fn order_characters(&mut self, relation: Relation, arguments: &[Traced]) -> Option<Ref> {
        let [a, b] = exactly(arguments)?;
        self.check_tag(a);
        self.check_tag(b);
        Some(self.order(relation, a.ir, b.ir))
    }

    /// Gives `c` the other case if it is one of `letters`.
    fn change_case(&mut self, c: Traced, letters: RangeInclusive<u8>) -> Option<Ref> {
        let is_letter = self.is_ascii_within(c, letters)?;
        let other_case = self.out.with_word(Xor, c.ir, CASE << PAYLOAD_SHIFT);
        Some(self.select(is_letter, other_case, c.ir))
    }

    /// The code point of `c`, if that is in ASCII now.
    fn ascii(&mut self, c: Traced) -> Option<Ref> {
        c.now.as_char().filter(char::is_ascii)?;
        let code_point = self.code_point(c);
        self.check_ascii(code_point);
        Some(code_point)
    }

    fn is_ascii_within(&mut self, c: Traced, range: RangeInclusive<u8>) -> Option<Ref> {
        let code_point = self.ascii(c)?;
        Some(self.is_within(code_point, range))
    }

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

    pub(super) fn check_ascii(&mut self, code_point: Ref) {
        let is_ascii = self.out.with_word(Below, code_point, ASCII);
        self.check(is_ascii, true);
    }

    fn is_within(&mut self, code_point: Ref, range: RangeInclusive<u8>) -> Ref {
        let distance = self.out.with_word(Sub, code_point, (*range.start()).into());
        self.out.with_word(Below, distance, range.len() as u64)
    }
}
