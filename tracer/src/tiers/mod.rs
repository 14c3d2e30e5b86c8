//! Moves traces up through the tiers, and keeps their native code within its limit.
//!
//! A trace is assembled when it is first run. Its visits are sampled from then on, as are the jumps out of regions.
//! Gates at which enough rent has been paid wait for the compiler, which takes the one that has paid most. The
//! evaluator runs whatever has no code.
//!
//! At the limit all code is dropped. A trace then has to be evaluated for a while to get new code, which cold ones
//! never do.

mod planning;

use crate::backend::{Backend, Delivery, Departure, Environment, Region, RegionId, Single};
use crate::graph::{Code, Graph};
use crate::history::Statistics;
use crate::ir::{End, GateId};
use crate::limits::{
    DEFAULT_HOT, EVALUATOR_RENT, MAX_CHAIN, MAX_DOUBLINGS, MAX_PENDING, MAX_SCALING_HOT, REPLANNING_DIVISOR,
    REVIVAL_VISITS, SAMPLED_JUMPS, SAMPLED_RENT, UNIT_PRICES,
};
use crate::log;
use crate::options::Options;
use planning::Planner;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;
use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::Instant;

struct Compiled {
    members: Vec<GateId>,
    bytes: usize,
    /// The rent for the jumps to each gate outside the region.
    jumps: FxHashMap<GateId, u64>,
}

/// What the tiers work on.
pub(crate) struct Work<'a, P> {
    pub graph: &'a mut Graph<P>,
    pub statistics: &'a mut Statistics,
    pub options: &'a Options,
    /// Says where a point is.
    pub describe: &'a dyn Fn(&P) -> String,
}

impl<P> Work<'_, P> {
    fn name(&self, gate: GateId) -> String {
        let gate = &self.graph[gate];
        let number = gate.trace.as_ref().filter(|_| self.options.names).map(|trace| trace.number);
        number.map_or(String::new(), |n| log::printable(format_args!("trace {n} at {}", (self.describe)(&gate.point))))
    }
}

pub(crate) struct Tiers {
    pub backend: Box<dyn Backend>,
    environment: Environment,
    compiled: FxHashMap<RegionId, Compiled>,
    /// The gates that are due to be planned for.
    waiting: FxHashSet<GateId>,
    pending: VecDeque<Region>,
    last_id: u32,
    has_failed: bool,
    unit_price: u64,
    sampled_rent: u32,
}

impl Tiers {
    /// Warns if the back end cannot start.
    pub fn new<P>(
        mut backend: Box<dyn Backend>,
        environment: Environment,
        graph: &mut Graph<P>,
        options: &Options,
    ) -> Option<Tiers> {
        graph.departure = backend.start(&environment).inspect_err(|reason| warn(reason)).ok()?;
        // Thresholds well below the default ask for regions at once.
        let [hot, usual] = [options.hot.min(MAX_SCALING_HOT), DEFAULT_HOT].map(u64::from);
        let scaled = |rent: u64| (rent * hot * hot.min(usual) / (usual * usual)).max(1);
        Some(Tiers {
            unit_price: scaled(UNIT_PRICES[usize::from(!backend.is_parallel())]),
            sampled_rent: scaled(SAMPLED_RENT) as u32,
            backend,
            environment,
            compiled: FxHashMap::default(),
            waiting: FxHashSet::default(),
            pending: VecDeque::new(),
            last_id: 0,
            has_failed: false,
        })
    }

    /// The trace at `gate` has no code, or has been visited as often as it was told to.
    pub fn serve<P>(&mut self, work: &mut Work<P>, gate: GateId) {
        if work.graph[gate].code == Code::None && work.graph[gate].visits_left() == 0 {
            self.assemble(work, gate);
        }
        if work.graph[gate].visits_left() == 0 {
            self.count_visits(work, gate);
            self.charge(work, gate);
        }
    }

    /// Has the visits to `gate` counted until its next sample.
    fn count_visits<P>(&self, work: &mut Work<P>, gate: GateId) {
        let gate = &mut work.graph[gate];
        let rent = if matches!(gate.code, Code::Baseline(_)) { 1 } else { EVALUATOR_RENT };
        gate.count_visits(if work.options.cranelift { 1 + self.sampled_rent.div_ceil(rent) } else { u32::MAX }, rent);
    }

    /// Assembles the trace at `first`, and those that run on from its end.
    fn assemble<P>(&mut self, work: &mut Work<P>, first: GateId) {
        if !work.options.baseline || self.has_failed {
            return work.graph[first].code = Code::Declined;
        }
        let started = Instant::now();
        self.enforce_limit(work);
        let mut singles: Vec<Single> = Vec::new();
        let mut gate = first;
        while let Some(installed) = work.graph[gate].trace.as_ref().filter(|_| singles.len() < MAX_CHAIN) {
            let trace = &*installed.trace;
            singles.push(Single { gate, trace, name: work.name(gate) });
            gate = trace.exit(trace.end.exit()).gate;
            let is_new = work.graph[gate].code == Code::None && singles.iter().all(|single| single.gate != gate);
            if !is_new || !matches!(trace.end, End::Jump(_)) {
                break;
            }
        }
        let codes = self.backend.assemble(&singles, &|gate| work.graph[gate].cell_address());
        let gates: Vec<GateId> = singles.iter().map(|single| single.gate).collect();
        for (gate, code) in gates.into_iter().zip(codes.inspect_err(|reason| self.fail(reason)).unwrap_or_default()) {
            work.statistics.code_bytes += code.map_or(0, |code| code.bytes as u64);
            work.graph.set_code(gate, code.map_or(Code::Declined, Code::Baseline), code.map_or(0, |code| code.entry));
            self.count_visits(work, gate);
        }
        let seconds = started.elapsed().as_secs_f64();
        work.statistics.compile_seconds += seconds;
        work.statistics.waiting_seconds += seconds;
    }

    /// Charges a region for the jumps that this one stands for.
    pub fn depart<P>(&mut self, work: &mut Work<P>, Departure { from, to }: Departure) {
        let target = &mut work.graph[to];
        let region = from.and_then(|from| self.compiled.get_mut(&from));
        let Some(region) = region.filter(|_| target.trace.is_some()) else { return self.advance(work) };
        let rent = if target.cell().native != 0 { SAMPLED_JUMPS } else { EVALUATOR_RENT };
        target.cell().countdown = SAMPLED_JUMPS;
        if work.options.regions {
            *region.jumps.entry(to).or_default() += u64::from(rent);
            let root = region.members[0];
            work.graph[root].paid += u64::from(rent);
            self.charge(work, root);
        }
        self.advance(work);
    }

    fn charge<P>(&mut self, work: &mut Work<P>, gate: GateId) {
        if work.graph[gate].rent() > work.graph[gate].due && work.options.cranelift && !self.has_failed {
            self.waiting.insert(gate);
        }
        self.advance(work);
    }

    /// Takes what the compiler has finished, and gives it the hottest region that pays.
    fn advance<P>(&mut self, work: &mut Work<P>) {
        if !self.pending.is_empty() {
            self.collect(work);
        }
        while self.pending.len() < MAX_PENDING
            && let Some(root) = self.waiting.iter().copied().max_by_key(|&gate| (work.graph[gate].rent(), gate))
        {
            self.waiting.remove(&root);
            if !self.pending.iter().flat_map(|region| &region.traces).any(|(member, _)| *member == root) {
                self.consider(work, root);
            }
        }
    }

    fn consider<P>(&mut self, work: &mut Work<P>, root: GateId) {
        let (graph, fuses) = (&*work.graph, work.options.regions);
        let plan = Planner { graph, compiled: &self.compiled, unit_price: self.unit_price, fuses }.plan(root);
        if plan.savings < plan.price {
            // The savings are likely to grow in step with this rent, though they may never suffice.
            let rent = graph[root].rent();
            let factor = (plan.price as f64 / plan.savings as f64).min(2.0);
            return work.graph[root].due = ((rent as f64 * factor) as u64).max(rent + rent / REPLANNING_DIVISOR);
        }
        let started = Instant::now();
        let name = work.name(root);
        if work.options.log {
            log::line(format_args!(
                "compile: {name}, in a region of {} traces, size {}",
                plan.members.len(),
                plan.size
            ));
        }
        self.last_id = self.last_id.wrapping_add(1);
        let id = RegionId(NonZeroU32::new(self.last_id).unwrap_or(NonZeroU32::MAX));
        let trace = |&gate: &GateId| Some((gate, graph[gate].trace.as_ref()?.trace.clone()));
        let traces: Vec<_> = plan.members.iter().filter_map(trace).collect();
        let targets = plan.members.iter().flat_map(|&member| graph.successors(member));
        let cells: FxHashMap<_, _> = targets.map(|gate| (gate, graph[gate].cell_address())).collect();
        let traced = cells.keys().copied().filter(|&gate| graph[gate].trace.is_some()).collect();
        let region = Region { id, name, traces, cells, traced, environment: self.environment.clone() };
        self.pending.push_back(region.clone());
        self.backend.submit(region);
        work.statistics.waiting_seconds += started.elapsed().as_secs_f64();
        self.collect(work);
    }

    /// Links the regions that the back end has finished.
    fn collect<P>(&mut self, work: &mut Work<P>) {
        while let Some(outcome) = self.backend.finished() {
            let Some(Region { id, traces, .. }) = self.pending.pop_front() else { return };
            let Ok(Delivery { code, seconds }) = outcome.inspect_err(|reason| self.fail(reason)) else { continue };
            work.statistics.compile_seconds += seconds;
            let installed = |gate: GateId| work.graph.get(gate).and_then(|gate| gate.trace.as_ref());
            if !traces.iter().all(|(gate, trace)| installed(*gate).is_some_and(|now| Arc::ptr_eq(&now.trace, trace))) {
                self.backend.release(id);
                continue;
            }
            self.enforce_limit(work);
            let members: Vec<GateId> = traces.iter().map(|(gate, _)| *gate).collect();
            self.drop_code(work.graph, work.statistics, members[0]);
            for &member in &members {
                let gate = &mut work.graph[member];
                gate.regions.push(id);
                gate.compilations = (gate.compilations + 1).min(MAX_DOUBLINGS);
                if !matches!(gate.code, Code::Region(_)) {
                    gate.forget_rent();
                    self.waiting.remove(&member);
                }
            }
            work.graph.set_code(members[0], Code::Region(id), code.entry);
            work.graph[members[0]].count_visits(u32::MAX, 0);
            work.statistics.code_bytes += code.bytes as u64;
            self.compiled.insert(id, Compiled { members, bytes: code.bytes, jumps: FxHashMap::default() });
        }
    }

    fn fail(&mut self, reason: &str) {
        self.waiting.clear();
        if !std::mem::replace(&mut self.has_failed, true) {
            warn(reason);
        }
    }

    fn enforce_limit<P>(&mut self, work: &mut Work<P>) {
        if self.backend.held_bytes() <= work.options.max_code {
            return;
        }
        if work.options.log {
            log::line(format_args!("flush: {} bytes of native code", work.statistics.code_bytes));
        }
        let has_code = work.graph.iter().filter(|(_, gate)| matches!(gate.code, Code::Baseline(_) | Code::Region(_)));
        for gate in has_code.map(|(id, _)| id).collect::<Vec<_>>() {
            self.drop_code(work.graph, work.statistics, gate);
            work.graph[gate].count_visits(REVIVAL_VISITS, 0);
        }
    }

    /// Frees the code that starts at `gate`.
    fn drop_code<P>(&mut self, graph: &mut Graph<P>, statistics: &mut Statistics, gate: GateId) {
        match graph[gate].code {
            Code::None | Code::Declined => {}
            Code::Baseline(code) => {
                statistics.code_bytes -= code.bytes as u64;
                self.backend.discard(code);
            }
            Code::Region(id) => {
                if let Some(region) = self.compiled.remove(&id) {
                    statistics.code_bytes -= region.bytes as u64;
                    region.members.iter().for_each(|&member| graph[member].regions.retain(|&other| other != id));
                }
                self.backend.release(id);
            }
        }
        self.waiting.remove(&gate);
        graph.set_code(gate, Code::None, 0);
        graph[gate].count_visits(0, 0);
        graph[gate].forget_rent();
    }

    /// Frees all the code that has one of `traces`.
    pub fn remove<P>(&mut self, graph: &mut Graph<P>, statistics: &mut Statistics, traces: &FxHashSet<GateId>) {
        for &gate in traces {
            while let Some(id) = graph[gate].regions.last() {
                self.drop_code(graph, statistics, self.compiled[id].members[0]);
            }
            self.drop_code(graph, statistics, gate);
        }
    }
}

fn warn(reason: &str) {
    log::line(format_args!("warning: going on without new native code: {reason}"));
}
