//! Dropping gates and traces when what they depend on changes.
//!
//! A gate goes with its position, with a constant of its shape, or with the trace whose side exit it is. A trace goes
//! with a dependency, with its gate, or with a gate that it jumps to.

use crate::graph::{Gate, Graph};
use crate::ir::{Constant, GateId, Inst, Trace};
use crate::limits::{FREE_LOSSES, MAX_WAIT_PER_SIZE};
use crate::shape::{Item, Shape};
use rustc_hash::{FxHashMap, FxHashSet};

/// Something that a trace takes for granted, named by an address. A constant object's cell is one too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Dependency(pub usize);

/// The gates whose traces have each dependency.
#[derive(Default)]
pub(crate) struct Dependents(FxHashMap<Dependency, FxHashSet<GateId>>);

impl Dependents {
    pub fn add(&mut self, gate: GateId, dependencies: &[Dependency]) {
        for &dependency in dependencies {
            self.0.entry(dependency).or_default().insert(gate);
        }
    }

    pub fn remove(&mut self, gate: GateId, dependencies: &[Dependency]) {
        for dependency in dependencies {
            if self.0.get_mut(dependency).is_some_and(|gates| gates.remove(&gate) && gates.is_empty()) {
                self.0.remove(dependency);
            }
        }
    }

    pub fn dependencies(&self) -> impl Iterator<Item = Dependency> + '_ {
        self.0.keys().copied()
    }
}

fn object_cell(constant: Constant) -> Option<Dependency> {
    if let Constant::Object { cell, .. } = constant { Some(Dependency(cell)) } else { None }
}

fn shape_objects(shape: &Shape) -> impl Iterator<Item = Dependency> + '_ {
    shape.items().filter_map(|item| if let Item::Constant(constant) = item { object_cell(constant) } else { None })
}

/// The constant objects that a trace or its exits name.
pub(crate) fn trace_objects(trace: &Trace) -> impl Iterator<Item = Dependency> + '_ {
    let used = |inst: &Inst| if let Inst::Constant(constant) = inst { object_cell(*constant) } else { None };
    trace.insts.iter().filter_map(used).chain(trace.exits.iter().flat_map(|exit| shape_objects(&exit.shape)))
}

/// What has to go because a dependency or a position did.
#[derive(Default)]
pub(crate) struct Condemned {
    pub traces: FxHashSet<GateId>,
    gates: FxHashSet<GateId>,
}

impl<P> Graph<P> {
    /// What goes when `dependency` changes. This looks at nothing else.
    pub fn condemn_dependents(&self, dependency: Dependency) -> Condemned {
        let traces = self.dependents.0.get(&dependency).into_iter().flatten().copied().collect();
        self.with_side_exits(Condemned::default(), traces)
    }

    /// What goes with the positions and objects that have died. This looks at every gate, as a collection does at every
    /// object.
    pub fn condemn_dead(&self, is_gone: impl Fn(&P) -> bool, has_died: impl Fn(Dependency) -> bool) -> Condemned {
        let mut condemned = Condemned::default();
        let is_dead = |gate: &Gate<P>| is_gone(&gate.point) || shape_objects(&gate.shape).any(&has_died);
        let shared = self.iter().filter(|(_, gate)| gate.parent.is_none());
        condemned.gates.extend(shared.filter(|(_, gate)| is_dead(gate)).map(|(id, _)| id));
        let is_stale = |&(id, gate): &(GateId, &Gate<P>)| {
            let jumps_to_dead = |next: GateId| condemned.gates.contains(&next) || is_gone(&self[next].point);
            gate.trace.as_ref().is_some_and(|trace| {
                trace.dependencies.iter().any(|&dependency| has_died(dependency))
                    || condemned.gates.contains(&id)
                    || self.successors(id).any(jumps_to_dead)
            })
        };
        let traces = self.iter().filter(is_stale).map(|(id, _)| id).collect();
        self.with_side_exits(condemned, traces)
    }

    fn with_side_exits(&self, mut condemned: Condemned, mut traces: Vec<GateId>) -> Condemned {
        while let Some(id) = traces.pop() {
            if self[id].trace.is_some() && condemned.traces.insert(id) {
                let side_exits = || self.successors(id).filter(|&next| self[next].parent.is_some());
                condemned.gates.extend(side_exits());
                traces.extend(side_exits());
            }
        }
        condemned
    }

    pub fn forgive_losses(&mut self, patience: u32) {
        let losers: Vec<GateId> = self.iter().filter(|(_, gate)| gate.losses > 0).map(|(id, _)| id).collect();
        for id in losers {
            let gate = &mut self[id];
            (gate.losses, gate.patience) = (0, gate.patience.min(patience));
        }
    }

    /// No native code for the condemned traces may remain.
    pub fn remove(&mut self, condemned: &Condemned, patience: u32) {
        for &id in &condemned.traces {
            let gate = &mut self[id];
            let most = gate.trace.as_ref().map_or(0, |trace| trace.size as u64 * MAX_WAIT_PER_SIZE);
            let wait = u64::from(patience) << gate.losses.saturating_sub(FREE_LOSSES).min(u32::BITS);
            gate.patience = patience.max(wait.min(most) as u32);
            gate.losses = gate.losses.saturating_add(1);
            self.uninstall(id);
        }
        if condemned.gates.iter().any(|&id| self[id].parent.is_none()) {
            self.versions.retain(|_, versions| {
                versions.retain(|version| !condemned.gates.contains(&version.gate));
                !versions.is_empty()
            });
        }
        condemned.gates.iter().for_each(|&id| self.free(id));
    }
}
