//! Marks for the old space: one bit for each word. Pairs have no header that could hold a mark.
//!
//! Every word of a marked object has its bit set, so the runs of clear bits are exactly the free memory.

use super::spaces::release;
use crate::layout::WORD;
use std::ops::Range;

const BITS: usize = u64::BITS as usize;

/// How many bytes of the heap one byte of marks stands for.
pub const SCALE: usize = 8 * WORD;

/// A view of marks that [`Spaces`](super::spaces::Spaces) has reserved. Addresses must be in the old space.
#[derive(Clone, Copy)]
pub struct Bitmap {
    bits: *mut u64,
    /// The address that the first bit stands for.
    base: usize,
}

impl Bitmap {
    pub fn new(bits: usize, base: usize) -> Bitmap {
        Bitmap { bits: bits as *mut u64, base }
    }

    #[inline(always)]
    fn index(self, address: usize) -> usize {
        (address - self.base) / WORD
    }

    #[inline(always)]
    fn get(self, cell: usize) -> u64 {
        // SAFETY: there is a bit for each word of the old space.
        unsafe { *self.bits.add(cell) }
    }

    #[inline(always)]
    fn include(self, cell: usize, bits: u64) {
        // SAFETY: as for `get`.
        unsafe { *self.bits.add(cell) |= bits }
    }

    /// `address` may carry a tag.
    #[inline(always)]
    pub fn contains(self, address: usize) -> bool {
        let index = self.index(address);
        self.get(index / BITS) >> (index % BITS) & 1 != 0
    }

    /// Marks the word at `address`, and tells whether it had no mark.
    #[inline(always)]
    pub fn insert(self, address: usize) -> bool {
        let is_new = !self.contains(address);
        if is_new {
            let index = self.index(address);
            self.include(index / BITS, 1 << (index % BITS));
        }
        is_new
    }

    /// Marks at least one word.
    #[inline(always)]
    pub fn fill(self, address: usize, words: usize) {
        let index = self.index(address);
        if index % BITS + words <= BITS {
            self.include(index / BITS, u64::MAX >> (BITS - words) << (index % BITS));
        } else {
            self.fill_cells(index, index + words - 1);
        }
    }

    fn fill_cells(self, first: usize, last: usize) {
        self.include(first / BITS, u64::MAX << (first % BITS));
        (first / BITS + 1..last / BITS).for_each(|cell| self.include(cell, u64::MAX));
        self.include(last / BITS, u64::MAX >> (BITS - 1 - last % BITS));
    }

    /// The first word in `range` that has a mark, or has none, as `is_marked` says. Otherwise the end of the range.
    #[inline]
    pub fn find(self, range: Range<usize>, is_marked: bool) -> usize {
        let flip = if is_marked { 0 } else { u64::MAX };
        let (first, end) = (self.index(range.start), self.index(range.end));
        let mut cell = first / BITS;
        let mut found = (self.get(cell) ^ flip) & u64::MAX << (first % BITS);
        while found == 0 && (cell + 1) * BITS < end {
            cell += 1;
            found = self.get(cell) ^ flip;
        }
        range.end.min(self.base + (cell * BITS + found.trailing_zeros() as usize) * WORD)
    }

    /// Clears the marks below `end`, and gives their memory back.
    pub fn clear(self, end: usize) {
        let start = self.bits as usize;
        // SAFETY: the marks have pages of their own, which read as zero afterwards.
        unsafe { release(start..start + (end - self.base).div_ceil(SCALE)) };
    }
}

#[test]
fn runs_of_every_length_and_offset_are_found_again() {
    let base = 1 << 20;
    for (first, words) in (0..130).flat_map(|first| (1..200).map(move |words| (first, words))) {
        let mut bits = [0u64; 8];
        let marks = Bitmap::new(bits.as_mut_ptr() as usize, base);
        let (run, end) = (base + first * WORD..base + (first + words) * WORD, base + 400 * WORD);
        marks.fill(run.start, words);
        assert_eq!([marks.find(base..end, true), marks.find(run.start..end, false)], [run.start, run.end]);
        assert_eq!(marks.find(run.end..end, true), end);
    }
}
