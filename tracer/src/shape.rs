//! Shapes: how the interpreter's values at a gate follow from the words that a jump passes.
//!
//! A side exit has the exact shape that its guard knew. A gate that many traces jump to needs a more general one,
//! which [`Shape::meet`] finds. A meet numbers its parts in order of appearance and never shares a parameter, so
//! two meets that say the same are equal, and a shape accepts another just if meeting it changes nothing.

use crate::facts::Facts;
use crate::ir::{Class, Constant, Field, Layout, TAG_MASK, Type, Width};
use crate::limits::MAX_MEET_OBJECTS;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Item {
    Param(u32),
    Constant(Constant),
    /// An index into [`Shape::objects`].
    Object(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Param {
    pub ty: Type,
    pub facts: Facts,
}

impl Param {
    pub fn any(ty: Type) -> Param {
        Param { ty, facts: Facts::ANY }
    }
}

/// An object that has not been allocated.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Object {
    pub layout: Layout,
    pub fields: Vec<Item>,
}

/// A word of memory that is known to hold a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Content {
    pub base: Item,
    pub field: Field,
    pub value: Constant,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Shape {
    pub values: Vec<Item>,
    pub params: Vec<Param>,
    pub objects: Vec<Object>,
    pub contents: Vec<Content>,
}

/// How much of what a trace knows about a value is worth a specialised gate. Each level includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Keep {
    /// Only that an object without identity is not allocated.
    Unboxed,
    Tag,
    /// Unallocated objects, constant objects, immutable contents, and the low byte of a word.
    Structure,
    /// Any constant.
    Constants,
    /// Different constants here never share a gate.
    Key,
}

impl Shape {
    /// `count` words about which nothing is known.
    pub fn plain(count: usize) -> Shape {
        let values = (0..count as u32).map(Item::Param).collect();
        Shape { values, params: vec![Param::any(Type::Word); count], ..Shape::default() }
    }

    pub fn items(&self) -> impl Iterator<Item = Item> + '_ {
        let fields = self.objects.iter().flat_map(|object| &object.fields);
        let contents = self.contents.iter().flat_map(|content| [content.base, Item::Constant(content.value)]);
        self.values.iter().chain(fields).copied().chain(contents)
    }

    /// The most specific shape that accepts both, and keeps no more of value `i` than `keep(i)`. The contents of
    /// memory at constant addresses count as constants that are kept according to `memory`.
    pub fn meet(&self, other: &Shape, keep: impl Fn(usize) -> Keep, memory: Keep) -> Shape {
        let allocated = [self, other].map(|shape| vec![false; shape.objects.len()]);
        let mut meet = Meet { sides: [self, other], allocated, result: Shape::default(), pairs: vec![], stale: true };
        while std::mem::take(&mut meet.stale) {
            meet.result = Shape { params: Vec::with_capacity(self.values.len()), ..Shape::default() };
            meet.pairs.clear();
            let pairs = self.values.iter().zip(&other.values).enumerate();
            meet.result.values = pairs.map(|(index, (&a, &b))| meet.item([a, b], keep(index))).collect();
        }
        if memory >= Keep::Constants {
            let is_fixed = |content: &&Content| matches!(content.base, Item::Constant(_));
            let shared = self.contents.iter().filter(is_fixed).filter(|content| other.contents.contains(content));
            meet.result.contents.extend(shared);
        }
        meet.result
    }

    /// Whether a jump in the state `exact` may go to a gate with this shape, which must be a meet.
    pub fn accepts(&self, exact: &Shape) -> bool {
        let meet = self.meet(exact, |_| Keep::Constants, Keep::Constants);
        (&meet.values, &meet.params, &meet.objects) == (&self.values, &self.params, &self.objects)
            && self.contents.iter().all(|content| meet.contents.contains(content))
    }

    fn param_for(&self, item: Item) -> Param {
        match item {
            Item::Param(index) => self.params[index as usize],
            Item::Constant(constant) => Param { ty: constant.ty(), facts: Facts::of_constant(constant) },
            Item::Object(index) => {
                Param { ty: Type::Word, facts: Facts::of_pointer(self.objects[index as usize].layout.tag) }
            }
        }
    }

    /// Whether `field` of `base` is known to hold `value`.
    fn holds(&self, base: Item, field: Field, value: Constant) -> bool {
        let Item::Object(index) = base else { return self.contents.contains(&Content { base, field, value }) };
        let object = &self.objects[index as usize];
        object.layout.word_at(field).and_then(|word| object.fields.get(word)) == Some(&Item::Constant(value))
    }
}

impl Layout {
    /// Which word of such an object `field` is, if it is a whole one.
    pub fn word_at(self, field: Field) -> Option<usize> {
        let offset = usize::try_from(field.offset + i32::from(self.tag)).ok()?;
        (offset % 8 == 0 && matches!(field.width, Width::Word | Width::Float)).then_some(offset / 8)
    }
}

struct Meet<'a> {
    sides: [&'a Shape; 2],
    /// The objects of each side that must be allocated before the jump.
    allocated: [Vec<bool>; 2],
    result: Shape,
    /// What each object of the result stands for.
    pairs: Vec<[u32; 2]>,
    /// An object of the result turned out to be allocated, so the walk must start again.
    stale: bool,
}

impl Meet<'_> {
    fn item(&mut self, items: [Item; 2], keep: Keep) -> Item {
        match items {
            [Item::Constant(a), Item::Constant(b)] if a == b => {
                let needs = if matches!(a, Constant::Object { .. }) { Keep::Structure } else { Keep::Constants };
                if keep >= needs { items[0] } else { self.param(items, keep) }
            }
            [Item::Object(a), Item::Object(b)] => self.object([a, b], keep).unwrap_or_else(|| self.param(items, keep)),
            _ => self.param(items, keep),
        }
    }

    fn object(&mut self, pair: [u32; 2], keep: Keep) -> Option<Item> {
        let [a, b] = [0, 1].map(|side| &self.sides[side].objects[pair[side] as usize]);
        if a.layout.identity {
            if let Some(index) = self.pairs.iter().position(|other| other[0] == pair[0] || other[1] == pair[1]) {
                return (self.pairs[index] == pair).then_some(Item::Object(index as u32));
            }
            if keep < Keep::Structure || (0..2).any(|side| self.allocated[side][pair[side] as usize]) {
                return None;
            }
        }
        let header = usize::from(a.layout.header);
        let fits = |(&x, &y)| self.sides[0].param_for(x).ty == self.sides[1].param_for(y).ty;
        let is_alike =
            a.layout == b.layout && a.fields.len() == b.fields.len() && a.fields[..header] == b.fields[..header];
        if !is_alike || !a.fields.iter().zip(&b.fields).all(fits) || self.pairs.len() == MAX_MEET_OBJECTS {
            return None;
        }
        let index = self.pairs.len();
        self.pairs.push(pair);
        self.result.objects.push(Object { layout: a.layout, fields: Vec::new() });
        let keep_field = |word: usize| if word < header { Keep::Constants } else { keep };
        let fields = a.fields.iter().zip(&b.fields).enumerate();
        self.result.objects[index].fields =
            fields.map(|(word, (&x, &y))| self.item([x, y], keep_field(word))).collect();
        Some(Item::Object(index as u32))
    }

    fn param(&mut self, items: [Item; 2], keep: Keep) -> Item {
        (0..2).for_each(|side| self.allocate(side, items[side]));
        let [a, b] = [0, 1].map(|side| self.sides[side].param_for(items[side]));
        let facts = a.facts.or(b.facts);
        // A tag of all ones is continued by the rest of the low byte.
        let is_continued = keep >= Keep::Structure && facts.has_bits(TAG_MASK, TAG_MASK) == Some(true);
        let masks = [(is_continued, 0xff), (keep >= Keep::Tag, TAG_MASK)];
        let mask = masks.into_iter().find(|&(is_kept, mask)| is_kept && facts.mask & mask == mask);
        let param = Item::Param(self.result.params.len() as u32);
        let facts = mask.map_or(Facts::ANY, |(_, mask)| Facts::with_bits(mask, facts.bits));
        self.result.params.push(Param { ty: a.ty, facts });
        for &Content { base, field, value } in &self.sides[0].contents {
            let needs = if field.class == Class::IMMUTABLE { Keep::Structure } else { Keep::Constants };
            if base == items[0] && keep >= needs && self.sides[1].holds(items[1], field, value) {
                self.result.contents.push(Content { base: param, field, value });
            }
        }
        param
    }

    /// Notes that `item` of one side is allocated before the jump, with all that it refers to.
    fn allocate(&mut self, side: usize, item: Item) {
        let Item::Object(index) = item else { return };
        let object = &self.sides[side].objects[index as usize];
        if object.layout.identity && !std::mem::replace(&mut self.allocated[side][index as usize], true) {
            self.stale |= self.pairs.iter().any(|pair| pair[side] == index);
            object.fields.iter().for_each(|&field| self.allocate(side, field));
        }
    }
}
