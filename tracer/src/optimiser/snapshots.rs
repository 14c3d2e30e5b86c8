//! Between values and shapes: side exits, jumps to shared gates, and the start of a trace.

use super::Optimiser;
use crate::facts::Facts;
use crate::ir::*;
use crate::limits::{FEW, MAX_SNAPSHOT_OBJECTS};
use crate::shape::{Content, Item, Object, Param, Shape};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::sync::Arc;

/// The interpreter's values at some moment. It becomes an exit only if a guard that uses it survives.
pub(crate) struct Snapshot {
    pub gate: GateId,
    pub values: Vec<Ref>,
    /// Whether more than one guard may use it. Then its exit learns nothing from the guard that failed.
    pub is_shared: bool,
    exit: Option<ExitId>,
}

impl Snapshot {
    pub fn new(gate: GateId, values: Vec<Ref>) -> Snapshot {
        Snapshot { gate, values, is_shared: false, exit: None }
    }
}

impl Optimiser {
    pub fn ty(&self, value: Ref) -> Type {
        type_of(&self.insts, self.resolve(value)).unwrap_or(Type::Word)
    }

    pub fn snapshot(&mut self, snapshot: Snapshot) -> ExitId {
        self.snapshots.push(snapshot);
        ExitId(self.snapshots.len() as u32 - 1)
    }

    /// The exit for a snapshot. `lessons` hold when it is taken.
    pub fn exit(&mut self, snapshot: ExitId, lessons: &[(Ref, Facts)]) -> ExitId {
        let Snapshot { gate, ref values, is_shared, exit } = self.snapshots[snapshot.index()];
        if let Some(exit) = exit {
            return exit;
        }
        let (mut shape, args) = self.describe(&SmallVec::<[Ref; FEW]>::from_slice(values));
        for (value, facts) in lessons {
            if let Some(index) = args.iter().position(|arg| arg == value) {
                shape.params[index].facts = shape.params[index].facts.and(*facts);
            }
        }
        let exit = self.push_exit(Exit { gate, shape: Arc::new(shape), args });
        self.snapshots[snapshot.index()].exit = is_shared.then_some(exit);
        exit
    }

    fn push_exit(&mut self, exit: Exit) -> ExitId {
        self.exits.push(exit);
        ExitId(self.exits.len() as u32 - 1)
    }

    /// The exact shape of `values`, and its arguments.
    pub fn describe(&mut self, values: &[Ref]) -> (Shape, Vec<Ref>) {
        let mut items = std::mem::take(&mut self.items);
        items.clear();
        let mut walk = Walk {
            optimiser: self,
            shape: Shape { params: Vec::with_capacity(values.len()), ..Shape::default() },
            args: Vec::with_capacity(values.len()),
            objects: vec![],
            items,
        };
        walk.shape.values = values.iter().map(|&value| walk.item(value)).collect();
        while let Some(&object) = walk.objects.get(walk.shape.objects.len()) {
            let Inst::New(layout, fields) = walk.optimiser.inst(object) else { break };
            let fields = fields.iter().map(|&field| walk.item(field)).collect();
            walk.shape.objects.push(Object { layout: *layout, fields });
        }
        walk.add_contents();
        let Walk { shape, args, objects, items, .. } = walk;
        self.items = items;
        if objects.len() <= MAX_SNAPSHOT_OBJECTS {
            return (shape, args);
        }
        for &object in objects[MAX_SNAPSHOT_OBJECTS / 2..].iter() {
            self.force(object);
        }
        self.describe(values)
    }

    /// The values that `shape` makes of `args`.
    pub(super) fn unpack(&mut self, shape: &Shape, args: &[Ref]) -> Vec<Ref> {
        let objects: Vec<Ref> = shape.objects.iter().map(|object| self.placeholder(object.layout, [].into())).collect();
        let value = |optimiser: &mut Optimiser, item: Item| match item {
            Item::Param(index) => args[index as usize],
            Item::Constant(constant) => optimiser.constant(constant),
            Item::Object(index) => objects[index as usize],
        };
        for (object, placeholder) in shape.objects.iter().zip(&objects) {
            let fields = object.fields.iter().map(|&field| value(self, field)).collect();
            self.insts[placeholder.index()] = Inst::New(object.layout, fields);
        }
        for content in &shape.contents {
            let base = value(self, content.base);
            let constant = self.constant(content.value);
            self.remember(content.field.of(self.resolve(base)), constant);
        }
        shape.values.iter().map(|&item| value(self, item)).collect()
    }

    /// An exit to a gate whose shape accepts `values`. Allocates what the gate does not keep virtual.
    pub fn jump(&mut self, gate: GateId, shape: Arc<Shape>, values: &[Ref]) -> ExitId {
        let mut args = vec![Ref(0); shape.params.len()];
        let mut is_seen = vec![false; shape.objects.len()];
        let mut pending: SmallVec<[(Item, Ref); FEW]> =
            shape.values.iter().copied().zip(values.iter().copied()).collect();
        while let Some((item, value)) = pending.pop() {
            match item {
                Item::Param(index) => args[index as usize] = value,
                Item::Object(index) if !std::mem::replace(&mut is_seen[index as usize], true) => {
                    pending
                        .extend(shape.objects[index as usize].fields.iter().copied().zip(self.inst(value).operands()));
                }
                _ => {}
            }
        }
        args.iter_mut().for_each(|arg| *arg = self.force(*arg));
        self.push_exit(Exit { gate, shape, args })
    }

    pub fn indirect(&mut self, cell: Ref, args: impl Iterator<Item = Ref>, otherwise: ExitId) -> End {
        let args = args.map(|arg| self.force(arg)).collect();
        End::Indirect { cell: self.resolve(cell), args, otherwise: self.exit(otherwise, &[]) }
    }
}

struct Walk<'a> {
    optimiser: &'a Optimiser,
    shape: Shape,
    args: Vec<Ref>,
    objects: Vec<Ref>,
    items: FxHashMap<Ref, Item>,
}

impl Walk<'_> {
    fn item(&mut self, value: Ref) -> Item {
        let value = self.optimiser.resolve(value);
        if let Some(constant) = self.optimiser.as_constant(value) {
            return Item::Constant(constant);
        }
        *self.items.entry(value).or_insert_with(|| {
            if self.optimiser.is_virtual(value) {
                self.objects.push(value);
                return Item::Object(self.objects.len() as u32 - 1);
            }
            self.args.push(value);
            self.shape.params.push(Param { ty: self.optimiser.ty(value), facts: self.optimiser.facts(value) });
            Item::Param(self.args.len() as u32 - 1)
        })
    }

    /// Lists the constants in memory that the shape's items lead to.
    fn add_contents(&mut self) {
        let optimiser = self.optimiser;
        for &place in &optimiser.memory.constant_places {
            let base = match optimiser.as_constant(place.base) {
                Some(constant) => (place.field.class != Class::IMMUTABLE).then_some(Item::Constant(constant)),
                None => self.items.get(&optimiser.resolve(place.base)).copied(),
            };
            if let Some(base) = base
                && let Some(value) = optimiser.content(place).and_then(|value| optimiser.as_constant(value))
            {
                self.shape.contents.push(Content { base, field: place.field, value });
            }
        }
    }
}
