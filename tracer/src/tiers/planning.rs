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
use crate::limits::{COSTLY_DIVISOR, MAX_COPIES, MAX_REGION_SIZE, REGION_OVERHEAD, SIDE_EXIT_DELAY, WARM_DIVISOR};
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

    fn region(&self, gate: GateId) -> Option<(RegionId, &Compiled)> {
        if let Code::Region(id) = self.graph[gate].code { Some((id, &self.compiled[&id])) } else { None }
    }

    /// A compiled trace brings its region, whose other members may have no code of their own.
    fn members<'g>(&'g self, gate: &'g GateId) -> &'g [GateId] {
        self.region(*gate).map_or(std::slice::from_ref(gate), |(_, region)| &region.members)
    }

    /// What starts at `root` now, with the traces and regions that it reaches and that are worth their price.
    pub fn plan(&self, root: GateId) -> Plan {
        let old = self.region(root);
        let jumps = |gate: GateId| old.and_then(|(_, old)| old.jumps.get(&gate).copied()).unwrap_or(0);
        let rent = |gate: GateId| jumps(gate) + if self.region(gate).is_some() { 0 } else { self.graph[gate].rent() };
        let is_costly = |gate: GateId| jumps(gate) > self.graph[root].rent() / COSTLY_DIVISOR;
        let may_be_copied = |gate: &GateId| self.graph[*gate].regions.len() < MAX_COPIES;

        let mut plan = Plan { price: self.unit_price * REGION_OVERHEAD, ..Plan::default() };
        let (mut taken, mut seen) = (FxHashSet::default(), FxHashSet::from_iter([root]));
        let mut candidates = BinaryHeap::from([(rent(root), Reverse(root))]);
        while let Some((savings, Reverse(gate))) = candidates.pop() {
            let new: Vec<GateId> = self.members(&gate).iter().copied().filter(|gate| !taken.contains(gate)).collect();
            let size: usize = new.iter().map(|&gate| self.size(gate)).sum();
            let price: u64 = new.iter().map(|&gate| self.price(gate)).sum();
            let is_wanted = savings * WARM_DIVISOR >= price && new.iter().all(may_be_copied);
            if gate != root && !(is_wanted && plan.size + size <= MAX_REGION_SIZE) {
                continue;
            }
            plan.size += size;
            plan.price += price;
            plan.savings += savings;
            taken.extend(new.iter().copied());
            for next in new.iter().flat_map(|&member| self.graph.successors(member)).filter(|_| self.fuses) {
                let is_open = self.graph[next].trace.is_some() && (self.region(next).is_none() || is_costly(next));
                if is_open && !taken.contains(&next) && seen.insert(next) {
                    candidates.push((rent(next), Reverse(next)));
                }
            }
            plan.members.extend(new);
        }
        if self.graph[root].kind != GateKind::Label {
            plan.price *= SIDE_EXIT_DELAY;
        }
        plan
    }
}
