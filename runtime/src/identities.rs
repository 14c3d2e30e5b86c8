//! Serial numbers for objects that are hashed by identity.
//!
//! An object gets its number when it is first hashed, and keeps it wherever it moves. So a hash depends on neither
//! addresses nor the engine, and no hash table is rebuilt after a collection. The maps here are weak. A minor
//! collection visits only the objects that were numbered in the nursery since the one before.

use crate::Value;
use crate::heap::{Collection, Collector, Heap};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Identities {
    /// Whoever replaces objects by others must increase this. It makes every hash table hash its keys again.
    pub epoch: i64,
    young: FxHashMap<Value, u64>,
    old: FxHashMap<Value, u64>,
    issued: u64,
}

impl Identities {
    #[inline]
    pub(crate) fn number(&mut self, heap: &Heap, object: Value) -> u64 {
        let numbers = if heap.is_young(object.bits()) { &mut self.young } else { &mut self.old };
        *numbers.entry(object).or_insert_with(|| {
            self.issued += 1;
            self.issued
        })
    }

    /// About what the maps take.
    pub(crate) fn bytes(&self) -> usize {
        (self.young.capacity() + self.old.capacity()) * size_of::<(Value, u64)>()
    }

    /// Follows the objects that moved, and forgets those that died.
    pub(crate) fn sweep(&mut self, collector: &Collector) {
        let survivor = |(object, number)| Some((collector.forwarded(object)?, number));
        if collector.kind() == Collection::Major {
            let survivors: Vec<_> = std::mem::take(&mut self.old).into_iter().filter_map(survivor).collect();
            self.old.extend(survivors);
        }
        self.old.extend(std::mem::take(&mut self.young).into_iter().filter_map(survivor));
    }
}

#[test]
fn a_number_follows_its_object_and_dies_with_it() {
    use crate::heap::Mutator;
    struct Root(Value);
    impl Mutator for Root {
        fn roots(&mut self, _: Collection, collector: &mut Collector) {
            collector.visit(&mut self.0);
        }
        fn scan_segment(&mut self, _: &mut [u64], _: &mut Collector) {}
    }

    let (mut rt, mut permit) = crate::Runtime::new(1 << 26).unwrap();
    let [dropped, kept] = [(); 2].map(|()| rt.heap.cons(Value::NULL, Value::NULL));
    assert_eq!([dropped, kept].map(|object| rt.identities.number(&rt.heap, object)), [1, 2]);
    let mut root = Root(kept);
    for kind in [Collection::Minor, Collection::Major] {
        permit.collect(&mut rt, &mut root, Some(kind)).unwrap();
        assert_eq!((rt.identities.number(&rt.heap, root.0), rt.identities.old.len()), (2, 1));
    }
    permit.collect(&mut rt, &mut Root(Value::NULL), Some(Collection::Major)).unwrap();
    assert!(rt.identities.old.is_empty());
}
