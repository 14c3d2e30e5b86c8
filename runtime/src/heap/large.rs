//! The space of large objects. Each has a mapping of its own and never moves.
//!
//! A large object is old from birth, so only a major collection can free it. Its constructor writes it without
//! the barrier, so the next minor collection scans it whole. The mappings of dead objects are kept for reuse until
//! the following major collection, because touching fresh pages costs more than filling them.

use super::spaces::{HUGE_PAGE, prefer_huge_pages};
use memmap2::{MmapMut, MmapOptions};
use rustc_hash::FxHashMap;

struct LargeObject {
    mapping: MmapMut,
    bytes: usize,
    marked: bool,
}

#[derive(Default)]
pub struct LargeSpace {
    objects: FxHashMap<usize, LargeObject>,
    unused: Vec<MmapMut>,
    /// The objects that a collection has yet to scan: the new ones, or in a major collection the marked ones.
    pub unscanned: Vec<usize>,
    /// The size of all objects.
    pub bytes: usize,
    /// The size of those made since the last collection.
    pub new_bytes: usize,
}

impl LargeSpace {
    /// The address of `bytes` uninitialised bytes, unless the system refuses them.
    pub fn allocate(&mut self, bytes: usize) -> Option<usize> {
        let mapping = self.reuse(bytes).or_else(|| map(bytes))?;
        let address = mapping.as_ptr() as usize;
        self.objects.insert(address, LargeObject { mapping, bytes, marked: false });
        self.unscanned.push(address);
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
                None
            }
        }
    }

    /// Keeps the object at `address` through this major collection, and queues it for scanning the first time.
    #[cold]
    pub fn mark(&mut self, address: usize) {
        if let Some(object) = self.objects.get_mut(&address)
            && !std::mem::replace(&mut object.marked, true)
        {
            self.unscanned.push(address);
        }
    }

    /// Has the next minor collection scan the object at `address` whole, and tells whether it is a large one.
    pub fn rescan(&mut self, address: usize) -> bool {
        let is_large = self.objects.contains_key(&address);
        if is_large && !self.unscanned.contains(&address) {
            self.unscanned.push(address);
        }
        is_large
    }

    pub fn is_unmarked(&self, address: usize) -> bool {
        self.objects.get(&address).is_some_and(|object| !object.marked)
    }

    pub fn addresses(&self) -> impl Iterator<Item = usize> {
        self.objects.keys().copied()
    }

    /// Frees the objects that were not marked, and clears the marks.
    pub fn sweep(&mut self) {
        let dead = self.objects.extract_if(|_, object| !std::mem::take(&mut object.marked));
        self.unused = dead.map(|(_, object)| object.mapping).collect();
        self.bytes = self.objects.values().map(|object| object.bytes).sum();
    }

    /// Keeps at most `bytes` of unused mappings.
    pub fn trim(&mut self, mut bytes: usize) {
        self.unused.retain(|mapping| bytes.checked_sub(mapping.len()).map(|left| bytes = left).is_some());
    }
}

fn map(bytes: usize) -> Option<MmapMut> {
    // Linux aligns a mapping to huge pages when its size is a multiple of them.
    let mapping = MmapOptions::new().len(bytes.next_multiple_of(HUGE_PAGE)).no_reserve_swap().map_anon().ok()?;
    let start = mapping.as_ptr() as usize;
    prefer_huge_pages(start..start + bytes);
    Some(mapping)
}
