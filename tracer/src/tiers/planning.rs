//! Decides which traces are put together, and when that pays.
//!
//! It follows the rule for renting or buying. Each jump from one piece of code to another costs a rent. Cranelift
//! compiles a region once the rent that it would have saved is as high as its price, so compile time stays in
//! proportion to run time. Each time that a trace is compiled doubles its price.
//!
//! A plan follows the flow from its entry. It takes a trace only if that gets a good share of its visits from there, so
//! a trace is in a few groups at most, and native code stays in proportion to the traces.

use super::Group;
use crate::backend::RegionId;
use crate::graph::{Code, GateKind, Graph};
use crate::ir::{End, GateId};
use crate::limits::{
    BLOCK_DIVISOR, MAX_BLOCK_SIZE, MAX_COPIES, MAX_REGION_SIZE, REGION_ENTRY_RENT, REGION_OVERHEAD, SAMPLED_RENT,
    SIDE_EXIT_DELAY, WARM_DIVISOR,
};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

#[derive(Default)]
pub(super) struct Plan {
    /// The entry comes first.
    pub members: Vec<GateId>,
    pub size: usize,
    pub price: u64,
    /// The rent for the jumps from the members, by their targets.
    pub flows: FxHashMap<GateId, u64>,
}

pub(super) struct Planner<'a, P> {
    pub graph: &'a Graph<P>,
    pub groups: &'a FxHashMap<RegionId, Group>,
    /// The rent that pays for compiling one unit of size.
    pub unit_price: u64,
    pub fuses: bool,
}

impl<P> Planner<'_, P> {
    fn size(&self, gate: GateId) -> usize {
        self.graph[gate].trace.as_ref().map_or(0, |trace| trace.size)
    }

    fn group(&self, gate: GateId) -> Option<&Group> {
        self.graph[gate].code.group().map(|id| &self.groups[&id])
    }

    fn end(&self, gate: GateId) -> Option<GateId> {
        let trace = &self.graph[gate].trace.as_ref()?.trace;
        if let End::Jump(exit) = trace.end { Some(trace.exit(exit).gate) } else { None }
    }

    /// Gates have been counted for different times, so only their rates compare.
    fn rate(&self, gate: GateId, rent: u64) -> f64 {
        rent as f64 / (self.graph.clock - self.graph[gate].since + SAMPLED_RENT) as f64
    }

    fn own_rate(&self, gate: GateId) -> f64 {
        self.rate(gate, self.graph[gate].rent())
    }

    /// What share of the visits to the code at `gate` goes on to each gate outside it.
    fn shares(&self, gate: GateId, members: &[GateId]) -> Vec<(GateId, f64)> {
        let group = self.group(gate);
        let measured = group.into_iter().flat_map(|group| {
            let total = group.visits.max(group.flows.values().sum()).max(1) as f64;
            // The target of an indirect jump may have been freed since.
            let flows = group.flows.iter().filter(|(next, _)| self.graph.get(**next).is_some());
            flows.map(move |(&next, &rent)| (next, rent as f64 / total))
        });
        if matches!(self.graph[gate].code, Code::Region(_)) {
            return measured.collect();
        }
        // A side exit has no other way in, so its own visits tell.
        let is_side = |next: &GateId| self.graph[*next].parent.is_some();
        let sides = members.iter().flat_map(|&member| self.graph.successors(member)).filter(is_side);
        let mut sides: Vec<GateId> = sides.filter(|side| self.size(*side) > 0 && !members.contains(side)).collect();
        sides.sort_unstable();
        sides.dedup();
        let share = |side: GateId| (self.own_rate(side) / self.own_rate(gate)).min(1.0);
        let mut shares: Vec<_> = sides.into_iter().map(|side| (side, share(side))).collect();
        let rest = 1.0 - shares.iter().map(|(_, share)| share).sum::<f64>();
        match group {
            Some(_) => shares.extend(measured.filter(|(next, _)| !is_side(next))),
            None => shares.extend(self.end(gate).filter(|end| !is_side(end)).map(|end| (end, rest.max(0.0)))),
        }
        shares
    }

    /// Grows a plan from `root`. `is_wanted` is asked about a gate, the traces that it brings, their price, and the flow
    /// to it. The code at a gate comes whole, since its other traces may have no code of their own.
    fn grow(&self, root: GateId, max_size: usize, is_wanted: impl Fn(GateId, &[GateId], u64, u64) -> bool) -> Plan {
        let mut plan = Plan::default();
        let mut taken = FxHashSet::default();
        let mut candidates = BinaryHeap::from([(self.graph[root].rent(), Reverse(root))]);
        while let Some((flow, Reverse(gate))) = candidates.pop() {
            if taken.contains(&gate) {
                continue;
            }
            let members = self.group(gate).map_or(std::slice::from_ref(&gate), |group| &group.members);
            let new: Vec<GateId> = members.iter().copied().filter(|gate| !taken.contains(gate)).collect();
            let size: usize = new.iter().map(|&gate| self.size(gate)).sum();
            let price = |&gate: &GateId| (self.unit_price * self.size(gate) as u64) << self.graph[gate].compilations;
            let price: u64 = new.iter().map(price).sum();
            let has_share =
                self.graph[gate].parent.is_some() || self.rate(root, flow) * MAX_COPIES as f64 >= self.own_rate(gate);
            let fits = plan.size + size <= max_size && new.iter().all(|&it| self.graph[it].groups.len() <= MAX_COPIES);
            if gate != root && !(self.fuses && has_share && fits && is_wanted(gate, &new, price, flow)) {
                continue;
            }
            plan.size += size;
            plan.price += price;
            taken.extend(new.iter().copied());
            plan.members.extend(new);
            for (next, share) in self.shares(gate, members) {
                let inflow = plan.flows.entry(next).or_default();
                *inflow += (flow as f64 * share) as u64;
                candidates.extend((self.size(next) > 0).then_some((*inflow, Reverse(next))));
            }
        }
        plan
    }

    /// The warm paths from `root`, which has code of its own, up to the next labels. They may pass one at its end. No
    /// cycle avoids `root`, whose visits alone are counted.
    pub fn block(&self, root: GateId) -> Plan {
        let passed = self.end(root).filter(|&end| end != root && self.graph[end].kind == GateKind::Label);
        self.grow(root, MAX_BLOCK_SIZE, |gate, new, _, flow| {
            flow * BLOCK_DIVISOR >= self.graph[root].rent()
                && matches!(self.graph[gate].code, Code::Single(_) | Code::Block(_))
                && new.iter().all(|&member| self.graph[member].kind != GateKind::Label || Some(member) == passed)
                && new.iter().all(|&member| passed.is_none() || self.end(member) != passed)
        })
    }

    /// A region that starts at `root`, and the rent that it would have saved.
    pub fn region(&self, root: GateId) -> (Plan, u64) {
        let mut plan = self.grow(root, MAX_REGION_SIZE, |_, _, price, flow| flow * WARM_DIVISOR >= price);
        plan.price += self.unit_price * REGION_OVERHEAD;
        if self.graph[root].kind != GateKind::Label {
            plan.price *= SIDE_EXIT_DELAY;
        }
        let flow = |gate: &GateId| plan.flows.get(gate).copied().unwrap_or(0);
        let inner: u64 = plan.members.iter().map(flow).sum();
        let rent = self.graph[root].rent();
        let savings = match self.graph[root].code {
            Code::Region(_) => inner * REGION_ENTRY_RENT,
            Code::None | Code::Declined => inner + rent,
            Code::Single(_) | Code::Block(_) => {
                inner.saturating_sub(rent.saturating_sub(flow(&root)) * REGION_ENTRY_RENT)
            }
        };
        (plan, savings)
    }
}
