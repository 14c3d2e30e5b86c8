//! Records, and the primitives on procedures.

use crate::code::{Code, Primitive};
use crate::tracing::recorder::Recorder;
use crate::tracing::recorder::values::{RECORD_FIELDS, Traced};
use tracejit_runtime::Value;
use tracejit_runtime::layout::{Kind, OBJECT_TAG, RECORD_TYPE_TO_HEADER, TAG_MASK};
use tracejit_tracer::ir::{Binary, Class, Ref};

/// How many types are guessed for one record operation. Only a `define-record-type` inside a procedure makes several.
const MAX_TYPES: u8 = 2;

impl Recorder<'_, '_> {
    pub(super) fn record_rule(&mut self, name: &str, arguments: &[Traced]) -> Option<Ref> {
        Some(match (name, arguments) {
            ("%record", &[record_type, ref fields @ ..]) => {
                let header = self.header_of(record_type)?;
                self.allocate(Kind::Record, &[header], fields.iter().map(|field| field.ir))
            }
            ("%record?", &[value, record_type]) => {
                self.header_of(record_type)?;
                let mut is_instance = self.out.word(0);
                if self.check_bits(value, TAG_MASK, OBJECT_TAG) {
                    let versions: Vec<Value> = self.state.rt.record_types.versions(record_type.now).collect();
                    if versions.len() > 1 {
                        self.rely_on_meaning(record_type.now);
                    }
                    for version in versions {
                        let is_version = self.has_header(value, version.bits() + RECORD_TYPE_TO_HEADER);
                        is_instance = self.out.binary(Binary::Or, is_version, is_instance);
                    }
                }
                self.boolean(is_instance)
            }
            ("%record-get", &[record, record_type, index, _]) => {
                let word = self.field_word(record, record_type, index)?;
                self.immutable(record, word).ir
            }
            ("%record-ref", &[record, record_type, index, _]) => {
                let word = self.field_word(record, record_type, index)?;
                self.mutable(record, word, Class(RECORD_FIELDS + word as u32)).ir
            }
            ("%record-set!", &[record, value, record_type, index, _]) => {
                let word = self.field_word(record, record_type, index)?;
                self.store(record.place(word, Class(RECORD_FIELDS + word as u32)), value.ir)
            }
            ("%case-lambda", _) => self.closure(self.state.core.case_lambda, arguments),
            ("%first-captured", &[closure]) if self.is_constant(closure.ir) => self.captured(closure, 0).ir,
            ("%same-code?", &[a, b]) => {
                let [a, b] = [self.check_kind(a, Kind::Procedure)?, self.check_kind(b, Kind::Procedure)?]
                    .map(|closure| self.immutable(closure, 1));
                let is_same = self.out.binary(Binary::Eq, a.ir, b.ir);
                self.boolean(is_same)
            }
            ("%accepts?", &[closure, count]) if self.is_constant(count.ir) && self.out.is_virtual(closure.ir) => {
                let code = Code::of(closure.now).filter(|&code| code != self.state.core.case_lambda)?;
                self.immediate(Value::boolean(code.accepts(count.now.as_fixnum()? as usize)))
            }
            _ => return None,
        })
    }

    /// An accessor that has outlived an update may read a field that has a setter now.
    pub(super) fn thawed(&self, primitive: Primitive, arguments: &[Traced]) -> Option<Primitive> {
        let ("%record-get", [_, record_type, ..]) = (primitive.name(), arguments) else { return None };
        let record_type = self.state.rt.record_types.get(record_type.now.as_record_type()?);
        record_type.is_thawed.then(|| tracejit_runtime::primitives::find("%record-ref").map(Primitive::Runtime))?
    }

    /// The header of a type's instances.
    fn header_of(&mut self, record_type: Traced) -> Option<u64> {
        record_type.now.as_record_type().filter(|_| self.is_constant(record_type.ir) || self.misses() < MAX_TYPES)?;
        self.guess_identity(record_type);
        Some(record_type.now.bits() + RECORD_TYPE_TO_HEADER)
    }

    fn has_header(&mut self, object: Traced, header: u64) -> Ref {
        let word = self.immutable(object, 0);
        self.out.with_word(Binary::Eq, word.ir, header)
    }

    /// Checks a record's type, and returns which of its words a field is.
    fn field_word(&mut self, record: Traced, record_type: Traced, index: Traced) -> Option<usize> {
        let index = index.now.as_fixnum().filter(|_| self.is_constant(index.ir))?;
        let header = self.header_of(record_type)?;
        self.check_tag(record);
        let is_instance = self.has_header(record, header);
        self.check(is_instance, true);
        Some(1 + index as usize)
    }
}
