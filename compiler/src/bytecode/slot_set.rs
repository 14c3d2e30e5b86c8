//! A set of a frame's slots.
//!
//! A procedure has one for each instruction, and neighbours hardly differ. So a copy shares its blocks until it changes
//! one, which keeps the tables of a wide procedure in proportion to its length. A narrow one needs no blocks.

use crate::bytecode::Slot;
use crate::limits::SLOT_BLOCK_WORDS;
use serde::{Deserialize, Serialize};
use std::rc::Rc;

const BITS: usize = u64::BITS as usize;

type Block = [u64; SLOT_BLOCK_WORDS];

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct SlotSet {
    first: u64,
    /// The words after the first.
    blocks: Vec<Rc<Block>>,
}

/// The block and the word in it that hold `slot`, unless the first word does.
fn place(slot: Slot) -> Option<(usize, usize)> {
    let word = (usize::from(slot) / BITS).checked_sub(1)?;
    Some((word / SLOT_BLOCK_WORDS, word % SLOT_BLOCK_WORDS))
}

fn bit(slot: Slot) -> u64 {
    1 << (usize::from(slot) % BITS)
}

impl SlotSet {
    pub fn contains(&self, slot: Slot) -> bool {
        let word = match place(slot) {
            None => self.first,
            Some((block, word)) => self.blocks.get(block).map_or(0, |block| block[word]),
        };
        word & bit(slot) != 0
    }

    pub fn insert(&mut self, slot: Slot) {
        if !self.contains(slot) {
            self.flip(slot);
        }
    }

    pub fn remove(&mut self, slot: Slot) {
        if self.contains(slot) {
            self.flip(slot);
        }
    }

    fn flip(&mut self, slot: Slot) {
        let Some((block, word)) = place(slot) else {
            self.first ^= bit(slot);
            return;
        };
        if self.blocks.len() <= block {
            self.blocks.resize(block + 1, Rc::new([0; SLOT_BLOCK_WORDS]));
        }
        Rc::make_mut(&mut self.blocks[block])[word] ^= bit(slot);
    }

    /// Adds the slots of `other`, and tells whether any was new.
    pub fn add_all(&mut self, other: &SlotSet) -> bool {
        let mut grew = other.first & !self.first != 0;
        self.first |= other.first;
        for (own, added) in self.blocks.iter_mut().zip(&other.blocks).filter(|(own, added)| !Rc::ptr_eq(own, added)) {
            let union: Block = std::array::from_fn(|word| own[word] | added[word]);
            if union != **own {
                grew = true;
                *own = if union == **added { added.clone() } else { Rc::new(union) };
            }
        }
        let further = other.blocks.get(self.blocks.len()..).unwrap_or_default();
        self.blocks.extend_from_slice(further);
        grew || further.iter().any(|block| **block != [0; SLOT_BLOCK_WORDS])
    }

    /// In ascending order. The collector runs this for every frame, so it is one loop: a chain of adapters takes several
    /// times the instructions wherever it is not inlined whole.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = Slot> + '_ {
        let mut rest = self.first;
        let mut words_passed = 0;
        std::iter::from_fn(move || {
            while rest == 0 {
                rest = self.blocks.get(words_passed / SLOT_BLOCK_WORDS)?[words_passed % SLOT_BLOCK_WORDS];
                words_passed += 1;
            }
            let slot = (words_passed * BITS) as Slot + rest.trailing_zeros() as Slot;
            rest &= rest - 1;
            Some(slot)
        })
    }
}

impl FromIterator<Slot> for SlotSet {
    fn from_iter<I: IntoIterator<Item = Slot>>(slots: I) -> SlotSet {
        let mut set = SlotSet::default();
        slots.into_iter().for_each(|slot| set.insert(slot));
        set
    }
}

#[test]
fn copies_change_apart_and_share_the_rest() {
    let slots = [0, 63, 64, 2111, 2112, 40_000, Slot::MAX];
    let whole = SlotSet::from_iter(slots);
    let mut part = whole.clone();
    part.remove(63);
    part.remove(2112);
    assert_eq!(whole.iter().collect::<Vec<_>>(), slots);
    assert_eq!(part.iter().collect::<Vec<_>>(), [0, 64, 2111, 40_000, Slot::MAX]);
    assert_eq!(whole.blocks.iter().zip(&part.blocks).filter(|(a, b)| !Rc::ptr_eq(a, b)).count(), 1);

    assert!(!whole.clone().add_all(&part));
    assert!(part.add_all(&SlotSet::from_iter([2112])));
    assert!(part.contains(2112) && !part.contains(63));
    assert!(SlotSet::default().add_all(&SlotSet::from_iter([5000])));
}
