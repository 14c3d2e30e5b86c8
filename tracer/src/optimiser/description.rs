//! The exact shape of some values, with what is known of the memory that they lead to.

use super::Optimiser;
use crate::facts::Facts;
use crate::ir::*;
use crate::limits::{FEW, MAX_SNAPSHOT_OBJECTS};
use crate::shape::{Content, Index, Item, Object, Param, Shape, Status};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

#[derive(Default)]
pub(crate) struct Description {
    pub shape: Shape,
    /// The value of each parameter, the placeholder of each object, and the place of each content.
    pub args: Vec<Ref>,
    pub(super) objects: Vec<Ref>,
    pub(super) places: Vec<Place>,
}

/// How the index of a delayed store is given, if it is not among the values.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Indices {
    /// As a parameter of its own, which no meet keeps.
    Apart,
    /// By one of the values that is a constant away from it, if there is one. A stack pointer moves so.
    Rebased,
}

impl Optimiser {
    /// `lessons` hold besides what is known.
    pub fn describe(&mut self, values: &[Ref], indices: Indices, lessons: &[(Ref, Facts)]) -> Description {
        let mut items = std::mem::take(&mut self.items);
        items.clear();
        let mut result = Description { args: Vec::with_capacity(values.len()), ..Description::default() };
        result.shape.params.reserve(values.len());
        let mut walk = Walk { optimiser: self, lessons, result, items };
        walk.result.shape.values = values.iter().map(|&value| walk.item(value)).collect();
        walk.add_objects();
        walk.add_delayed_stores(indices);
        walk.add_constants();
        let Walk { result, items, .. } = walk;
        self.items = items;
        if result.objects.len() <= MAX_SNAPSHOT_OBJECTS {
            return result;
        }
        for &object in result.objects[MAX_SNAPSHOT_OBJECTS / 2..].iter() {
            self.force(object);
        }
        self.describe(values, indices, lessons)
    }
}

struct Walk<'a> {
    optimiser: &'a Optimiser,
    lessons: &'a [(Ref, Facts)],
    result: Description,
    items: FxHashMap<Ref, Item>,
}

impl Walk<'_> {
    fn item(&mut self, value: Ref) -> Item {
        let Walk { optimiser, result, .. } = self;
        let value = optimiser.settled(value, self.lessons);
        if let Some(constant) = optimiser.as_constant(value) {
            return Item::Constant(constant);
        }
        *self.items.entry(value).or_insert_with(|| {
            if optimiser.is_virtual(value) {
                result.objects.push(value);
                return Item::Object(result.objects.len() as u32 - 1);
            }
            result.args.push(value);
            result.shape.params.push(Param { ty: optimiser.ty(value), facts: optimiser.facts(value) });
            Item::Param(result.args.len() as u32 - 1)
        })
    }

    fn add_objects(&mut self) {
        while let Some(&object) = self.result.objects.get(self.result.shape.objects.len()) {
            let Inst::New(layout, fields) = self.optimiser.inst(object) else { break };
            let fields = fields.iter().map(|&field| self.item(field)).collect();
            self.result.shape.objects.push(Object { layout: *layout, fields });
        }
    }

    fn add(&mut self, place: Place, content: Content) {
        self.result.places.push(place);
        self.result.shape.contents.push(content);
    }

    /// Also lists the places from which their addresses were loaded.
    fn add_delayed_stores(&mut self, indices: Indices) {
        let optimiser = self.optimiser;
        if !optimiser.has_delayed_stores() {
            return;
        }
        let values: SmallVec<[Item; FEW]> = optimiser.memory.delayed.iter().map(|it| self.item(it.value)).collect();
        self.add_objects();
        let mut parts = SmallVec::<[Ref; FEW]>::new();
        for (delayed, value) in optimiser.memory.delayed.iter().zip(values) {
            let place = optimiser.canonical(delayed.place);
            let mut field = place.field;
            let index = optimiser.index_root(&place).map(|(mut root, shift)| {
                if indices == Indices::Rebased && !self.items.contains_key(&root) {
                    (root, field) = self.neighbour(root, shift, field).unwrap_or((root, field));
                }
                parts.extend((!parts.contains(&root)).then_some(root));
                Index { item: self.item(root), shift }
            });
            parts.extend((!parts.contains(&place.base)).then_some(place.base));
            let (base, status) = (self.item(place.base), Status::Delayed { barrier: delayed.barrier });
            self.add(delayed.place, Content { base, index, field, value, status });
        }
        let mut done = 0;
        while let Some(&part) = parts.get(done) {
            done += 1;
            for &place in optimiser.memory.noted.iter().filter(|_| optimiser.as_constant(part).is_none()) {
                if self.held_at(place) == Some(part) {
                    let base = optimiser.resolve(place.base);
                    parts.extend((!parts.contains(&base)).then_some(base));
                    let (base, value) = (self.item(base), self.item(part));
                    self.add(place, Content { base, index: None, field: place.field, value, status: Status::Held });
                }
            }
        }
    }

    /// An argument that is `root` plus a constant, and the field that is the same place with that for the index.
    fn neighbour(&self, root: Ref, shift: u8, field: Field) -> Option<(Ref, Field)> {
        self.result.args.iter().find_map(|&arg| match self.optimiser.operation(arg)? {
            (Binary::Add, other, step) if other == root && step.trailing_zeros() >= shift.into() => {
                let is_exact = shift == 0 || self.optimiser.is_exact_sum(arg);
                Some((arg, field.moved((step as i64 >> shift).checked_neg()?).filter(|_| is_exact)?))
            }
            _ => None,
        })
    }

    /// What memory holds at `place`, unless a store there is delayed.
    fn held_at(&self, place: Place) -> Option<Ref> {
        let optimiser = self.optimiser;
        optimiser.content(place).filter(|_| optimiser.delayed_at(&optimiser.canonical(place)).is_none())
    }

    /// Lists the constants in memory that the shape's items lead to.
    fn add_constants(&mut self) {
        let optimiser = self.optimiser;
        for &place in &optimiser.memory.noted {
            let base = match optimiser.as_constant(place.base) {
                Some(constant) => (place.field.class != Class::IMMUTABLE).then_some(Item::Constant(constant)),
                None => self.items.get(&optimiser.resolve(place.base)).copied(),
            };
            if let Some(base) = base
                && let Some(constant) = self.held_at(place).and_then(|value| optimiser.as_constant(value))
            {
                let value = Item::Constant(constant);
                self.add(place, Content { base, index: None, field: place.field, value, status: Status::Held });
            }
        }
    }
}
