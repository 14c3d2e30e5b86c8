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
    /// Where the marks of address 0 would be.
    origin: *mut u64,
    /// The address that the first bit stands for.
    base: usize,
}

#[inline(always)]
fn index_of(address: usize) -> usize {
    address / WORD
}

impl Bitmap {
    /// `base` must be the first word of a cell.
    pub fn new(bits: usize, base: usize) -> Bitmap {
        Bitmap { origin: bits.wrapping_sub(base / SCALE) as *mut u64, base }
    }

    #[inline(always)]
    fn get(self, cell: usize) -> u64 {
        // SAFETY: there is a bit for each word of the old space.
        unsafe { *self.origin.wrapping_add(cell) }
    }

    #[inline(always)]
    fn include(self, cell: usize, bits: u64) {
        // SAFETY: as for `get`.
        unsafe { *self.origin.wrapping_add(cell) |= bits }
    }

    /// `address` may carry a tag.
    #[inline(always)]
    pub fn contains(self, address: usize) -> bool {
        let index = index_of(address);
        self.get(index / BITS) >> (index % BITS) & 1 != 0
    }

    /// Marks the pair at `address`, and tells whether it had no marks.
    #[inline(always)]
    pub fn insert_pair(self, address: usize) -> bool {
        let index = index_of(address);
        if self.get(index / BITS) >> (index % BITS) & 1 != 0 {
            return false;
        }
        self.include(index / BITS, 3 << (index % BITS));
        if index % BITS == BITS - 1 {
            self.include(index / BITS + 1, 1);
        }
        true
    }

    /// Where the marks below `end` end.
    pub fn end_below(self, end: usize) -> usize {
        let last = (index_of(self.base) / BITS..index_of(end).div_ceil(BITS)).rfind(|&cell| self.get(cell) != 0);
        last.map_or(self.base, |cell| WORD * ((cell + 1) * BITS - self.get(cell).leading_zeros() as usize))
    }

    /// Clears the marks of the 64 words from `address` on, which must be the first of a cell, and returns them.
    #[inline(always)]
    pub fn take_cell(self, address: usize) -> u64 {
        // SAFETY: as for `get`.
        unsafe { self.origin.wrapping_add(index_of(address) / BITS).replace(0) }
    }

    /// Marks at least one word.
    #[inline(always)]
    pub fn fill(self, address: usize, words: usize) {
        let index = index_of(address);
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
        let (first, end) = (index_of(range.start), index_of(range.end));
        let mut cell = first / BITS;
        let mut found = (self.get(cell) ^ flip) & u64::MAX << (first % BITS);
        while found == 0 && (cell + 1) * BITS < end {
            cell += 1;
            found = self.get(cell) ^ flip;
        }
        range.end.min((cell * BITS + found.trailing_zeros() as usize) * WORD)
    }

    /// Clears the marks below `end`, and gives their memory back.
    pub fn clear(self, end: usize) {
        let start = (self.origin as usize).wrapping_add(self.base / SCALE);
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
