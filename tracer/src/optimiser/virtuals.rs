//! Virtual objects: an allocation is put off until something needs the object's address.
//!
//! Until then its `New` is a placeholder whose fields follow the stores. A side exit describes the object in its
//! shape instead of allocating it, so only the exits that are taken pay.

use super::Optimiser;
use crate::facts::Facts;
use crate::ir::*;
use crate::limits::FEW;
use smallvec::{SmallVec, smallvec};

impl Optimiser {
    pub fn is_virtual(&self, value: Ref) -> bool {
        self.known[self.resolve(value).index()].is_virtual
    }

    /// Whether this trace made the object. It is young then, since nothing collects within a trace.
    pub fn is_fresh(&self, value: Ref) -> bool {
        matches!(self.inst(value), Inst::New(..))
    }

    pub(super) fn placeholder(&mut self, layout: Layout, fields: Box<[Ref]>) -> Ref {
        let object = self.push(Inst::New(layout, fields), Facts::of_pointer(layout.tag));
        self.known[object.index()].is_virtual = true;
        object
    }

    pub(super) fn allocate(&mut self, layout: Layout, fields: Box<[Ref]>) -> Ref {
        let object = self.placeholder(layout, fields);
        if self.passes.virtuals { object } else { self.force(object) }
    }

    fn word_of_new(&self, place: &Place) -> Option<usize> {
        let Inst::New(layout, fields) = self.inst(place.base) else { return None };
        let word = layout.word_at(place.field).filter(|_| place.index.is_none())?;
        (self.ty(*fields.get(word)?) == place.field.width.ty()).then_some(word)
    }

    pub(super) fn field_of_new(&self, place: &Place) -> Option<Ref> {
        self.inst(place.base).operands().nth(self.word_of_new(place)?).map(|value| self.resolve(value))
    }

    pub(super) fn store_in_virtual(&mut self, place: &Place, value: Ref) -> bool {
        let word = self.word_of_new(place).filter(|_| self.is_virtual(place.base));
        if let (Some(word), Inst::New(_, fields)) = (word, &mut self.insts[place.base.index()]) {
            fields[word] = value;
        }
        word.is_some()
    }

    /// Allocates `value` if it is virtual, and what it refers to before it. Returns the real value.
    pub(super) fn force(&mut self, value: Ref) -> Ref {
        if !self.is_virtual(value) {
            return self.resolve(value);
        }
        let mut path: SmallVec<[Ref; FEW]> = smallvec![self.resolve(value)];
        let mut cycles = Vec::new();
        while let Some(&object) = path.last() {
            let fields = self.inst(object).operands().map(|field| self.resolve(field));
            let next = fields.into_iter().find(|field| self.is_virtual(*field) && !path.contains(field));
            match next {
                Some(field) => path.push(field),
                None => {
                    self.allocate_placeholder(object, &mut cycles);
                    path.pop();
                }
            }
        }
        for (place, value) in cycles {
            let store = self.emit(Inst::Store { place, value, barrier: false }, Facts::ANY);
            self.distrust_new_fields(store);
        }
        self.resolve(value)
    }

    /// Fields that are still virtual lie on a cycle. They are left for `cycles` to fill in.
    fn allocate_placeholder(&mut self, object: Ref, cycles: &mut Vec<(Place, Ref)>) {
        let Inst::New(layout, mut fields) = self.inst(object).clone() else { return };
        for (word, field) in fields.iter_mut().enumerate() {
            *field = self.resolve(*field);
            if self.is_virtual(*field) {
                let offset = 8 * word as i32 - i32::from(layout.tag);
                cycles.push((Field::word(offset, Class::IMMUTABLE).of(object), *field));
                *field = self.word(0);
            }
        }
        self.known[object.index()].replacement = self.push(Inst::New(layout, fields), Facts::of_pointer(layout.tag));
    }

    /// Whether the trace may have put `value` into an object, or given it to a function.
    pub fn is_captured(&self, value: Ref) -> bool {
        let is_it = |operand: &Ref| self.resolve(*operand) == self.resolve(value);
        self.insts.iter().any(|inst| inst.effects().captures.iter().any(is_it))
    }
}
