//! The grey objects of the old space: a set that gives them back in the order of their addresses.
//!
//! Marking in the order in which objects are found would wait for memory at nearly each. So they gather here, and are
//! taken one *region* after another, from high addresses to low and round again. That is the way in which most pointers
//! lead, from newer objects to older ones.

use super::bitmap::Bitmap;
use crate::layout::WORD;
use std::collections::BinaryHeap;

const CELL_BYTES: usize = u64::BITS as usize * WORD;
const REGION_BYTES: usize = u64::BITS as usize * CELL_BYTES;

pub struct GreySet {
    /// A bit for the first word of each object.
    pub bits: Bitmap,
    start: usize,
    /// For each region, which of its cells of bits are not zero.
    summaries: Vec<u64>,
    /// The regions that have any, below the one that was taken last and from there up.
    below: BinaryHeap<usize>,
    above: Vec<usize>,
    last: usize,
}

impl GreySet {
    /// `bits` must be clear. They are for the space from `start` on.
    pub fn new(bits: Bitmap, start: usize) -> GreySet {
        GreySet { bits, start, summaries: Vec::new(), below: BinaryHeap::new(), above: Vec::new(), last: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.below.is_empty() && self.above.is_empty()
    }

    /// `address` may carry a tag.
    #[inline(always)]
    pub fn insert(&mut self, address: usize) {
        self.bits.fill(address, 1);
        let offset = address - self.start;
        let (region, cell) = (offset / REGION_BYTES, 1 << (offset % REGION_BYTES / CELL_BYTES));
        match self.summaries.get_mut(region) {
            Some(summary) if *summary != 0 => *summary |= cell,
            _ => self.add_region(region, cell),
        }
    }

    #[inline(never)]
    fn add_region(&mut self, region: usize, summary: u64) {
        if region >= self.summaries.len() {
            self.summaries.resize(region + 1, 0);
        }
        self.summaries[region] = summary;
        if region < self.last { self.below.push(region) } else { self.above.push(region) }
    }

    /// Moves the addresses of the next region's objects to `objects`, the highest first. Returns false if this round
    /// has no more.
    #[inline]
    pub fn take_region(&mut self, objects: &mut Vec<usize>) -> bool {
        if self.below.is_empty() && objects.is_empty() {
            self.below.extend(self.above.drain(..));
        }
        let Some(region) = self.below.pop() else { return false };
        self.last = region;
        for cell in ones(std::mem::take(&mut self.summaries[region])) {
            let first = self.start + region * REGION_BYTES + cell * CELL_BYTES;
            objects.extend(ones(self.bits.take_cell(first)).map(|word| first + word * WORD));
        }
        true
    }
}

/// The positions of the bits that are set, the highest first.
#[inline(always)]
fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = bits.checked_ilog2()?;
        bits ^= 1 << position;
        Some(position as usize)
    })
}
