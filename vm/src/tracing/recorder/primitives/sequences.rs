//! Vectors, strings and bytevectors.

use crate::tracing::recorder::Recorder;
use crate::tracing::recorder::values::{BYTES, CHARACTERS, ELEMENTS, Traced};
use tracejit_runtime::Value;
use tracejit_runtime::layout::{self, Kind, TAG_BITS};
use tracejit_tracer::ir::{Binary, Field, Inst, Place, Ref, Width};

/// The longest vector that is made inline, and so can be virtual.
const MAX_INLINE_LENGTH: usize = 24;

impl Recorder<'_, '_> {
    pub(super) fn sequence_rule(&mut self, name: &str, arguments: &[Traced]) -> Option<Ref> {
        Some(match (name, arguments) {
            ("vector", _) if arguments.len() <= MAX_INLINE_LENGTH => {
                self.object(Kind::Vector, &arguments.iter().map(|element| element.ir).collect::<Vec<_>>())
            }
            ("make-vector", &[length, ref fill @ ..]) if self.is_constant(length.ir) => {
                let length =
                    usize::try_from(length.now.as_fixnum()?).ok().filter(|&length| length <= MAX_INLINE_LENGTH)?;
                let fill = fill.first().map_or_else(|| self.immediate(Value::fixnum(0)), |fill| fill.ir);
                self.object(Kind::Vector, &vec![fill; length])
            }
            ("vector-length" | "string-length" | "bytevector-length", &[sequence]) => {
                self.check_kind(sequence, sequence.now.kind()?)?;
                self.length(sequence)
            }
            ("vector-ref" | "string-ref" | "bytevector-u8-ref", &[sequence, index]) => {
                let place = self.element(sequence, index)?;
                let element = self.out.emit(Inst::Load(place));
                match place.field.width {
                    Width::U32 => self.character(element),
                    Width::U8 => self.tag(element),
                    _ => element,
                }
            }
            ("vector-set!" | "string-set!" | "bytevector-u8-set!", &[sequence, index, value]) => {
                let place = self.element(sequence, index)?;
                self.check_not_literal(sequence.ir);
                let value = match place.field.width {
                    Width::U32 => self.code_point(value),
                    Width::U8 => self.byte(value)?,
                    _ => return Some(self.store(place, value.ir)),
                };
                self.out.emit(Inst::Store { place, value, barrier: false });
                self.immediate(Value::UNSPECIFIED)
            }
            _ => return None,
        })
    }

    /// Checks a sequence's type and an index into it.
    fn element(&mut self, sequence: Traced, index: Traced) -> Option<Place> {
        let kind = sequence.now.kind()?;
        let (width, class, size_bits) = match kind {
            Kind::Vector => (Width::Word, ELEMENTS, 3),
            Kind::String => (Width::U32, CHARACTERS, 2),
            _ => (Width::U8, BYTES, 0),
        };
        self.check_kind(sequence, kind)?;
        let (index, length) = (self.check_fixnum(index)?, self.length(sequence));
        let is_within = self.out.binary(Binary::Below, index, length);
        self.check(is_within, true);
        let distance = self.out.with_word(Binary::Sar, index, (TAG_BITS - size_bits).into());
        Some(Field { offset: layout::offset(kind.tag(), 1), width, class }.indexed(sequence.ir, distance))
    }

    fn byte(&mut self, value: Traced) -> Option<Ref> {
        let fixnum = self.check_fixnum(value)?;
        let is_byte = self.out.with_word(Binary::Below, fixnum, Value::fixnum(256).bits());
        self.check(is_byte, true);
        Some(self.untag(fixnum))
    }
}
