//! Serial numbers for objects that are hashed by identity.
//!
//! An object gets its number when it is first hashed, and keeps it wherever it moves. So a hash depends on neither
//! addresses nor the engine, and no hash table is rebuilt after a collection. The maps here are weak. A minor
//! collection visits only the young objects. Those of the old space are in one small map for each region, so that none
//! takes long to grow or to sweep. After a cycle, a region is swept before it is used again.

use crate::Value;
use crate::heap::Heap;
use crate::limits::IDENTITY_REGION_BYTES;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

type Numbers = FxHashMap<Value, u64>;

#[derive(Default)]
pub struct Identities {
    /// Whoever replaces objects by others must increase this. It makes every hash table hash its keys again.
    pub epoch: i64,
    young: Numbers,
    regions: FxHashMap<usize, Numbers>,
    unswept: BTreeMap<usize, Numbers>,
    /// Literals and large objects.
    others: Numbers,
    issued: u64,
}

impl Identities {
    #[inline]
    pub(crate) fn number(&mut self, heap: &Heap, object: Value) -> u64 {
        let next = self.issued + 1;
        let number = *self.numbers_for(heap, object).entry(object).or_insert(next);
        self.issued += u64::from(number == next);
        number
    }

    #[inline]
    fn numbers_for(&mut self, heap: &Heap, object: Value) -> &mut Numbers {
        if heap.is_young(object.bits()) {
            &mut self.young
        } else if heap.is_in_old_space(object) {
            let region = object.bits() as usize / IDENTITY_REGION_BYTES;
            self.regions.entry(region).or_insert_with(|| swept(self.unswept.remove(&region).unwrap_or_default(), heap))
        } else {
            &mut self.others
        }
    }

    /// About what the maps take.
    pub(crate) fn bytes(&self) -> usize {
        let maps = self.regions.values().chain([&self.young, &self.others]);
        maps.map(Numbers::capacity).sum::<usize>() * size_of::<(Value, u64)>()
    }

    /// After a minor collection: follows the objects that moved, and forgets those that died.
    pub(crate) fn follow_young(&mut self, heap: &Heap, forward: impl Fn(Value) -> Option<Value>) {
        let young = std::mem::take(&mut self.young);
        self.add_survivors(young, heap, forward);
    }

    /// The same after a copy of the whole heap.
    pub(crate) fn follow_all(&mut self, heap: &Heap, forward: impl Fn(Value) -> Option<Value>) {
        let Identities { young, regions, others, .. } = self;
        let maps = std::mem::take(regions).into_values().chain([others, young].map(std::mem::take));
        maps.for_each(|numbers| self.add_survivors(numbers, heap, &forward));
    }

    fn add_survivors(&mut self, numbers: Numbers, heap: &Heap, forward: impl Fn(Value) -> Option<Value>) {
        for (object, number) in numbers.into_iter().filter_map(|(object, number)| Some((forward(object)?, number))) {
            self.numbers_for(heap, object).insert(object, number);
        }
    }

    /// When a cycle has marked.
    pub(crate) fn begin_sweep(&mut self, forward: impl Fn(Value) -> Option<Value>) {
        self.others.retain(|&object, _| forward(object).is_some());
        self.unswept = std::mem::take(&mut self.regions).into_iter().collect();
    }

    /// Tells whether there was anything to sweep.
    pub(crate) fn sweep_some(&mut self, heap: &Heap) -> bool {
        let Some((region, numbers)) = self.unswept.pop_first() else { return false };
        self.regions.extend(Some((region, swept(numbers, heap))).filter(|(_, numbers)| !numbers.is_empty()));
        true
    }
}

fn swept(mut numbers: Numbers, heap: &Heap) -> Numbers {
    numbers.retain(|&object, _| heap.survived_last_cycle(object));
    numbers.shrink_to(2 * numbers.len());
    numbers
}
