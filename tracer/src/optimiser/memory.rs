//! Load forwarding and redundant stores.
//!
//! Each alias class has a short list of places with known content. A store forgets those that it may overlap, so
//! the cost of an instruction does not grow with the length of the trace.

use super::Optimiser;
use crate::facts::Facts;
use crate::ir::*;
use crate::limits::{CONSTANT_PLACES, PLACES_PER_CLASS};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub(super) struct Memory {
    immutable: FxHashMap<Place, Ref>,
    mutable: FxHashMap<Class, Vec<(Place, Ref)>>,
    last_store: FxHashMap<Class, Ref>,
    /// The last instruction that may have written to any class.
    last_clobber: Option<Ref>,
    /// The latest places that have held a constant.
    pub constant_places: Vec<Place>,
}

impl Memory {
    pub fn clear(&mut self) {
        let Memory { immutable, mutable, last_store, last_clobber, constant_places } = self;
        immutable.clear();
        mutable.values_mut().for_each(Vec::clear);
        last_store.clear();
        *last_clobber = None;
        constant_places.clear();
    }

    /// The result of `inst` turned out to be a constant.
    pub fn note_constant(&mut self, inst: &Inst) {
        if let Inst::Load(place) = inst
            && place.index.is_none()
            && place.field.width == Width::Word
            && !self.constant_places.contains(place)
        {
            if self.constant_places.len() == CONSTANT_PLACES {
                self.constant_places.remove(0);
            }
            self.constant_places.push(*place);
        }
    }
}

impl Optimiser {
    /// Moves constant parts of the address into the offset.
    fn canonical(&self, mut place: Place) -> Place {
        place.base = self.resolve(place.base);
        place.index = place.index.map(|index| self.resolve(index));
        let Some(index) = place.index else { return place };
        let (rest, part) = match (self.as_word(index), self.operation(index)) {
            (Some(word), _) => (None, word),
            (None, Some((Binary::Add, rest, word))) => (Some(rest), word),
            _ => return place,
        };
        match i32::try_from(part as i64).ok().filter(|part| part.unsigned_abs() < 1 << 24) {
            Some(part) => {
                Place { index: rest, field: Field { offset: place.field.offset + part, ..place.field }, ..place }
            }
            None => place,
        }
    }

    fn is_same(&self, known: &Place, place: &Place) -> bool {
        known.field == place.field
            && self.resolve(known.base) == place.base
            && known.index.map(|index| self.resolve(index)) == place.index
    }

    /// Whether two values are pointers to different objects.
    pub(super) fn are_distinct_objects(&self, a: Ref, b: Ref) -> bool {
        let (a, b) = (self.resolve(a), self.resolve(b));
        let is_constant = |value| self.as_constant(value).is_some();
        let is_newer = |new, old| self.is_fresh(new) && (old < new || is_constant(old));
        a != b && ((is_constant(a) && is_constant(b)) || is_newer(a, b) || is_newer(b, a))
    }

    /// Places of one class. A base always points to the start of an object, or is the only base of its class.
    fn may_overlap(&self, a: &Place, b: &Place) -> bool {
        let index = |place: &Place| place.index.map(|index| self.resolve(index));
        let is_apart = index(a) == index(b) && a.field.offset != b.field.offset;
        !is_apart && !self.are_distinct_objects(a.base, b.base)
    }

    /// What `place` holds, if that is known.
    pub fn content(&self, place: Place) -> Option<Ref> {
        let place = self.canonical(place);
        if self.is_virtual(place.base) {
            return self.field_of_new(&place);
        }
        let class = place.field.class;
        let known = if class == Class::IMMUTABLE {
            self.memory.immutable.get(&place).copied()
        } else {
            let places = self.memory.mutable.get(&class).map_or(&[][..], Vec::as_slice);
            places.iter().rev().find(|(known, _)| self.is_same(known, &place)).map(|&(_, value)| value)
        };
        let last_write = self.memory.last_store.get(&class).copied().max(self.memory.last_clobber);
        let is_untouched = last_write < Some(place.base) || (class == Class::IMMUTABLE && self.is_header(&place));
        let initial = || self.field_of_new(&place).filter(|_| is_untouched);
        known.or_else(initial).filter(|_| self.passes.forward_loads).map(|value| self.resolve(value))
    }

    fn is_header(&self, place: &Place) -> bool {
        let Inst::New(layout, _) = self.inst(place.base) else { return false };
        !layout.identity || layout.word_at(place.field).is_some_and(|word| word < layout.header.into())
    }

    /// Notes that `place` holds `value`.
    pub(super) fn remember(&mut self, place: Place, value: Ref) {
        if self.as_constant(value).is_some() {
            self.memory.note_constant(&Inst::Load(place));
        }
        if place.field.class == Class::IMMUTABLE {
            self.memory.immutable.insert(place, value);
        } else {
            let places = self.memory.mutable.entry(place.field.class).or_default();
            if places.len() == PLACES_PER_CLASS {
                places.remove(0);
            }
            places.push((place, value));
        }
    }

    pub(super) fn load(&mut self, place: Place) -> Ref {
        self.content(place).unwrap_or_else(|| {
            let place = self.forced(place);
            let value = self.emit(Inst::Load(place), Facts::of_load(place.field.width));
            self.remember(place, value);
            value
        })
    }

    fn forced(&mut self, place: Place) -> Place {
        let base = self.force(place.base);
        self.canonical(Place { base, ..place })
    }

    pub(super) fn store(&mut self, place: Place, value: Ref, barrier: bool) -> Ref {
        if self.store_in_virtual(&self.canonical(place), value) || self.content(place) == Some(value) {
            return value;
        }
        let place = self.forced(place);
        let value = self.force(value);
        let barrier = barrier && !self.is_fresh(place.base) && self.as_word(value).is_none();
        let store = self.emit(Inst::Store { place, value, barrier }, Facts::ANY);
        let class = place.field.class;
        let mut places = self.memory.mutable.remove(&class).unwrap_or_default();
        places.retain(|(known, _)| !self.may_overlap(known, &place));
        self.memory.mutable.insert(class, places);
        self.memory.last_store.insert(class, store);
        if Facts::of_load(place.field.width).or(self.facts(value)) == Facts::of_load(place.field.width) {
            self.remember(place, value);
        }
        store
    }

    pub(super) fn call(&mut self, inst: Inst) -> Ref {
        let writes = inst.effects().writes != Reach::Nothing;
        let result = self.emit(inst, Facts::ANY);
        if writes {
            self.memory.mutable.clear();
            self.distrust_new_fields(result);
        }
        result
    }

    /// Objects allocated before `write` may no longer hold what they were filled with.
    pub(super) fn distrust_new_fields(&mut self, write: Ref) {
        self.memory.last_clobber = Some(write);
    }
}
