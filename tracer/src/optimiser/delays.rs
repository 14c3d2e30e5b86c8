//! Delayed stores: a store is put off until something may read or overwrite its place by another name.
//!
//! Until then, loads of the place give the value, which may stay virtual, and the next store there replaces it. Exits
//! describe the store in their shapes, so a loop whose label keeps it never touches that memory. Delayed stores overlap
//! neither each other nor any other known place, so they can be done in any order.

use super::Optimiser;
use crate::ir::*;
use crate::limits::{FEW, MAX_DELAYED};
use smallvec::SmallVec;

#[derive(Clone, Copy)]
pub(super) struct Delayed {
    pub place: Place,
    pub value: Ref,
    pub barrier: bool,
}

impl Optimiser {
    /// A store that may be delayed.
    pub fn store_later(&mut self, place: Place, value: Ref, barrier: bool) -> Ref {
        let (value, passes) = (self.resolve(value), self.passes);
        // Without those passes, a place would not be known again by its next access.
        let may_wait = passes.delay_stores && passes.forward_loads && passes.fold && passes.cse;
        if !may_wait || place.field.width == Width::Float || !self.fits(value, place.field.width) {
            return self.store(place, value, barrier);
        }
        if self.absorbs_store(place, value) {
            return value;
        }
        let place = self.forced(place);
        if !self.renew_delayed(place, value, barrier) {
            self.make_way(place);
            if self.memory.delayed.len() == MAX_DELAYED {
                let Delayed { place, value, barrier } = self.memory.delayed.remove(0);
                self.write(place, value, barrier);
            }
            self.memory.delayed.push(Delayed { place, value, barrier });
            self.note_way_to(place);
        }
        value
    }

    /// Lets exits know where the address of `place` was loaded from, so that the next trace finds the place again.
    fn note_way_to(&mut self, place: Place) {
        let mut parts: SmallVec<[Ref; FEW]> =
            [place.base].into_iter().chain(self.index_root(&place).map(|it| it.0)).collect();
        while let Some(part) = parts.pop() {
            if let Inst::Load(source @ Place { index: None, .. }) = *self.inst(part) {
                self.memory.note(source);
                parts.push(source.base);
            }
        }
    }

    /// The value from which the index of `place` comes, and how far it is shifted right.
    pub(super) fn index_root(&self, place: &Place) -> Option<(Ref, u8)> {
        let index = self.resolve(place.index?);
        Some(match self.operation(index) {
            Some((Binary::Sar, root, shift)) if shift < 64 => (root, shift as u8),
            _ => (index, 0),
        })
    }

    /// Which delayed store is to the canonical `place`.
    pub(super) fn delayed_at(&self, place: &Place) -> Option<usize> {
        self.memory.delayed.iter().position(|delayed| self.is_same(&delayed.place, place))
    }

    /// Gives the delayed store to `place` a new value, if there is one.
    pub(super) fn renew_delayed(&mut self, place: Place, value: Ref, barrier: bool) -> bool {
        let Some(index) = self.delayed_at(&place) else { return false };
        self.memory.delayed[index] = Delayed { place, value, barrier };
        true
    }

    /// Does the delayed stores that are `wanted`.
    pub(super) fn write_back(&mut self, wanted: impl Fn(&Optimiser, &Delayed) -> bool) {
        let mut index = 0;
        while let Some(delayed) = self.memory.delayed.get(index) {
            if wanted(self, delayed) {
                let Delayed { place, value, barrier } = self.memory.delayed.remove(index);
                self.write(self.canonical(place), value, barrier);
            } else {
                index += 1;
            }
        }
    }

    pub fn has_delayed_stores(&self) -> bool {
        !self.memory.delayed.is_empty()
    }

    pub fn has_delayed_store_in(&self, object: Ref) -> bool {
        self.memory.delayed.iter().any(|delayed| self.resolve(delayed.place.base) == self.resolve(object))
    }

    /// The places of the delayed stores that an access to `place` would bring about.
    pub fn rivals(&self, place: Place) -> SmallVec<[Place; FEW]> {
        let place = self.canonical(place);
        if !self.has_delayed_stores() || self.is_virtual(place.base) || self.delayed_at(&place).is_some() {
            return SmallVec::new();
        }
        let places = self.memory.delayed.iter().map(|delayed| self.canonical(delayed.place));
        places.filter(|other| self.may_overlap(other, &place)).collect()
    }

    /// The known places that a store to `place` would make the optimiser forget, with their values.
    pub fn endangered(&self, place: Place) -> SmallVec<[(Place, Ref); FEW]> {
        let place = self.canonical(place);
        if self.is_virtual(place.base) || self.delayed_at(&place).is_some() {
            return SmallVec::new();
        }
        let held = self.memory.held(place.field.class).iter().copied();
        held.filter(|(known, _)| self.may_overlap(known, &place) && self.resolve(known.base) != place.base).collect()
    }

    /// Whether `place` lies among places of its object that have been used, and so exists.
    pub fn is_among_known(&self, place: Place) -> bool {
        let place = self.canonical(place);
        let delayed = self.memory.delayed.iter().map(|delayed| &delayed.place);
        let known = delayed.chain(self.memory.held(place.field.class).iter().map(|(known, _)| known));
        let near = known.filter(|known| known.field.class == place.field.class && self.has_same_address(known, &place));
        let mut offsets = near.map(|known| known.field.offset);
        offsets.clone().any(|offset| offset >= place.field.offset)
            && (place.index.is_none() || offsets.any(|offset| offset <= place.field.offset))
    }
}
