//! A major collection that copies everything to the spare old space, at once.
//!
//! Live update asks for it, to find instances and to redirect references. The heap uses it when holes take too much.
//! Afterwards no value anywhere is young, and the objects are side by side.

use super::Heap;
use super::census::Census;
use super::collector::{Collection, Mutator};
use super::copy::{Copier, Plan, forwarded};
use super::minor::visit_own_roots;
use super::objects::{Span, extent, objects};
use super::old::OldSpace;
use super::pace::Allowance;
use crate::{Runtime, Value};

impl Runtime {
    pub(super) fn copy_everything(&mut self, mutator: &mut impl Mutator) {
        self.abandon_cycle();
        mutator.forget_code();
        let census = self.census_if_due();
        let heap = &mut self.heap;
        let (condemned, reservation) = (Span::new(heap.spaces.young_and_old()), Span::new(heap.spaces.whole()));
        heap.flip();
        let (kind, nursery) = (Collection::Major, Span::default());
        let plan = Plan { kind, condemned, nursery, mature: condemned, ageing_room: 0..0, reservation };

        let mut copier = Copier::new(plan, &mut heap.old);
        copier.census = census;
        copier.redirect(&std::mem::take(&mut heap.redirections));
        mutator.roots(kind, &mut copier.collector());
        visit_own_roots(&mut self.ports, &mut self.raised, &mut copier.collector());
        if heap.literal_was_mutated {
            objects(heap.spaces.literal_base..heap.literal_top).for_each(|x| copier.add_unmoving(x));
        }
        copy_reachable(&mut copier, mutator);
        if let Some(journal) = &mut heap.journal {
            journal.visit(&mut copier.collector());
            copy_reachable(&mut copier, mutator);
        }
        let mut census = copier.census.take();
        let large = copier.finish().large;

        let forward = |value: Value| {
            let is_large = value.is_pointer() && !reservation.contains(value.bits());
            forwarded(condemned, value).filter(|_| !is_large || large.contains(&(value.address() as usize)))
        };
        self.sweep_weak_references(mutator, &forward);
        self.identities.follow_all(&self.heap, forward);
        let heap = &mut self.heap;
        heap.large.sweep(|address| large.contains(&address));
        census.iter_mut().for_each(|census| heap.complete_census(census));
        heap.forget_young();
        self.begin_tidying(census);
        self.sweep_tables(&mut Allowance::unlimited());
        self.settle(mutator);
    }
}

/// Copies everything that the values visited so far can reach, through code too.
fn copy_reachable(copier: &mut Copier, mutator: &mut impl Mutator) {
    copier.drain(mutator, &[]);
    while mutator.more_roots(&mut copier.collector()) {
        copier.drain(mutator, &[]);
    }
    // The last call may have visited values although it found no more code.
    copier.drain(mutator, &[]);
}

impl Heap {
    /// Makes the spare space the old one.
    fn flip(&mut self) {
        std::mem::swap(&mut self.spaces.old, &mut self.spaces.spare);
        let emptied = OldSpace::new(self.spaces.marks(0), self.spaces.old.start, self.spare.touched);
        let former = std::mem::replace(&mut self.old, emptied);
        former.live.clear(former.touched);
        self.idle_marks = self.spaces.marks(1);
        self.spare = OldSpace::new(former.live, former.start, former.touched);
        self.expect_copies(self.sizing.live.min(former.bytes));
    }

    fn forget_young(&mut self) {
        self.aged = 0..0;
        self.carried = Vec::new();
        self.large.cards.clear();
        self.large.new_segments.clear();
        self.empty_nursery();
    }

    fn complete_census(&self, census: &mut Census) {
        census.note_range(self.old.packed());
        census.note_range(self.spaces.literal_base..self.literal_top);
        self.large.addresses().for_each(|address| census.note_range(extent(address)));
    }
}
