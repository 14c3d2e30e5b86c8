//! The heap: its spaces, allocation and the write barrier.
//!
//! The nursery is a reservation far larger than the part that is normally used. Allocation is therefore a
//! bare bump that cannot fail, in Rust and in native code alike; the next limit check sees the pointer past the
//! limit and collects. Two rules keep it within the reservation. A request whose size the program chooses asks
//! [`Heap::has_room`] first. And a limit check comes between any two primitives that may allocate, so each finds
//! little garbage before it, and whether its result fits does not depend on when collections happen.
//!
//! The remembered set is a list of two-word nodes (slot address, next node) bumped from the nursery, so the
//! barrier needs neither a call nor a capacity check.
#![allow(unsafe_code)]

mod barrier;
mod census;
mod collect;
mod construct;
mod conversion;
mod copy;
mod journal;
mod large;
mod literals;
mod mutate;
mod prefault;
mod sizing;
mod spaces;
mod survey;

pub use barrier::{BarrierSteps, write_barrier};
pub(crate) use census::Census;
pub use collect::{Collection, HeapExhausted, Mutator, Permit, Statistics};
pub use copy::Collector;

use crate::layout::WORD;
use crate::{Fallible, Fault, Value};
use journal::Journal;
use large::LargeSpace;
use prefault::Prefaulter;
use sizing::Sizing;
use spaces::Spaces;
use std::ops::Range;

/// The literal space is aligned to its size, so a pointer is a literal when its upper bits match.
pub const LITERAL_SPACE_BITS: u32 = 27;

pub struct Heap {
    /// The next free byte of the nursery. Native code reads and writes it.
    pub top: usize,
    /// The newest node of the remembered set, or 0. Native code reads and writes it.
    pub remembered: usize,
    /// Set by any write to a literal, and never cleared: it makes the literals roots. The VM then drops the traces
    /// that folded literals.
    pub literal_was_mutated: bool,
    /// Set by any write to an object. The VM clears it when it has looked at the fields that traces have folded.
    pub was_written: bool,
    /// It is dropped before the spaces.
    prefaulter: Prefaulter,
    spaces: Spaces,
    old_top: usize,
    /// How much of either old space has ever been used.
    old_touched: usize,
    literal_top: usize,
    large: LargeSpace,
    sizing: Sizing,
    /// The end of the part of the nursery that may be in memory.
    nursery_touched: usize,
    /// How much of the nursery was passed over rather than allocated.
    skipped_bytes: usize,
    /// What the program held outside the heap at the last major collection, and what [`Heap::note_external`] has
    /// been told since.
    external_bytes: usize,
    /// As of the last collection.
    statistics: Statistics,
    /// That of the open transaction.
    journal: Option<Box<Journal>>,
    /// The records that the next major collection replaces, each with its replacement.
    redirections: Vec<(Value, Value)>,
}

impl Heap {
    /// A heap for `max_bytes` of live data, or for less if the system grants too little address space.
    pub fn new(max_bytes: usize) -> std::io::Result<Heap> {
        let spaces = Spaces::reserve(max_bytes, crate::allowance::address_space())?;
        Ok(Heap {
            top: spaces.young.start,
            remembered: 0,
            literal_was_mutated: false,
            was_written: false,
            old_top: spaces.old.start,
            old_touched: 0,
            prefaulter: Prefaulter::default(),
            literal_top: spaces.literal_base,
            large: LargeSpace::default(),
            sizing: Sizing::new(spaces.max_bytes),
            nursery_touched: spaces.young.start,
            skipped_bytes: 0,
            external_bytes: 0,
            statistics: Statistics::default(),
            journal: None,
            redirections: Vec::new(),
            spaces,
        })
    }

    /// The nursery's reservation, which never moves.
    pub fn young_range(&self) -> Range<usize> {
        self.spaces.young.clone()
    }

    /// The start of the space for quoted data, whose objects never move or die.
    pub fn literal_base(&self) -> usize {
        self.spaces.literal_base
    }

    #[inline]
    pub fn is_young(&self, address: u64) -> bool {
        let Range { start, end } = self.spaces.young;
        (address as usize).wrapping_sub(start) < end.wrapping_sub(start)
    }

    #[inline]
    pub fn is_literal(&self, address: u64) -> bool {
        address >> LITERAL_SPACE_BITS == self.spaces.literal_base as u64 >> LITERAL_SPACE_BITS
    }

    /// How much the running primitive may still allocate. At its start, that is the limit on live data.
    #[inline]
    pub fn room_left(&self) -> usize {
        let allowed = self.max_bytes() + self.sizing.most_garbage();
        allowed.saturating_sub(self.recent_bytes()).min(self.max_bytes())
    }

    /// The same for data that is about to move to the literal space, which the limit on live data does not cover.
    pub fn literal_room(&self) -> usize {
        let reserved = (self.spaces.young.len() / 2).saturating_sub(self.top - self.spaces.young.start);
        self.room_left().max(reserved.min(spaces::LITERAL_SIZE))
    }

    #[inline]
    pub fn has_room(&self, bytes: usize) -> bool {
        bytes <= self.room_left()
    }

    /// Whether a collection must come before the next primitive. Code that puts off the limit check asks this.
    pub fn is_overdrawn(&self) -> bool {
        self.recent_bytes() > self.sizing.overdraft()
    }

    /// What has been allocated since the last collection.
    #[inline]
    fn recent_bytes(&self) -> usize {
        self.nursery_bytes() + self.large.new_bytes
    }

    /// Checks that `count` items of `size` bytes may be allocated.
    #[inline]
    pub fn room(&self, count: usize, size: usize) -> Fallible<()> {
        if self.has_room(count.saturating_mul(size)) { Ok(()) } else { Err(Fault::no_room()) }
    }

    pub fn max_bytes(&self) -> usize {
        self.spaces.max_bytes
    }

    /// Takes `words` uninitialised words for a large object.
    #[cold]
    fn allocate_large(&mut self, words: usize) -> *mut u64 {
        let Some(address) = self.large.allocate(words * WORD) else { return self.bump(words) };
        self.skip_nursery(words * WORD);
        address as *mut u64
    }

    /// Takes `words` uninitialised words from the nursery.
    #[inline]
    fn bump(&mut self, words: usize) -> *mut u64 {
        let start = self.top;
        self.top += words * WORD;
        start as *mut u64
    }
}
