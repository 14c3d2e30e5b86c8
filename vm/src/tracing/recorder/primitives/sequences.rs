//! Vectors, multiple values, strings and bytevectors.

use crate::limits::MAX_WALKED;
use crate::tracing::classes::{BYTES, CHARACTERS, ELEMENTS};
use crate::tracing::recorder::Recorder;
use crate::tracing::recorder::values::Traced;
use tracejit_runtime::Value;
use tracejit_runtime::layout::{self, Kind, STRING_TAG, TAG_BITS, VECTOR_TAG};
use tracejit_runtime::primitives::{Bytevectors, Strings, Vectors};
use tracejit_tracer::facts::Facts;
use tracejit_tracer::ir::{Binary, Class, Field, Place, Ref, Width};

/// How one kind of sequence holds its elements.
struct Elements {
    kind: Kind,
    width: Width,
    class: Class,
    /// The logarithm of an element's size.
    size_bits: u32,
}

const VECTOR: Elements = Elements { kind: Kind::Vector, width: Width::Word, class: ELEMENTS, size_bits: 3 };
const STRING: Elements = Elements { kind: Kind::String, width: Width::U32, class: CHARACTERS, size_bits: 2 };
const BYTEVECTOR: Elements = Elements { kind: Kind::Bytevector, width: Width::U8, class: BYTES, size_bits: 0 };

impl Recorder<'_, '_> {
    pub(super) fn vector_rule(&mut self, id: Vectors, arguments: &[Traced], now: Value) -> Option<Ref> {
        let fields = || arguments.iter().map(|argument| argument.ir).collect::<Vec<_>>();
        match id {
            Vectors::IsVector => Some(self.has_tag(arguments[0], VECTOR_TAG)),
            Vectors::Vector => {
                (arguments.len() <= self.policy().inline_length).then(|| self.object(Kind::Vector, &fields()))
            }
            Vectors::Make => self.make_vector(arguments[0], arguments.get(1)),
            Vectors::Length => self.checked_length(arguments[0], Kind::Vector),
            Vectors::Ref => self.load_element(arguments, &VECTOR).inspect(|&ir| {
                if now.is_pointer() {
                    self.recognise_label(Traced { ir, now });
                }
            }),
            Vectors::Set => {
                let place = self.changed_element(arguments, &VECTOR)?;
                Some(self.store(arguments[0], place, arguments[2].ir))
            }
            Vectors::Values if arguments.len() == 1 => Some(arguments[0].ir),
            Vectors::Values => Some(self.object(Kind::Values, &fields())),
            Vectors::ValuesToList => self.values_to_list(arguments[0]),
        }
    }

    pub(super) fn string_rule(&mut self, id: Strings, arguments: &[Traced]) -> Option<Ref> {
        match id {
            Strings::IsString => Some(self.has_tag(arguments[0], STRING_TAG)),
            Strings::Length => self.checked_length(arguments[0], Kind::String),
            Strings::Ref => self.load_element(arguments, &STRING).map(|code_point| self.character(code_point)),
            Strings::Set => {
                let place = self.changed_element(arguments, &STRING)?;
                let code_point = self.code_point(arguments[2]);
                Some(self.store_with(arguments[0], place, code_point, false))
            }
        }
    }

    pub(super) fn bytevector_rule(&mut self, id: Bytevectors, arguments: &[Traced]) -> Option<Ref> {
        match id {
            Bytevectors::IsBytevector => Some(self.has_kind(arguments[0], Kind::Bytevector)),
            Bytevectors::Length => self.checked_length(arguments[0], Kind::Bytevector),
            Bytevectors::Ref => self.load_element(arguments, &BYTEVECTOR).map(|byte| self.tag(byte)),
            Bytevectors::Set => {
                let place = self.changed_element(arguments, &BYTEVECTOR)?;
                let byte = self.byte(arguments[2])?;
                Some(self.store_with(arguments[0], place, byte, false))
            }
        }
    }

    fn make_vector(&mut self, length: Traced, fill: Option<&Traced>) -> Option<Ref> {
        let is_inline = |&count: &usize| self.is_constant(length.ir) && count <= self.policy().inline_length;
        let count = usize::try_from(length.now.as_fixnum()?).ok().filter(is_inline)?;
        let fill = fill.map_or_else(|| self.immediate(Value::fixnum(0)), |fill| fill.ir);
        Some(self.object(Kind::Vector, &vec![fill; count]))
    }

    fn values_to_list(&mut self, result: Traced) -> Option<Ref> {
        if result.now.is(Kind::Values) && result.now.length() > MAX_WALKED {
            return None;
        }
        let values = self.spread_values(result);
        Some(self.list(&values, None))
    }

    fn checked_length(&mut self, sequence: Traced, kind: Kind) -> Option<Ref> {
        self.check_kind(sequence, kind)?;
        Some(self.length(sequence))
    }

    fn load_element(&mut self, arguments: &[Traced], elements: &Elements) -> Option<Ref> {
        let place = self.element(arguments[0], arguments[1], elements)?;
        Some(self.load(arguments[0], place))
    }

    fn changed_element(&mut self, arguments: &[Traced], elements: &Elements) -> Option<Place> {
        let place = self.element(arguments[0], arguments[1], elements)?;
        self.check_not_literal(arguments[0].ir);
        Some(place)
    }

    /// Checks a sequence's type and an index into it, unless places around that one have been checked.
    fn element(&mut self, sequence: Traced, index: Traced, elements: &Elements) -> Option<Place> {
        let Elements { kind, width, class, size_bits } = *elements;
        sequence.now.is(kind).then_some(())?;
        self.out.note_witness(index.ir, index.now.bits());
        let index = self.check_fixnum(index)?;
        let field = Field { offset: layout::offset(kind.tag(), 1), width, class };
        let place = |this: &mut Self| {
            field.indexed(sequence.ir, this.out.with_word(Binary::Sar, index, (TAG_BITS - size_bits).into()))
        };
        if self.out.has_delayed_stores()
            && let place = place(self)
            && self.out.is_among_known(place)
        {
            self.out.assume(index, Facts::between(0, (u64::MAX >> layout::FIXNUM_LENGTH_SHIFT) as i64));
            return Some(place);
        }
        self.check_kind(sequence, kind)?;
        let length = self.length(sequence);
        let is_within = self.out.binary(Binary::Below, index, length);
        self.check(is_within, true);
        Some(place(self))
    }

    pub(super) fn byte(&mut self, value: Traced) -> Option<Ref> {
        let fixnum = self.check_fixnum(value)?;
        let is_byte = self.out.with_word(Binary::Below, fixnum, Value::fixnum(256).bits());
        self.check(is_byte, true);
        Some(self.untag(fixnum))
    }
}
