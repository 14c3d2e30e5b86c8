//! Folds the places in constant objects that hold a guest's code, as globals are folded.
//!
//! Code is any procedure, and any record of a type that a promoted value or a label has been, or has been read from.
//! So is a vector in a record's field, such as the entries of a table, and all of a list or vector that is a label.
//! A guest's other data is left alone, or traces would be specialised on all that a global leads to.

use super::Recorder;
use super::values::Traced;
use crate::tracing::classes::{holds_values, is_record_field};
use crate::tracing::point::Stage;
use crate::tracing::watches::{Folding, Watches};
use tracejit_runtime::Value;
use tracejit_runtime::layout::{Kind, OBJECT_TAG, SUBTAG_MASK, WORD, offset};
use tracejit_tracer::ir::{Binary, Class, Constant, Field, Place, Ref};
use tracejit_tracer::{Dependency, GateKind};

impl Recorder<'_, '_> {
    /// The cell of the object of `place` if that is a constant, and which word `place` is if that is known.
    fn constant_word(&self, place: Place) -> Option<(Dependency, Option<usize>)> {
        let Constant::Object { cell, tag } = self.out.as_constant(place.base)? else { return None };
        let index = place.index.map_or(Some(Constant::Word(0)), |index| self.out.as_constant(index));
        let Some(Constant::Word(index)) = index else { return Some((Dependency(cell), None)) };
        Some((Dependency(cell), Some((index as usize + (place.field.offset + i32::from(tag)) as usize) / WORD)))
    }

    /// The value at `place` in `object`, as a constant, if it is code that has stayed there.
    pub(super) fn fold_field(&mut self, object: Traced, place: Place) -> Option<Ref> {
        let is_open = self.policy().promotes && self.specialises() && !self.out.is_unsettled();
        let (cell, word) = self.constant_word(place).filter(|_| is_open && holds_values(place.field.class))?;
        let now = Value::from_bits(object.now.word(word?));
        let is_program = self.known.watches.is_program(cell);
        let is_code = match now.kind() {
            _ if self.out.content(place).is_some() => false,
            _ if is_program => true,
            Some(Kind::Record) if !self.known.watches.is_code(now.word(0)) => {
                self.out.depend_on(Watches::not_code(now.word(0)));
                false
            }
            Some(Kind::Procedure | Kind::Record) => true,
            Some(Kind::Vector) => is_record_field(place.field.class),
            _ => false,
        };
        let constant = is_code.then(|| self.constant(now).ir)?;
        let value = self.out.as_constant(constant)?;
        let Folding { dependency, needs_guard } = self.known.watches.fold((cell, word?), place.field.class, value)?;
        self.out.depend_on(dependency);
        self.out.depend_on(cell);
        if let Constant::Object { cell, .. } = value {
            self.out.depend_on(Dependency(cell));
        }
        if is_program {
            self.note_program(now);
            self.note_read((object.now, word));
        }
        if needs_guard {
            let loaded = self.load_now(object, place);
            let is_same = self.out.binary(Binary::Eq, loaded, constant);
            self.guard(is_same, true, |this| this.snapshot(GateKind::Leave, Stage::Changed, this.pc, 0));
        }
        Some(constant)
    }

    /// The trace writes `place`, so no trace may fold it unchecked.
    pub(super) fn note_store(&mut self, place: Place) {
        match self.constant_word(place) {
            _ if !holds_values(place.field.class) || self.out.is_fresh(place.base) => {}
            Some((cell, word)) => self.known.watches.note_store(cell, word),
            None => self.known.watches.note_store_in_any(place.field.class),
        }
    }

    /// `value` is being promoted, so it is code, and so is a record that it is a fixed part of.
    pub(super) fn note_code(&mut self, value: Traced) {
        let source = self.out.source(value.ir).filter(|place| place.field.class == Class::IMMUTABLE);
        let header = Field::word(offset(OBJECT_TAG, 0), Class::IMMUTABLE);
        if let Some(Constant::Word(header)) = source.and_then(|place| self.out.constant_at(header.of(place.base)))
            && header & SUBTAG_MASK == Kind::Record as u64
        {
            self.known.watches.note_code(header);
        }
        if value.now.is(Kind::Record) {
            self.known.watches.note_code(value.now.word(0));
        }
    }

    /// `value` is a part of the guest program.
    pub(super) fn note_program(&mut self, value: Value) {
        if (value.is_pair() || value.is(Kind::Vector)) && !self.is_literal(value) {
            let cell = self.known.objects.cell(value);
            self.known.watches.note_program(cell);
        }
    }
}
