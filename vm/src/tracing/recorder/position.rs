//! A guest's position, where that is in memory: in a global, a captured variable or a field.
//!
//! A trace that starts at a label has its values as constants, but not the places that they were read from. So it
//! guesses that the first load of such a value gives it again. That also tells which fields hold the position. Paths
//! with different constants there do not join, just as if those were in slots.

use super::Recorder;
use super::values::Traced;
use crate::tracing::classes::{BOXES, CAR, CDR, ELEMENTS, holds_values, record_field};
use crate::tracing::passes::add_hash;
use tracejit_compiler::bytecode::Operand;
use tracejit_runtime::Value;
use tracejit_runtime::layout::{self, Kind, SUBTAG_MASK};
use tracejit_tracer::ir::{Constant, Field, Ref};
use tracejit_tracer::shape::{Item, Object};

/// The values of the label at which a trace starts.
#[derive(Default)]
pub(super) struct LabelValues {
    pub all: Vec<Value>,
    /// Those that no variable holds after the hint, so that the interpreter has to read them again.
    pub awaited: Vec<Value>,
}

/// The field that `word` of a virtual object would be.
fn field_of(object: &Object, word: usize) -> Option<Field> {
    let Item::Constant(Constant::Word(header)) = *object.fields.first().filter(|_| object.layout.header > 0)? else {
        return None;
    };
    let classes = [(Kind::Box, BOXES), (Kind::Vector, ELEMENTS), (Kind::Record, record_field(header, word))];
    let (kind, class) = classes.into_iter().find(|(kind, _)| header & SUBTAG_MASK == *kind as u64)?;
    Some(Field::word(layout::offset(kind.tag(), word), class))
}

impl Recorder<'_, '_> {
    /// The trace starts at a `can-start-loop` with these `operands`.
    pub(super) fn await_label_values(&mut self, operands: &[Operand]) {
        for slot in operands.iter().filter_map(|operand| operand.slot()) {
            let value = self.state.fp.get(slot);
            self.label_values.all.push(value);
            if !self.state.code.liveness().is_live(self.pc + 1, slot) {
                self.label_values.awaited.push(value);
            }
        }
    }

    /// Promotes a value that has just been loaded, if the trace has been waiting for it.
    #[inline]
    pub(super) fn recognise_label(&mut self, loaded: Traced) {
        if let Some(index) = self.label_values.awaited.iter().position(|&value| value == loaded.now) {
            self.label_values.awaited.remove(index);
            self.promote_position(loaded);
        }
    }

    /// Makes `value` a constant. It says where the guest is.
    pub(super) fn promote_position(&mut self, value: Traced) {
        let place = self.out.source(value.ir).filter(|place| place.index.is_none());
        let fields = &mut self.known.guests.position_fields;
        // Any list's pairs would count.
        let is_telling = |field: &Field| holds_values(field.class) && ![CAR, CDR].contains(&field.class);
        fields.extend(place.map(|place| place.field).filter(|field| is_telling(field) && !fields.contains(field)));
        if !self.out.is_fresh(value.ir) && !value.now.is_flonum() {
            self.note_code(value);
            self.guess_identity(value);
        }
    }

    /// A hash of the constants in the fields that hold a position, among all that `values` lead to. It is 0 for none.
    pub(super) fn position(&mut self, values: &[Ref]) -> u64 {
        if self.known.guests.position_fields.is_empty() {
            return 0;
        }
        let shape = self.out.shape_of(values);
        let stored = shape.contents.iter().filter(|it| it.index.is_none()).map(|it| (it.field, it.value));
        let virtuals = shape.objects.iter().flat_map(|object| {
            object.fields.iter().enumerate().skip(1).filter_map(|(word, &item)| Some((field_of(object, word)?, item)))
        });
        let is_position = |(field, item): &(Field, Item)| {
            matches!(item, Item::Constant(_)) && self.known.guests.position_fields.contains(field)
        };
        stored.chain(virtuals).filter(is_position).fold(0, add_hash)
    }
}
