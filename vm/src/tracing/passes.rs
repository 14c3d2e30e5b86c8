//! The one rule for what a guest's trace unrolls.
//!
//! A *pass* goes from one visit of a loop header or an entry to the next, in the same frame or by recursion. The trace
//! goes round again if the pass has read another part of the guest program than the pass before. If it has not, the
//! trace goes round a limited number of times, and only while no pass branches on a variable.
//!
//! Reads are summed as hashes, so what a pass has read is the difference of two sums. A gate carries the state to the
//! trace that continues there, so that the rule does not depend on where traces end.

use crate::limits::MAX_IDLE_PASSES;
use rustc_hash::FxBuildHasher;
use std::hash::{BuildHasher, Hash, Hasher};
use std::rc::Rc;
use tracejit_tracer::ir::Constant;

/// Adds `part` to a hash of some parts in any order.
pub fn add_hash(sum: u64, part: impl Hash) -> u64 {
    // The hash is nearly linear, and sums of such would often be equal.
    let hash = FxBuildHasher.hash_one((1u8, part));
    sum.wrapping_add(hash.wrapping_mul(hash >> 32 | 1))
}

/// What has happened since the guest's label.
#[derive(Clone, Copy, Default)]
struct Tally {
    reads: u64,
    branches: u32,
    /// How often branches have been excused.
    excuses: u32,
}

#[derive(Clone)]
struct Visit {
    /// The address of the site, and how many frames there were.
    site: usize,
    depth: usize,
    tally: Tally,
    /// What the pass before this visit read.
    read: u64,
    /// How many passes in a row have read nothing new.
    idle: u8,
    constants: Rc<[Option<Constant>]>,
    /// Names the loop that has been made here, if it is not unrolled.
    key: Option<u64>,
}

/// The visits of the loops and procedures that the trace is in. Points that differ only in this are the same.
#[derive(Clone, Default)]
pub struct Passes {
    tally: Tally,
    visits: Option<Rc<Vec<Visit>>>,
    /// The first guest label of each frame that has had one, and how many frames there were.
    entered: Option<Rc<Vec<(u64, usize)>>>,
    /// Whether the trace, or one that it continues, has returned to a frame in the stack.
    pub has_returned: bool,
    /// How many frames there were where a guest's recursion was inlined, until the top one of those returns.
    pub recursion_depth: Option<u16>,
}

pub enum Verdict {
    First,
    Again,
    /// The trace must not go round. It has the constants of the visit before, and whether that was in the same frame.
    Stop {
        earlier: Rc<[Option<Constant>]>,
        is_loop: bool,
    },
}

impl Passes {
    /// The trace has read `part` of the guest program.
    pub fn read(&mut self, part: impl Hash) {
        self.tally.reads = add_hash(self.tally.reads, part);
    }

    /// The trace has passed a guest label, which is new whatever came before. Labels have their own way to end it.
    pub fn pass_label(&mut self) {
        self.read(self.tally.reads);
    }

    /// The trace goes on from a guest label with `depth` frames.
    pub fn enter(&mut self, label: u64, depth: usize) {
        let entered = self.entered.get_or_insert_default();
        if entered.last().is_none_or(|&(_, last)| last < depth) {
            Rc::make_mut(entered).push((label, depth));
        }
    }

    /// How many of the first `depth` frames have begun with `label`.
    pub fn nesting(&self, label: u64, depth: usize) -> usize {
        self.entered.iter().flat_map(|it| it.iter()).filter(|&&(other, at)| other == label && at <= depth).count()
    }

    pub fn branch(&mut self) {
        self.tally.branches = self.tally.branches.wrapping_add(1);
    }

    /// The branches of this pass are likely to go the same way each time that the guest is here.
    pub fn excuse(&mut self) {
        self.tally.excuses = self.tally.excuses.wrapping_add(1);
    }

    /// Only `depth` frames remain of those that there were.
    pub fn leave_frames(&mut self, depth: usize) {
        self.recursion_depth = self.recursion_depth.filter(|&it| usize::from(it) <= depth);
        if let Some(entered) = self.entered.as_mut().filter(|it| it.last().is_some_and(|&(_, at)| at > depth)) {
            Rc::make_mut(entered).retain(|&(_, at)| at <= depth);
        }
        if let Some(visits) = self.visits.as_mut().filter(|visits| visits.last().is_some_and(|it| it.depth > depth)) {
            Rc::make_mut(visits).retain(|visit| visit.depth <= depth);
        }
    }

    /// The trace has come to `site` with `depth` frames, and with `constants` in the live slots.
    pub fn visit(&mut self, site: usize, depth: usize, constants: Rc<[Option<Constant>]>) -> Verdict {
        let tally = self.tally;
        let visits = Rc::make_mut(self.visits.get_or_insert_default());
        let mut visit = Visit { site, depth, tally, read: 0, idle: 0, constants, key: None };
        let Some(index) = visits.iter().rposition(|visit| visit.site == site) else {
            visits.push(visit);
            return Verdict::First;
        };
        let last = visits[index].clone();
        let is_loop = last.depth == depth;
        visit.read = tally.reads.wrapping_sub(last.tally.reads);
        if visit.read == 0 || visit.read == last.read {
            (visit.idle, visit.key) = (last.idle.saturating_add(1), last.key);
        }
        let has_branched = tally.branches != last.tally.branches && tally.excuses == last.tally.excuses;
        let stops = visit.key.is_some() || visit.idle > MAX_IDLE_PASSES || (visit.idle > 0 && has_branched);
        if is_loop {
            visits.truncate(index);
        }
        visits.push(visit);
        if stops { Verdict::Stop { earlier: last.constants, is_loop } } else { Verdict::Again }
    }

    /// The name of the loop at the latest visit. It is `key` unless an earlier pass has given it one.
    pub fn name_loop(&mut self, key: u64) -> u64 {
        let visit = self.visits.as_mut().and_then(|visits| Rc::make_mut(visits).last_mut());
        visit.map_or(key, |visit| *visit.key.get_or_insert(key))
    }
}

impl PartialEq for Passes {
    fn eq(&self, _: &Passes) -> bool {
        true
    }
}

impl Eq for Passes {}

impl Hash for Passes {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}
