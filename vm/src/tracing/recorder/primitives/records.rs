//! Records.

use super::exactly;
use crate::code::Primitive;
use crate::limits::RECORD_TYPE_GUESSES;
use crate::tracing::classes::record_field;
use crate::tracing::recorder::Recorder;
use crate::tracing::recorder::values::Traced;
use tracejit_runtime::Value;
use tracejit_runtime::layout::{Kind, OBJECT_TAG, RECORD_TYPE_TO_HEADER, TAG_MASK};
use tracejit_runtime::primitives::{Intrinsic, Records};
use tracejit_tracer::ir::{Binary, Ref};

impl Recorder<'_, '_> {
    pub(super) fn record_rule(&mut self, id: Records, arguments: &[Traced]) -> Option<Ref> {
        Some(match id {
            Records::Make => {
                let header = self.header_of(arguments[0])?;
                self.allocate(Kind::Record, &[header], arguments[1..].iter().map(|field| field.ir))
            }
            Records::IsInstance => self.is_instance(exactly(arguments)?)?,
            Records::Get | Records::Ref => {
                let [record, record_type, index, _] = exactly(arguments)?;
                let word = self.field_word(record, record_type, index)?;
                if id == Records::Get && !self.is_thawed(record_type) {
                    self.immutable(record, word).ir
                } else {
                    self.mutable(record, word, record_field(record.now.word(0), word)).ir
                }
            }
            Records::Set => {
                let [record, value, record_type, index, _] = exactly(arguments)?;
                let word = self.field_word(record, record_type, index)?;
                self.store(record, record.place(word, record_field(record.now.word(0), word)), value.ir)
            }
        })
    }

    fn is_instance(&mut self, [value, record_type]: [Traced; 2]) -> Option<Ref> {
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
        Some(self.boolean(is_instance))
    }

    /// An accessor that has outlived an update may read a field that has a setter now. It is not pure then.
    pub(super) fn reads_thawed_field(&self, primitive: Primitive, arguments: &[Traced]) -> bool {
        primitive.intrinsic() == Some(Intrinsic::Records(Records::Get))
            && arguments.get(1).is_some_and(|&record_type| self.is_thawed(record_type))
    }

    fn is_thawed(&self, record_type: Traced) -> bool {
        record_type.now.as_record_type().is_some_and(|id| self.state.rt.record_types.get(id).is_thawed)
    }

    /// The header of a type's instances.
    fn header_of(&mut self, record_type: Traced) -> Option<u64> {
        record_type
            .now
            .as_record_type()
            .filter(|_| self.is_constant(record_type.ir) || self.misses() < RECORD_TYPE_GUESSES)?;
        self.guess_identity(record_type);
        Some(record_type.now.bits() + RECORD_TYPE_TO_HEADER)
    }

    pub(super) fn has_header(&mut self, object: Traced, header: u64) -> Ref {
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
