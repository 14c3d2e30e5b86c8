//! The heap objects that are constants in traces. Each has one cell, which the collector keeps up to date.
//!
//! Cells are weak: when an object dies, the traces that name its cell are dropped. A minor collection treats new
//! cells as roots, so only major ones find deaths.

use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::Cell;
use tracejit_runtime::Value;
use tracejit_runtime::heap::{Collector, Forward};
use tracejit_tracer::Dependency;

type Cells = FxHashMap<Value, Box<Cell<Value>>>;

#[derive(Default)]
pub struct Objects {
    old: Cells,
    /// Those whose objects may be young.
    new: Cells,
    /// Results of folding that nothing else may refer to. They live while a trace depends on them.
    kept: FxHashSet<Dependency>,
}

fn name(cell: &Cell<Value>) -> Dependency {
    Dependency(cell.as_ptr() as usize)
}

impl Objects {
    pub fn find(&self, value: Value) -> Option<Dependency> {
        self.old.get(&value).or_else(|| self.new.get(&value)).map(|cell| name(cell))
    }

    /// The address of the cell of `value`.
    pub fn cell(&mut self, value: Value) -> Dependency {
        self.find(value).unwrap_or_else(|| name(self.new.entry(value).or_insert(Box::new(Cell::new(value)))))
    }

    pub fn keep(&mut self, value: Value) -> Dependency {
        let cell = self.cell(value);
        self.kept.insert(cell);
        cell
    }

    /// Whether traces may be all that keeps some object alive.
    pub fn keeps_objects(&self) -> bool {
        self.old
            .values()
            .chain(self.new.values())
            .any(|cell| cell.get().is_pointer() && self.kept.contains(&name(cell)))
    }

    pub(super) fn visit_new(&mut self, collector: &mut Collector) {
        for (_, cell) in std::mem::take(&mut self.new) {
            collector.visit_cell(&cell);
            let cells = if collector.stays_young(cell.get()) { &mut self.new } else { &mut self.old };
            cells.insert(cell.get(), cell);
        }
    }

    pub(super) fn visit_every_object(&self, collector: &mut Collector) {
        let cells = self.old.values().chain(self.new.values());
        cells.filter(|cell| cell.get().is_pointer()).for_each(|cell| collector.visit_cell(cell));
    }

    /// Leaves the cells as they are, for [`Objects::sweep`].
    pub(super) fn visit_kept(&mut self, collector: &mut Collector, in_use: impl Iterator<Item = Dependency>) {
        if !self.kept.is_empty() {
            self.kept = in_use.filter(|cell| self.kept.contains(cell)).collect();
            let kept = self.old.values().chain(self.new.values()).filter(|cell| self.kept.contains(&name(cell)));
            kept.for_each(|cell| collector.visit(&mut cell.get()));
        }
    }

    /// After a major collection. Returns the cells of the dead, which are freed.
    pub(super) fn sweep(&mut self, forward: Forward) -> FxHashSet<Dependency> {
        let mut dead = FxHashSet::default();
        let [old, new] = [&mut self.old, &mut self.new].map(std::mem::take);
        for (is_new, (value, cell)) in std::iter::repeat(false).zip(old).chain(std::iter::repeat(true).zip(new)) {
            let moved =
                if value.is_pointer() { forward(value) } else { self.kept.contains(&name(&cell)).then_some(value) };
            match moved.filter(|moved| self.find(*moved).is_none()) {
                Some(moved) => {
                    cell.set(moved);
                    if is_new { &mut self.new } else { &mut self.old }.insert(moved, cell);
                }
                None => _ = dead.insert(name(&cell)),
            }
        }
        dead
    }
}
