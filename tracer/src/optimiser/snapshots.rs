//! Between values and shapes: side exits, jumps to shared gates, and the start of a trace.

use super::delays::Delayed;
use super::{Description, Indices, Optimiser};
use crate::facts::Facts;
use crate::ir::*;
use crate::limits::FEW;
use crate::shape::{Content, Index, Item, Shape, Status};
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
        let values = SmallVec::<[Ref; FEW]>::from_slice(values);
        let Description { mut shape, args, .. } = self.describe(&values, Indices::Rebased, lessons);
        for (value, facts) in lessons {
            if let Some(index) = args.iter().position(|arg| arg == value) {
                shape.params[index].facts = shape.params[index].facts.and(*facts);
            }
        }
        let exit = self.push_exit(Exit { gate, shape: Arc::new(shape), args });
        self.snapshots[snapshot.index()].exit = is_shared.then_some(exit);
        exit
    }

    pub fn args(&self, exit: ExitId) -> &[Ref] {
        &self.exits[exit.index()].args
    }

    fn push_exit(&mut self, exit: Exit) -> ExitId {
        self.exits.push(exit);
        ExitId(self.exits.len() as u32 - 1)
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
        for &Content { base, index, field, value: content, status } in &shape.contents {
            let [base, content] = [base, content].map(|item| value(self, item));
            let index = index.map(|Index { item, shift }| {
                let root = value(self, item);
                if shift == 0 { root } else { self.with_word(Binary::Sar, root, shift.into()) }
            });
            let place = self.canonical(Place { base, index, field });
            self.refine(content, Facts::of_load(field.width));
            if let Status::Delayed { barrier } = status {
                self.memory.delayed.push(Delayed { place, value: content, barrier });
            } else {
                self.remember(place, content);
                self.memory.note(place);
            }
        }
        shape.values.iter().map(|&item| value(self, item)).collect()
    }

    /// An exit to a gate whose shape accepts `exact`. Does the stores and allocations that the gate does not put off.
    pub fn jump(&mut self, gate: GateId, shape: Arc<Shape>, exact: &Description) -> ExitId {
        let mut binding =
            Binding { shapes: [&shape, &exact.shape], params: vec![None; shape.params.len()], seen: vec![] };
        shape.values.iter().zip(&exact.shape.values).for_each(|(&item, &other)| binding.bind(item, other));
        let mut kept = SmallVec::<[Place; FEW]>::new();
        for content in shape.contents.iter().filter(|content| !content.is_constant()) {
            let number = binding.find(content).expect("the gate accepts the shape");
            binding.bind(content.value, exact.shape.contents[number].value);
            kept.extend(content.is_delayed().then_some(exact.places[number]));
        }
        self.write_back(|_, delayed| !kept.contains(&delayed.place));
        let arg = |item: Option<Item>| {
            let value = match item.expect("each parameter stands for something") {
                Item::Param(index) => exact.args[index as usize],
                Item::Object(index) => exact.objects[index as usize],
                Item::Constant(constant) => self.constant(constant),
            };
            self.force(value)
        };
        let args = binding.params.into_iter().map(arg).collect();
        self.push_exit(Exit { gate, shape, args })
    }

    pub fn indirect(&mut self, cell: Ref, args: impl Iterator<Item = Ref>, otherwise: ExitId) -> End {
        self.write_back(|_, _| true);
        let args = args.map(|arg| self.force(arg)).collect();
        End::Indirect { cell: self.resolve(cell), args, otherwise: self.exit(otherwise, &[]) }
    }
}

/// What the parameters of a gate's shape stand for in an exact one.
struct Binding<'a> {
    shapes: [&'a Shape; 2],
    params: Vec<Option<Item>>,
    /// The gate's objects that have been bound.
    seen: Vec<u32>,
}

impl Binding<'_> {
    fn bind(&mut self, item: Item, exact: Item) {
        match (item, exact) {
            (Item::Param(index), _) => self.params[index as usize] = Some(exact),
            (Item::Object(index), Item::Object(other)) if !self.seen.contains(&index) => {
                self.seen.push(index);
                let [shape, exact] = self.shapes;
                let fields = shape.objects[index as usize].fields.iter().zip(&exact.objects[other as usize].fields);
                fields.for_each(|(&field, &other)| self.bind(field, other));
            }
            _ => {}
        }
    }

    /// Which exact content is of the place of `content`, whose address is bound.
    fn find(&self, content: &Content) -> Option<usize> {
        let bound = |item: Item| if let Item::Param(index) = item { self.params[index as usize] } else { Some(item) };
        let shift = |content: &Content| content.index.map(|index| index.shift);
        self.shapes[1].contents.iter().position(|other| {
            (other.field, shift(other)) == (content.field, shift(content))
                && other.address().map(Some).eq(content.address().map(bound))
        })
    }
}
