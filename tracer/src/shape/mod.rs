//! Shapes: how the interpreter's values at a gate follow from the words that a jump passes.
//!
//! A side exit has the exact shape that its guard knew. A gate that many traces jump to needs a more general one,
//! which [`Shape::meet`] finds.

mod meet;

use crate::facts::Facts;
use crate::ir::{Constant, Field, Layout, Type, Width};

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

/// The index of a place: `item`, shifted right.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Index {
    pub item: Item,
    pub shift: u8,
}

/// Whether memory has the value of a place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Status {
    Held,
    /// The store is still to be done. No other place that is known overlaps this one.
    Delayed {
        barrier: bool,
    },
}

/// What a place is known to hold: a constant, the value of a delayed store, or the base or index of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Content {
    pub base: Item,
    pub index: Option<Index>,
    pub field: Field,
    pub value: Item,
    pub status: Status,
}

impl Content {
    pub fn is_delayed(&self) -> bool {
        self.status != Status::Held
    }

    /// The base and the index.
    pub fn address(&self) -> impl Iterator<Item = Item> + use<> {
        std::iter::once(self.base).chain(self.index.map(|index| index.item))
    }

    /// Whether it says only that memory holds a constant.
    pub(crate) fn is_constant(&self) -> bool {
        !self.is_delayed() && matches!(self.value, Item::Constant(_))
    }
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
        let contents = self.contents.iter().flat_map(|content| content.address().chain([content.value]));
        self.values.iter().chain(fields).copied().chain(contents)
    }

    pub fn delayed_stores(&self) -> impl Iterator<Item = &Content> {
        self.contents.iter().filter(|content| content.is_delayed())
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
}

impl Layout {
    /// Which word of such an object `field` is, if it is a whole one.
    pub fn word_at(self, field: Field) -> Option<usize> {
        let offset = usize::try_from(field.offset + i32::from(self.tag)).ok()?;
        (offset % 8 == 0 && matches!(field.width, Width::Word | Width::Float)).then_some(offset / 8)
    }
}
