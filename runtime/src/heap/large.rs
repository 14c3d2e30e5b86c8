//! The space of large objects. Each has a mapping of its own and never moves.
//!
//! A large object is old from birth, so only a major collection can free it. Where it is written in bulk, the next minor
//! collection scans the *cards* that hold young values. The mappings of dead objects are kept for reuse until the
//! following major collection, because touching fresh pages costs more than filling them.

use super::spaces::{HUGE_PAGE, prefer_huge_pages, release};
use crate::Value;
use crate::limits::RELEASED_AT_ONCE;
use memmap2::{MmapMut, MmapOptions};
use std::collections::BTreeMap;

struct LargeObject {
    mapping: MmapMut,
    bytes: usize,
}

#[derive(Default)]
pub struct LargeSpace {
    objects: BTreeMap<usize, LargeObject>,
    unused: Vec<MmapMut>,
    /// Mappings that are being given back, and how much is left of each.
    dying: Vec<(MmapMut, usize)>,
    /// The start and the end of each card that the next minor collection scans.
    pub cards: BTreeMap<usize, usize>,
    /// The segments that it scans.
    pub new_segments: Vec<Value>,
    /// The size of all objects.
    pub bytes: usize,
    /// The size of those made since the last minor collection.
    pub new_bytes: usize,
}

impl LargeSpace {
    /// The address of `bytes` uninitialised bytes, unless the system refuses them.
    pub fn allocate(&mut self, bytes: usize) -> Option<usize> {
        let mapping = self.reuse(bytes).or_else(|| map(bytes))?;
        let address = mapping.as_ptr() as usize;
        self.objects.insert(address, LargeObject { mapping, bytes });
        self.bytes += bytes;
        self.new_bytes += bytes;
        Some(address)
    }

    fn reuse(&mut self, bytes: usize) -> Option<MmapMut> {
        let fitting = bytes..=bytes + bytes / 2 + HUGE_PAGE;
        match self.unused.iter().rposition(|mapping| fitting.contains(&mapping.len())) {
            Some(index) => Some(self.unused.swap_remove(index)),
            None => {
                // The program has moved on to other sizes, so trade an unused mapping for the new one.
                self.unused.pop();
                self.dying.clear();
                None
            }
        }
    }

    /// The address of the object that has the word at `slot`, if a large one has.
    pub fn holder(&self, slot: usize) -> Option<usize> {
        let (&address, object) = self.objects.range(..=slot).next_back()?;
        (slot < address + object.bytes).then_some(address)
    }

    pub fn addresses(&self) -> impl Iterator<Item = usize> {
        self.objects.keys().copied()
    }

    /// Frees the objects that are not alive.
    pub fn sweep(&mut self, is_alive: impl Fn(usize) -> bool) {
        self.trim(0);
        self.unused.extend(self.objects.extract_if(.., |&address, _| !is_alive(address)).map(|(_, dead)| dead.mapping));
        self.bytes = self.objects.values().map(|object| object.bytes).sum();
    }

    /// Keeps at most `bytes` of unused mappings.
    pub fn trim(&mut self, mut bytes: usize) {
        let is_surplus = |mapping: &mut MmapMut| bytes.checked_sub(mapping.len()).map(|left| bytes = left).is_none();
        let surplus = self.unused.extract_if(.., is_surplus);
        self.dying.extend(surplus.map(|mapping| (mapping.len(), mapping)).map(|(left, mapping)| (mapping, left)));
    }

    pub fn unused_bytes(&self) -> usize {
        self.unused.iter().map(|mapping| mapping.len()).sum()
    }

    /// Gives back some of what is not kept, and tells whether there was any.
    pub fn release_some(&mut self) -> bool {
        let Some((mapping, left)) = self.dying.pop() else { return false };
        if left > RELEASED_AT_ONCE {
            let end = mapping.as_ptr() as usize + left;
            // SAFETY: the mapping holds no object.
            unsafe { release(end - RELEASED_AT_ONCE..end) };
            self.dying.push((mapping, left - RELEASED_AT_ONCE));
        }
        true
    }
}

fn map(bytes: usize) -> Option<MmapMut> {
    // Linux aligns a mapping to huge pages when its size is a multiple of them.
    let mapping = MmapOptions::new().len(bytes.next_multiple_of(HUGE_PAGE)).no_reserve_swap().map_anon().ok()?;
    let start = mapping.as_ptr() as usize;
    prefer_huge_pages(start..start + bytes);
    Some(mapping)
}
