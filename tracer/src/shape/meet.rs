//! The meet of two shapes: the most specific one that accepts both.
//!
//! A meet numbers its parts in order of appearance, so two that say the same are equal, and a shape accepts another
//! just if meeting it changes nothing. It shares a parameter only where that is part of the address of a delayed store.

use super::{Content, Index, Item, Keep, Object, Param, Shape, Status};
use crate::facts::Facts;
use crate::ir::{Class, Constant, Field, TAG_MASK};
use crate::limits::MAX_MEET_OBJECTS;

impl Shape {
    /// Keeps no more of value `i` than `keep(i)`, and no more of the values of delayed stores and of those at constant
    /// addresses than `memory`. Stores stay delayed from [`Keep::Tag`] up.
    pub fn meet(&self, other: &Shape, keep: impl Fn(usize) -> Keep, memory: Keep) -> Shape {
        Meet::new([self, other], memory, false).run(keep)
    }

    /// Whether a jump in the state `exact` may go to a gate with this shape, which must be a meet.
    pub fn accepts(&self, exact: &Shape) -> bool {
        let meet = Meet::new([self, exact], Keep::Constants, true).run(|_| Keep::Constants);
        (&meet.values, &meet.params, &meet.objects) == (&self.values, &self.params, &self.objects)
            && self.contents.iter().all(|content| meet.contents.contains(content))
    }

    /// Whether `field` of `base` is known to hold the constant `value`.
    fn holds(&self, base: Item, field: Field, value: Item) -> bool {
        let Item::Object(index) = base else {
            return self.contents.contains(&Content { base, index: None, field, value, status: Status::Held });
        };
        let object = &self.objects[index as usize];
        object.layout.word_at(field).and_then(|word| object.fields.get(word)) == Some(&value)
    }
}

/// What has become of a content of one side.
#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Open,
    Held,
    Delayed,
    /// It leads to no delayed store, so it is not worth a parameter.
    Useless,
}

struct Meet<'a> {
    sides: [&'a Shape; 2],
    memory: Keep,
    /// Whether every parameter that the first side shares stays shared.
    keeps_sharing: bool,
    /// The objects of each side that must be allocated before the jump.
    allocated: [Vec<bool>; 2],
    fates: [Vec<Fate>; 2],
    result: Shape,
    /// What each object of the result stands for.
    pairs: Vec<[u32; 2]>,
    /// What each of its parameters stands for, and how much is kept of it.
    sources: Vec<([Item; 2], Keep)>,
    /// Something in the result must not be there, so the walk must start again.
    stale: bool,
}

impl<'a> Meet<'a> {
    fn new(sides: [&'a Shape; 2], memory: Keep, keeps_sharing: bool) -> Meet<'a> {
        Meet {
            sides,
            memory,
            keeps_sharing,
            allocated: sides.map(|shape| vec![false; shape.objects.len()]),
            fates: sides.map(|shape| vec![Fate::Open; shape.contents.len()]),
            result: Shape::default(),
            pairs: Vec::new(),
            sources: Vec::new(),
            stale: true,
        }
    }

    fn run(mut self, keep: impl Fn(usize) -> Keep) -> Shape {
        let [first, second] = self.sides;
        while std::mem::take(&mut self.stale) {
            self.result = Shape { params: Vec::with_capacity(first.values.len()), ..Shape::default() };
            self.pairs.clear();
            self.sources.clear();
            let pairs = first.values.iter().zip(&second.values).enumerate();
            self.result.values = pairs.map(|(index, (&a, &b))| self.item([a, b], keep(index))).collect();
            self.contents();
        }
        self.result
    }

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

    /// The parameter that stands for `items` already, if it is to be shared.
    fn shared(&self, items: [Item; 2]) -> Option<Item> {
        let is_in_address = |content: &Content| !content.is_constant() && content.address().any(|it| it == items[0]);
        let is_shared = self.keeps_sharing || self.sides[0].contents.iter().any(is_in_address);
        is_shared.then(|| self.number_of(items)).flatten().map(|index| Item::Param(index as u32))
    }

    fn number_of(&self, items: [Item; 2]) -> Option<usize> {
        self.sources.iter().position(|(other, _)| *other == items)
    }

    fn param(&mut self, items: [Item; 2], keep: Keep) -> Item {
        if let Some(param) = self.shared(items) {
            return param;
        }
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
        self.sources.push((items, keep));
        for content in self.sides[0].contents.iter().filter(|content| content.base == items[0]) {
            let needs = if content.field.class == Class::IMMUTABLE { Keep::Structure } else { Keep::Constants };
            // A mutable place in an allocated object is left to `contents`, which uses it only once.
            let is_safe = content.field.class == Class::IMMUTABLE || matches!(items[1], Item::Object(_));
            let is_plain = content.is_constant() && content.index.is_none();
            if is_plain && is_safe && keep >= needs && self.sides[1].holds(items[1], content.field, content.value) {
                self.result.contents.push(Content { base: param, ..*content });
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

    /// Keeps the places that both sides know, and whose addresses the result has. Each may give it the next address.
    fn contents(&mut self) {
        let sides = self.sides;
        self.fates.iter_mut().flatten().filter(|fate| **fate != Fate::Useless).for_each(|fate| *fate = Fate::Open);
        let mut links = Vec::new();
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for first in 0..sides[0].contents.len() {
                let params = self.result.params.len();
                if self.fates[0][first] == Fate::Open
                    && let Some(content) = (0..sides[1].contents.len()).find_map(|second| self.content([first, second]))
                {
                    has_grown |= self.result.params.len() > params;
                    links.extend((!content.is_delayed() && !content.is_constant()).then_some((first, content.value)));
                    self.result.contents.push(content);
                }
            }
        }
        for (first, value) in links {
            let leads_on = |other: &Content| !other.is_constant() && other.address().any(|item| item == value);
            if !self.result.contents.iter().any(leads_on) {
                self.fates[0][first] = Fate::Useless;
                self.stale = true;
            }
        }
        for (side, shape) in sides.into_iter().enumerate() {
            for (index, content) in shape.contents.iter().enumerate() {
                if content.is_delayed() && self.fates[side][index] != Fate::Delayed {
                    self.allocate(side, content.value);
                }
            }
        }
    }

    /// The item of the result that stands for `items` in an address, and how much is kept of what it leads to.
    fn part_of_address(&self, items: [Item; 2]) -> Option<(Item, Keep)> {
        if matches!(items[0], Item::Constant(_)) && items[0] == items[1] {
            return Some((items[0], self.memory));
        }
        let index = self.number_of(items)?;
        Some((Item::Param(index as u32), self.sources[index].1))
    }

    /// What the result says of a content of each side, if those are of one place.
    fn content(&mut self, numbers: [usize; 2]) -> Option<Content> {
        let [a, b] = [0, 1].map(|side| &self.sides[side].contents[numbers[side]]);
        if a.field != b.field || self.fates[1][numbers[1]] != Fate::Open {
            return None;
        }
        let (base, keep) = self.part_of_address([a.base, b.base])?;
        let index = match (a.index, b.index) {
            (None, None) => None,
            (Some(x), Some(y)) if x.shift == y.shift => {
                Some(Index { item: self.part_of_address([x.item, y.item])?.0, shift: x.shift })
            }
            _ => return None,
        };
        let status = match (a.status, b.status) {
            (Status::Delayed { barrier: x }, Status::Delayed { barrier: y }) if self.memory >= Keep::Tag => {
                Status::Delayed { barrier: x || y }
            }
            _ => Status::Held,
        };
        let value = match status {
            Status::Delayed { .. } => self.item([a.value, b.value], self.memory),
            Status::Held if matches!(a.value, Item::Constant(_)) && a.value == b.value => {
                Some(a.value).filter(|_| keep >= Keep::Constants && a.field.class != Class::IMMUTABLE)?
            }
            Status::Held if self.memory >= Keep::Tag && self.leads_to_stores([a.value, b.value]) => {
                self.param([a.value, b.value], self.memory)
            }
            Status::Held => return None,
        };
        let fate = if status == Status::Held { Fate::Held } else { Fate::Delayed };
        (0..2).for_each(|side| self.fates[side][numbers[side]] = fate);
        Some(Content { base, index, field: a.field, value, status })
    }

    /// Whether each of `items` is in an address on its side.
    fn leads_to_stores(&self, items: [Item; 2]) -> bool {
        (0..2).all(|side| {
            let mut places = self.sides[side].contents.iter().filter(|content| !content.is_constant());
            places.any(|content| content.address().any(|item| item == items[side]))
        })
    }
}
