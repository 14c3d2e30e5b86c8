//! The gates, their traces, and dropping both when what they depend on changes.
#![allow(unsafe_code)]

use crate::backend::RegionId;
use crate::evaluator::Evaluator;
use crate::ir::{Constant, GateId, Inst, Trace};
use crate::limits::SAMPLING_PERIOD;
use crate::shape::{Item, Shape};
use crate::versions::Version;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ptr::NonNull;
use std::sync::Arc;

/// What native code reads to jump to a gate.
#[derive(Debug)]
#[repr(C)]
pub struct Cell {
    /// The gate's native code, or 0.
    pub native: usize,
    pub countdown: u32,
    /// The gate, or [`Cell::NO_GATE`].
    pub gate: u32,
}

impl Cell {
    pub const NO_GATE: u32 = u32::MAX;

    pub fn gate(&self) -> Option<GateId> {
        (self.gate != Cell::NO_GATE).then_some(GateId(self.gate))
    }
}

/// Something that a trace takes for granted, named by an address. A constant object's cell is one too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Dependency(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GateKind {
    /// A loop header or the like. Any trace may jump to it.
    Label,
    /// A side exit of one trace.
    Guard,
    /// A join of control flow. Any trace may jump to it.
    Merge,
    /// A side exit that always goes back to the interpreter.
    Leave,
}

pub(crate) struct Installed {
    pub number: u64,
    pub trace: Arc<Trace>,
    pub evaluator: Option<Evaluator>,
    pub size: usize,
    pub dependencies: Vec<Dependency>,
}

pub(crate) struct Gate<P> {
    pub point: P,
    pub shape: Arc<Shape>,
    pub kind: GateKind,
    /// Native code writes to it, so it is reached through the pointer alone.
    cell: NonNull<Cell>,
    /// A cell of the interpreter's that is kept equal to this gate's, for indirect jumps.
    mirror: Option<NonNull<Cell>>,
    pub trace: Option<Installed>,
    /// The number of the trace whose side exit this is.
    pub parent: Option<u64>,
    /// How many more times the interpreter takes over here before a trace is recorded.
    pub patience: u32,
    pub failures: u32,
    /// How often the interpreter has taken over here.
    pub exits: u64,
    /// How often the trace has been evaluated since it was last compiled.
    pub visits: u32,
    /// The region that starts here.
    pub region: Option<RegionId>,
}

impl<P> Gate<P> {
    pub fn cell_address(&self) -> usize {
        self.cell.as_ptr() as usize
    }

    pub fn cell(&mut self) -> &mut Cell {
        // SAFETY: the gate owns its cell, and no native code runs while the gate is borrowed.
        unsafe { self.cell.as_mut() }
    }

    pub fn set_native(&mut self, native: usize) {
        self.cell().native = native;
        self.update_mirror();
    }

    /// # Safety
    /// `mirror` must stay valid until the gate is freed.
    pub unsafe fn set_mirror(&mut self, mirror: NonNull<Cell>) {
        self.mirror = Some(mirror);
        self.update_mirror();
    }

    fn update_mirror(&mut self) {
        let Cell { native, gate, .. } = *self.cell();
        if let Some(mirror) = self.mirror {
            // SAFETY: the promise of `set_mirror`.
            unsafe {
                (*mirror.as_ptr()).native = native;
                (*mirror.as_ptr()).gate = gate;
            }
        }
    }
}

impl<P> Drop for Gate<P> {
    fn drop(&mut self) {
        // SAFETY: the cell came from a box, and the code that read it is gone.
        drop(unsafe { Box::from_raw(self.cell.as_ptr()) });
    }
}

pub(crate) struct Graph<P> {
    gates: Vec<Option<Gate<P>>>,
    free: Vec<GateId>,
    pub versions: FxHashMap<P, Vec<Version>>,
}

impl<P> std::ops::Index<GateId> for Graph<P> {
    type Output = Gate<P>;

    fn index(&self, gate: GateId) -> &Gate<P> {
        self.gates[gate.index()].as_ref().expect("nothing refers to a freed gate")
    }
}

impl<P> std::ops::IndexMut<GateId> for Graph<P> {
    fn index_mut(&mut self, gate: GateId) -> &mut Gate<P> {
        self.gates[gate.index()].as_mut().expect("nothing refers to a freed gate")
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
    pub fn new() -> Graph<P> {
        Graph { gates: Vec::new(), free: Vec::new(), versions: FxHashMap::default() }
    }

    pub fn get(&self, gate: GateId) -> Option<&Gate<P>> {
        self.gates.get(gate.index())?.as_ref()
    }

    pub fn iter(&self) -> impl Iterator<Item = (GateId, &Gate<P>)> {
        self.gates.iter().enumerate().filter_map(|(index, gate)| Some((GateId(index as u32), gate.as_ref()?)))
    }

    pub fn add(&mut self, point: P, shape: Arc<Shape>, kind: GateKind, patience: u32) -> GateId {
        let id = self.free.pop().unwrap_or_else(|| {
            self.gates.push(None);
            GateId(self.gates.len() as u32 - 1)
        });
        let cell = NonNull::from(Box::leak(Box::new(Cell { native: 0, countdown: SAMPLING_PERIOD, gate: id.0 })));
        let mirror = None;
        let trace = None;
        let parent = None;
        let region = None;
        let gate = Gate {
            point,
            shape,
            kind,
            cell,
            mirror,
            trace,
            parent,
            patience,
            failures: 0,
            exits: 0,
            visits: 0,
            region,
        };
        self.gates[id.index()] = Some(gate);
        id
    }

    /// The gates that `gate`'s trace jumps to.
    pub fn successors(&self, gate: GateId) -> impl Iterator<Item = GateId> + '_ {
        self[gate].trace.iter().flat_map(|installed| &installed.trace.exits).map(|exit| exit.gate)
    }

    /// A gate goes with its position, with a constant of its shape, or with the trace whose side exit it is. A trace
    /// goes with a dependency, with its gate, or with a gate that it jumps to.
    pub fn condemn(&self, is_gone: impl Fn(&P) -> bool, has_changed: impl Fn(Dependency) -> bool) -> Condemned {
        let mut condemned = Condemned::default();
        let is_shared = |gate: &Gate<P>| gate.parent.is_none();
        let is_dead = |gate: &Gate<P>| is_gone(&gate.point) || shape_objects(&gate.shape).any(&has_changed);
        condemned.gates.extend(self.iter().filter(|(_, gate)| is_shared(gate) && is_dead(gate)).map(|(id, _)| id));
        let is_stale = |&(id, gate): &(GateId, &Gate<P>)| {
            let jumps_to_dead = |next: GateId| condemned.gates.contains(&next) || is_gone(&self[next].point);
            gate.trace.as_ref().is_some_and(|trace| {
                trace.dependencies.iter().any(|&dependency| has_changed(dependency))
                    || condemned.gates.contains(&id)
                    || self.successors(id).any(jumps_to_dead)
            })
        };
        let mut pending: Vec<GateId> = self.iter().filter(is_stale).map(|(id, _)| id).collect();
        while let Some(id) = pending.pop() {
            if self[id].trace.is_some() && condemned.traces.insert(id) {
                let side_exits = || self.successors(id).filter(|&next| !is_shared(&self[next]));
                condemned.gates.extend(side_exits());
                pending.extend(side_exits());
            }
        }
        condemned
    }

    /// No native code for the condemned traces may remain.
    pub fn remove(&mut self, condemned: &Condemned, patience: u32) {
        for &id in &condemned.traces {
            let gate = &mut self[id];
            gate.trace = None;
            gate.visits = 0;
            gate.patience = patience;
        }
        for &id in &condemned.gates {
            self[id].cell().gate = Cell::NO_GATE;
            self[id].set_native(0);
            self.gates[id.index()] = None;
            self.free.push(id);
        }
        self.versions.retain(|_, versions| {
            versions.retain(|version| !condemned.gates.contains(&version.gate));
            !versions.is_empty()
        });
    }
}
