//! Decides which traces are compiled, and which are compiled together.
//!
//! A region has one entry, and a trace may be in several regions. Both decisions follow the rule for renting or
//! buying: a trace is compiled once evaluating it has cost about as much as compiling will, and a region is compiled
//! again, with the traces that it jumps to, once those jumps have. So compile time stays in proportion to run time.
//! With a core to spare, compiling is cheaper and happens sooner.

use crate::backend::{Backend, Departure, Region, RegionId};
use crate::graph::{GateKind, Graph};
use crate::heap::HeapAccess;
use crate::history::Statistics;
use crate::ir::GateId;
use crate::limits::{
    COSTLY_DIVISOR, EVALUATIONS, EVALUATOR_JUMPS, JUMPS, MAX_PENDING, MAX_REGION_SIZE, MAX_SCALING_HOT,
    REPLANNING_DIVISOR, SAMPLING_PERIOD, SIDE_EXIT_DELAY, TINY_TRACE, WARM_DIVISOR,
};
use crate::log;
use crate::options::Options;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::sync::Arc;

struct Compiled {
    members: Vec<GateId>,
    bytes: usize,
    /// What jumps to each gate outside the region have cost.
    costs: FxHashMap<GateId, u64>,
    total_cost: u64,
    /// The total cost at which to think of growing.
    due: u64,
}

pub(crate) struct Regions {
    pub backend: Box<dyn Backend>,
    compiled: FxHashMap<RegionId, Compiled>,
    pending: VecDeque<Region>,
    next_id: u32,
    fuses: bool,
    has_failed: bool,
    evaluations: u32,
    jumps: u64,
}

/// The traces of a region to be, the entry first.
pub(crate) struct Plan {
    members: Vec<GateId>,
    size: usize,
}

impl std::fmt::Display for Plan {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "in a region of {} traces, size {}", self.members.len(), self.size)
    }
}

impl Plan {
    pub fn root(&self) -> GateId {
        self.members[0]
    }

    /// Adds all of `gates` or, if they do not fit, none.
    fn add<P>(&mut self, graph: &Graph<P>, gates: &[GateId]) {
        let new: Vec<GateId> = gates.iter().copied().filter(|gate| !self.members.contains(gate)).collect();
        let size: usize = new.iter().filter_map(|&gate| graph[gate].trace.as_ref()).map(|trace| trace.size).sum();
        if self.members.is_empty() || self.size + size <= MAX_REGION_SIZE {
            self.members.extend(new);
            self.size += size;
        }
    }
}

impl Regions {
    pub fn new(backend: Box<dyn Backend>, options: &Options) -> Regions {
        let column = usize::from(!backend.is_parallel());
        let hot = u64::from(options.hot.min(MAX_SCALING_HOT));
        // Thresholds well below the default ask for native code at once.
        let evaluations = (hot * EVALUATIONS[column]).min(hot * hot) as u32;
        let compiled = FxHashMap::default();
        let pending = VecDeque::new();
        let jumps = hot * JUMPS[column];
        Regions {
            backend,
            compiled,
            pending,
            next_id: 0,
            fuses: options.regions,
            has_failed: false,
            evaluations,
            jumps,
        }
    }

    pub fn is_waiting(&self) -> bool {
        !self.pending.is_empty()
    }

    fn is_pending(&self, gate: GateId) -> bool {
        self.pending.iter().any(|region| region.traces[0].0 == gate)
    }

    fn can_submit(&self, root: GateId) -> bool {
        !self.has_failed && self.pending.len() < MAX_PENDING && !self.is_pending(root)
    }

    /// The trace at `gate` is about to be evaluated. Returns a region to compile, if it is time.
    #[inline]
    pub fn visit<P>(&self, graph: &mut Graph<P>, gate: GateId) -> Option<Plan> {
        let visits = &mut graph[gate].visits;
        *visits = visits.saturating_add(1);
        (*visits >= self.evaluations && self.can_submit(gate))
            .then(|| self.plan(graph, &[gate], &FxHashMap::default(), 0))
    }

    /// Charges a region for a jump out of it. Returns a larger region to compile, if it is time. That gains less than a
    /// first compilation, so it waits for an idle back end.
    pub fn depart<P>(&mut self, graph: &mut Graph<P>, Departure { from, to }: Departure) -> Option<Plan> {
        let target = &mut graph[to];
        let cost = if target.cell().native != 0 { SAMPLING_PERIOD.into() } else { EVALUATOR_JUMPS };
        target.cell().countdown = SAMPLING_PERIOD;
        let region = self.compiled.get_mut(&from).filter(|_| self.fuses && target.trace.is_some())?;
        *region.costs.entry(to).or_default() += cost;
        region.total_cost += cost;
        let region = &self.compiled[&from];
        if region.total_cost < region.due || self.has_failed || self.is_waiting() {
            return None;
        }
        let plan = self.plan(graph, &region.members, &region.costs, region.total_cost / COSTLY_DIVISOR);
        let delay = if graph[plan.root()].kind == GateKind::Guard { SIDE_EXIT_DELAY } else { 1 };
        let price = self.jumps * delay * plan.size as u64;
        let saved: u64 = plan.members.iter().filter_map(|gate| region.costs.get(gate)).sum();
        let region = self.compiled.get_mut(&from)?;
        region.due = region.total_cost + price.saturating_sub(saved).max(region.total_cost / REPLANNING_DIVISOR);
        (saved >= price).then_some(plan)
    }

    /// Grows `members` by the warm traces that they reach, and by the regions that jumps have cost `enough` to reach.
    fn plan<P>(&self, graph: &Graph<P>, members: &[GateId], costs: &FxHashMap<GateId, u64>, enough: u64) -> Plan {
        let mut plan = Plan { members: Vec::new(), size: 0 };
        plan.add(graph, members);
        let mut seen = FxHashSet::default();
        let mut candidates = BinaryHeap::new();
        let mut expanded = 0;
        if !self.fuses {
            return plan;
        }
        loop {
            let successors = plan.members[expanded..].iter().flat_map(|&member| graph.successors(member));
            for gate in successors.filter(|&gate| graph[gate].trace.is_some() && seen.insert(gate)) {
                let cost = costs.get(&gate).copied().unwrap_or(0);
                let visits = graph[gate].visits;
                let is_wanted = match graph[gate].region {
                    Some(_) => cost > enough,
                    None => {
                        cost > 0
                            || (visits > self.evaluations / WARM_DIVISOR && !self.is_pending(gate))
                            || plan.size < TINY_TRACE
                    }
                };
                candidates.extend(is_wanted.then_some((cost + EVALUATOR_JUMPS * u64::from(visits), Reverse(gate))));
            }
            expanded = plan.members.len();
            let Some((_, Reverse(gate))) = candidates.pop() else { return plan };
            // A compiled trace brings its region, whose other members may have no code of their own.
            plan.add(graph, graph[gate].region.map_or(&[gate][..], |region| &self.compiled[&region].members));
        }
    }

    pub fn submit<P>(&mut self, graph: &Graph<P>, plan: Plan, name: String, heap: HeapAccess, buffer: usize) {
        let id = RegionId(self.next_id);
        self.next_id = self.next_id.wrapping_add(1);
        let trace = |&gate: &GateId| Some((gate, graph[gate].trace.as_ref()?.trace.clone()));
        let traces: Vec<_> = plan.members.iter().filter_map(trace).collect();
        let targets = plan.members.iter().flat_map(|&member| graph.successors(member));
        let cells = targets.map(|gate| (gate, graph[gate].cell_address())).collect();
        let region = Region { id, name, traces, cells, heap, buffer };
        self.pending.push_back(region.clone());
        self.backend.submit(region);
    }

    /// Links the regions that the back end has finished.
    pub fn collect<P>(&mut self, graph: &mut Graph<P>, statistics: &mut Statistics) {
        while let Some(outcome) = self.backend.finished() {
            let Some(Region { id, traces, .. }) = self.pending.pop_front() else { return };
            let code = match outcome {
                Ok(code) => code,
                Err(reason) => {
                    if !std::mem::replace(&mut self.has_failed, true) {
                        log::line(format_args!("warning: going on without new native code: {reason}"));
                    }
                    continue;
                }
            };
            statistics.compile_seconds += code.seconds;
            let installed = |gate: GateId| graph.get(gate).and_then(|gate| gate.trace.as_ref());
            if !traces.iter().all(|(gate, trace)| installed(*gate).is_some_and(|now| Arc::ptr_eq(&now.trace, trace))) {
                self.backend.release(id);
                continue;
            }
            let members: Vec<GateId> = traces.iter().map(|(gate, _)| *gate).collect();
            let size: usize = members.iter().filter_map(|&gate| installed(gate)).map(|trace| trace.size).sum();
            members.iter().for_each(|&gate| graph[gate].visits = 0);
            let root = &mut graph[members[0]];
            if let Some(superseded) = root.region.replace(id) {
                self.release(superseded, statistics);
            }
            root.set_native(code.entry);
            statistics.code_bytes += code.bytes as u64;
            let costs = FxHashMap::default();
            let due = self.jumps * size as u64;
            self.compiled.insert(id, Compiled { members, bytes: code.bytes, costs, total_cost: 0, due });
        }
    }

    fn release(&mut self, id: RegionId, statistics: &mut Statistics) {
        statistics.code_bytes -= self.compiled.remove(&id).map_or(0, |region| region.bytes as u64);
        self.backend.release(id);
    }

    /// Unlinks and frees each region that has one of `traces`.
    pub fn remove<P>(&mut self, graph: &mut Graph<P>, traces: &FxHashSet<GateId>, statistics: &mut Statistics) {
        let is_stale = |region: &Compiled| region.members.iter().any(|member| traces.contains(member));
        let stale = self.compiled.iter().filter(|(_, region)| is_stale(region));
        for (id, root) in stale.map(|(&id, region)| (id, region.members[0])).collect::<Vec<_>>() {
            graph[root].region = None;
            graph[root].set_native(0);
            self.release(id, statistics);
        }
    }
}
