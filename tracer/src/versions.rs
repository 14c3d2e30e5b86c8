//! Chooses, among the gates at one label or join, the one that a trace jumps to.
//!
//! The first jumps get gates that keep all they are asked to. Later ones use a gate that accepts them, or else make
//! one that is more general than all before it. Generalising ends, so each position has few versions.

use crate::graph::{GateKind, Graph};
use crate::ir::{Constant, GateId};
use crate::limits::{EXACT_VERSIONS, MANY_VERSIONS};
use crate::shape::{Item, Keep, Shape};
use std::hash::Hash;

/// A position that several traces may jump to, and what to specialise it on.
pub struct Label<P> {
    pub point: P,
    /// [`GateKind::Label`] or [`GateKind::Merge`].
    pub kind: GateKind,
    /// One for each value.
    pub keep: Vec<Keep>,
    /// For the values of delayed stores, and those at constant addresses. Below [`Keep::Tag`], no store stays delayed.
    pub memory: Keep,
}

pub(crate) struct Version {
    key: Vec<Option<Constant>>,
    pub gate: GateId,
}

impl<P> Label<P> {
    fn key(&self, exact: &Shape) -> Vec<Option<Constant>> {
        let constant = |item: &Item| if let Item::Constant(constant) = item { Some(*constant) } else { None };
        let values = exact.values.iter().zip(&self.keep).filter(|(_, keep)| **keep == Keep::Key);
        values.map(|(item, _)| constant(item)).collect()
    }

    fn meet(&self, a: &Shape, b: &Shape) -> Shape {
        a.meet(b, |index| self.keep[index], self.memory)
    }
}

impl<P: Clone + Eq + Hash> Graph<P> {
    /// The gates at `label` with the key of `exact`, oldest first.
    pub fn versions_for(&self, label: &Label<P>, exact: &Shape) -> Vec<GateId> {
        let key = label.key(exact);
        let versions = self.versions.get(&label.point).into_iter().flatten();
        versions.filter(|version| version.key == key).map(|version| version.gate).collect()
    }

    /// The gate at `point` that knows nothing about its `count` values.
    pub fn plain_version(&mut self, point: P, count: usize) -> GateId {
        let shape = Shape::plain(count);
        let versions = self.versions.get(&point).into_iter().flatten();
        let known = versions
            .filter(|version| version.key.is_empty())
            .map(|version| version.gate)
            .find(|&gate| *self[gate].shape == shape);
        known.unwrap_or_else(|| self.add_version(point, GateKind::Label, Vec::new(), shape, 1))
    }

    fn add_version(
        &mut self,
        point: P,
        kind: GateKind,
        key: Vec<Option<Constant>>,
        shape: Shape,
        patience: u32,
    ) -> GateId {
        let gate = self.add(point.clone(), shape.into(), kind, patience);
        self.versions.entry(point).or_default().push(Version { key, gate });
        gate
    }

    /// A gate at `label` that accepts `exact`. A new one keeps no more than `wish`, which may have fewer contents.
    pub fn version(&mut self, label: Label<P>, exact: &Shape, wish: &Shape, patience: u32) -> GateId {
        let versions = self.versions_for(&label, exact);
        let mut wanted = label.meet(wish, wish);
        let savings = |shape: &Shape| shape.objects.len() + shape.delayed_stores().count();
        let knowledge = |shape: &Shape| {
            let bits = shape.params.iter().map(|param| param.facts.mask.count_ones()).sum::<u32>();
            (savings(shape), std::cmp::Reverse(shape.params.len()), shape.contents.len(), bits)
        };
        let accepting = versions.iter().filter(|&&gate| self[gate].shape.accepts(exact));
        let best = accepting.max_by_key(|&&gate| knowledge(&self[gate].shape)).copied();
        let most_saved = best.map_or(0, |gate| savings(&self[gate].shape));
        if let Some(gate) = best.filter(|_| savings(&wanted) <= most_saved || versions.len() >= MANY_VERSIONS) {
            return gate;
        }
        // A close relative is better than the exact wish, which would leave the next jump to make the relative.
        let meets = versions.iter().map(|&gate| label.meet(&self[gate].shape, &wanted));
        let may_be_exact = savings(&wanted) > most_saved && versions.len() < EXACT_VERSIONS;
        if versions.len() >= MANY_VERSIONS {
            wanted = versions.iter().fold(wanted, |shape, &gate| label.meet(&self[gate].shape, &shape));
        } else if let Some(closest) =
            meets.max_by_key(knowledge).filter(|it| !may_be_exact || savings(it) >= savings(&wanted))
        {
            wanted = closest;
        }
        if let Some(gate) = best.filter(|_| savings(&wanted) <= most_saved) {
            return gate;
        }
        if !wanted.accepts(exact) {
            wanted = exact.meet(exact, |_| Keep::Unboxed, Keep::Unboxed);
        }
        let key = label.key(exact);
        self.add_version(label.point, label.kind, key, wanted, patience)
    }
}
