//! Decides which traces are compiled together, and when that pays.
//!
//! It follows the rule for renting or buying. Running a trace outside a region, and jumping out of one, cost a rent
//! that is counted in jumps. A region is compiled once the rent that it would have saved is as high as its price. So
//! compile time stays in proportion to run time. A region has one entry, and a trace may be in a few of them. Each
//! time that a trace is compiled doubles its price, so native code stays in proportion to the traces.

use super::Compiled;
use crate::backend::RegionId;
use crate::graph::{Code, GateKind, Graph};
use crate::ir::GateId;
use crate::limits::{MAX_COPIES, MAX_REGION_SIZE, REGION_OVERHEAD, SIDE_EXIT_DELAY, WARM_DIVISOR};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The traces of a region to be, the entry first.
#[derive(Default)]
pub(super) struct Plan {
    pub members: Vec<GateId>,
    pub size: usize,
    pub price: u64,
    pub savings: u64,
}

pub(super) struct Planner<'a, P> {
    pub graph: &'a Graph<P>,
    pub compiled: &'a FxHashMap<RegionId, Compiled>,
    /// The rent that pays for compiling one unit of size.
    pub unit_price: u64,
    pub fuses: bool,
}

impl<P> Planner<'_, P> {
    fn size(&self, gate: GateId) -> usize {
        self.graph[gate].trace.as_ref().map_or(0, |trace| trace.size)
    }

    fn price(&self, gate: GateId) -> u64 {
        (self.unit_price * self.size(gate) as u64) << self.graph[gate].compilations
    }

    fn region(&self, gate: GateId) -> Option<&Compiled> {
        if let Code::Region(id) = self.graph[gate].code { Some(&self.compiled[&id]) } else { None }
    }

    /// A compiled trace brings its region, whose other members may have no code of their own.
    fn members<'g>(&'g self, gate: &'g GateId) -> &'g [GateId] {
        self.region(*gate).map_or(std::slice::from_ref(gate), |region| &region.members)
    }

    /// The rent for the jumps from the baseline code at `gate`, by their targets. A side exit has no other way in, and
    /// the end takes what those leave.
    fn outflow(&self, gate: GateId) -> impl Iterator<Item = (GateId, u64)> {
        let end = self.graph[gate].trace.as_ref().map(|it| it.trace.exit(it.trace.end.exit()).gate);
        let mut sides: Vec<GateId> = self.graph.successors(gate).filter(|&next| Some(next) != end).collect();
        sides.sort_unstable();
        sides.dedup();
        let sides: Vec<_> = sides.into_iter().map(|side| (side, self.graph[side].rent())).collect();
        let rest = self.graph[gate].rent().saturating_sub(sides.iter().map(|(_, rent)| rent).sum());
        sides.into_iter().chain(end.map(|end| (end, rest)))
    }

    /// What starts at `root` now, with the traces and regions that it leads to. Each must have a good share of its visits
    /// from there, and be worth its price.
    pub fn plan(&self, root: GateId) -> Plan {
        let mut plan = Plan { price: self.unit_price * REGION_OVERHEAD, ..Plan::default() };
        let mut taken = FxHashSet::default();
        let mut inflows = FxHashMap::<GateId, u64>::default();
        let first = if self.region(root).is_some() { 0 } else { self.graph[root].rent() };
        let mut candidates = BinaryHeap::from([(first, Reverse(root))]);
        while let Some((inflow, Reverse(gate))) = candidates.pop() {
            let new: Vec<GateId> = self.members(&gate).iter().copied().filter(|gate| !taken.contains(gate)).collect();
            let size: usize = new.iter().map(|&gate| self.size(gate)).sum();
            let price: u64 = new.iter().map(|&gate| self.price(gate)).sum();
            let is_wanted = inflow * WARM_DIVISOR >= price
                && inflow * MAX_COPIES as u64 >= self.graph[gate].rent()
                && new.iter().all(|&gate| self.graph[gate].regions.len() < MAX_COPIES)
                && plan.size + size <= MAX_REGION_SIZE;
            if taken.contains(&gate) || (gate != root && !is_wanted) {
                continue;
            }
            let outflow: Vec<(GateId, u64)> = match self.region(gate) {
                Some(region) => region.jumps.iter().map(|(&next, &rent)| (next, rent)).collect(),
                None => self.outflow(gate).collect(),
            };
            plan.size += size;
            plan.price += price;
            plan.savings += inflow;
            taken.extend(new.iter().copied());
            plan.members.extend(new);
            for (next, rent) in outflow.into_iter().filter(|&(next, _)| self.fuses && self.graph[next].trace.is_some())
            {
                let inflow = inflows.entry(next).or_default();
                *inflow += rent;
                candidates.push((*inflow, Reverse(next)));
            }
        }
        if self.graph[root].kind != GateKind::Label {
            plan.price *= SIDE_EXIT_DELAY;
        }
        plan
    }
}
