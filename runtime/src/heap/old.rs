//! The old space, whose objects stay where they are promoted to.
//!
//! The marks of the last cycle tell what is free. Sweeping is lazy, and reads only them: promotion bumps through one
//! *hole* after another, from low addresses to high, and then past the top. So the data gathers at the low end, and
//! the high end can be given back. A hole that is too small for the object at hand waits in a bin for a smaller one.

use super::bitmap::{Bitmap, SCALE};
use super::spaces::release;
use crate::layout::WORD;
use crate::limits::{BINNED_HOLES, FRESH_BYTES, GRAIN_BYTES, LARGE_BYTES, RELEASED_AT_ONCE, SKIPPED_HOLES};
use std::ops::Range;

/// A hole of fewer words than this has a bin for its size. The others have four for each power of two.
const EXACT_BINS: usize = 32;
const BINS: usize = u128::BITS as usize;

pub struct OldSpace {
    pub start: usize,
    /// Nothing is in use from here on.
    pub top: usize,
    /// Nor is anything in memory from here on.
    pub touched: usize,
    /// Everything below this is, or is being brought in.
    pub resident_end: usize,
    /// What the last cycle found alive, and what has been promoted since.
    pub bytes: usize,
    /// The marks of the last cycle.
    pub live: Bitmap,
    /// Where those marks still tell what is free.
    pub unswept: Range<usize>,
    /// The hole that was being filled when the last collection ended.
    pub hole: Range<usize>,
    bins: [Vec<Range<usize>>; BINS],
    /// A bit for each bin that has a hole.
    stocked: u128,
}

fn bin_of(words: usize) -> usize {
    let Some(doublings) = (words / EXACT_BINS).checked_ilog2() else { return words };
    (EXACT_BINS + 4 * doublings as usize + (words >> (words.ilog2() - 2) & 3)).min(BINS - 1)
}

impl OldSpace {
    /// An empty one.
    pub fn new(live: Bitmap, start: usize, touched: usize) -> OldSpace {
        let (unswept, hole) = (start..start, start..start);
        OldSpace {
            start,
            top: start,
            touched,
            resident_end: start,
            bytes: 0,
            live,
            unswept,
            hole,
            bins: [const { Vec::new() }; _],
            stocked: 0,
        }
    }

    /// Frees all but the `bytes` that `live` marks, which end at `top`. Returns the marks of the cycle before.
    pub fn adopt(&mut self, live: Bitmap, bytes: usize, top: usize) -> Bitmap {
        let fresh = OldSpace {
            top,
            bytes,
            unswept: self.start..top,
            resident_end: self.resident_end,
            ..OldSpace::new(live, self.start, self.touched)
        };
        std::mem::replace(self, fresh).live
    }

    /// Takes back the `rest` of a hole, and gives one of at least `bytes`.
    #[inline]
    pub fn exchange(&mut self, rest: Range<usize>, bytes: usize) -> Range<usize> {
        let is_at_top = rest.end == self.top;
        if is_at_top {
            self.top = rest.start;
        }
        let hole = self.take_binned(bytes).or_else(|| self.sweep_for(bytes)).unwrap_or_else(|| self.grow(bytes));
        if !is_at_top {
            self.bin(rest);
        }
        hole
    }

    #[inline]
    fn bin(&mut self, hole: Range<usize>) {
        let words = (hole.end - hole.start) / WORD;
        let bin = bin_of(words);
        if words >= 2 && self.bins[bin].len() < BINNED_HOLES {
            self.bins[bin].push(hole);
            self.stocked |= 1 << bin;
        }
    }

    /// One of the smallest holes that are sure to fit.
    #[inline]
    fn take_binned(&mut self, bytes: usize) -> Option<Range<usize>> {
        let fitting = self.stocked & u128::MAX << bin_of(bytes / WORD - 1) << 1;
        let bin = fitting.trailing_zeros() as usize;
        let holes = self.bins.get_mut(bin)?;
        self.stocked &= !(u128::from(holes.len() == 1) << bin);
        holes.pop()
    }

    #[inline]
    fn sweep_for(&mut self, bytes: usize) -> Option<Range<usize>> {
        for _ in 0..SKIPPED_HOLES {
            if self.unswept.is_empty() {
                break;
            }
            let start = self.live.find(self.unswept.clone(), false);
            let end = self.live.find(start..self.unswept.end.min(start + LARGE_BYTES + WORD), true);
            self.unswept.start = end;
            if end - start >= bytes {
                return Some(start..end);
            }
            self.bin(start..end);
        }
        None
    }

    fn grow(&mut self, bytes: usize) -> Range<usize> {
        let start = self.top;
        self.top += bytes.max(FRESH_BYTES);
        self.touched = self.touched.max(self.top);
        start..self.top
    }

    /// The objects, if there has been no cycle since they were copied here. They are side by side then.
    pub fn packed(&self) -> Range<usize> {
        debug_assert_eq!(self.bytes, self.hole.start - self.start);
        self.start..self.hole.start
    }

    /// The size of the holes that promotion has passed over.
    pub fn wasted_bytes(&self) -> usize {
        if self.unswept.is_empty() { (self.top - self.start).saturating_sub(self.bytes) } else { 0 }
    }

    /// About where promotion will have come to after `bytes` more, and from where.
    pub fn ahead(&self, bytes: usize) -> Range<usize> {
        let holes = if self.unswept.is_empty() { 0 } else { (self.top - self.start).saturating_sub(self.bytes) };
        if holes >= bytes { self.unswept.start..self.unswept.start + bytes } else { self.top..self.top + bytes - holes }
    }

    /// Gives back the marks that sweeping has passed, once the tables have been swept too.
    pub fn release_swept_marks(&self) {
        const PIECE: usize = GRAIN_BYTES * SCALE;
        self.live.clear(self.start + (self.unswept.start - self.start) / PIECE * PIECE);
    }

    /// Gives back some of the memory that is free beyond the top and beyond `kept`, and tells whether there was any.
    pub fn release_top(&mut self, kept: usize) -> bool {
        let from = kept.max(self.top).max(self.touched.saturating_sub(RELEASED_AT_ONCE)).next_multiple_of(GRAIN_BYTES);
        let is_any = from < self.touched;
        if is_any {
            // SAFETY: nothing is in use beyond the top.
            unsafe { release(from..self.touched) };
            self.touched = from;
        }
        is_any
    }

    /// Gives back some of the free grains from the address `from` on. Returns where to go on, if anywhere, and how
    /// much stays in memory up to there.
    pub fn release_holes(&self, from: usize) -> Option<(usize, usize)> {
        let from = from.max(self.unswept.start).next_multiple_of(GRAIN_BYTES);
        let end = (from + RELEASED_AT_ONCE).min(self.unswept.end / GRAIN_BYTES * GRAIN_BYTES);
        let (mut grain, mut pinned) = (from, 0);
        while grain < end {
            let used = self.live.find(grain..end, true) / GRAIN_BYTES * GRAIN_BYTES;
            // SAFETY: these grains have no marks, and promotion has yet to come to them.
            unsafe { release(grain..used) };
            pinned += if used < end { GRAIN_BYTES } else { 0 };
            grain = used + GRAIN_BYTES;
        }
        (from < end).then_some((end, pinned))
    }
}
