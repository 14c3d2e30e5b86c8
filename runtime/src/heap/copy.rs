//! The copying loop, for minor collections and for copies of the whole heap.
//!
//! It goes depth first, with a stack of the runs of words that it has yet to scan, so a structure lies together and
//! leaves one hole when it dies. Copying a pair copies the rest of its list at once, which keeps spines contiguous.
//! A moved object has its new pointer in place of its header. A moved pair has [`MOVED`] as its car and the new
//! pointer as its cdr.

use super::census::Census;
use super::collector::{Collection, Collector, Mutator, Work};
use super::objects::*;
use super::old::OldSpace;
use crate::Value;
use crate::layout::*;
use crate::limits::{COPIED_BLOCK, FETCHED_AHEAD, LOOK_AHEAD, SKIPPED_RUN};
use rustc_hash::FxHashSet;
use std::ops::Range;

/// It looks like a header, so no car can hold it.
const MOVED: u64 = u64::MAX;
/// A header that is common enough to have the code for its size.
const FLONUM: u64 = Kind::Flonum.header(1);
const PAIR_BYTES: usize = 2 * WORD;
const NOTHING: Range<usize> = 0..0;

/// Which objects are copied, and where those may go that are copied for the first time.
pub struct Plan {
    pub kind: Collection,
    pub condemned: Span,
    /// The part of that whose objects may age.
    pub nursery: Span,
    /// The rest of it.
    pub mature: Span,
    pub ageing_room: Range<usize>,
    /// A pointer outside this span refers to a large object.
    pub reservation: Span,
}

pub struct Copier<'heap> {
    pub kind: Collection,
    condemned: Span,
    nursery: Span,
    mature: Span,
    reservation: Span,
    /// Where objects age, and what is left of it.
    ageing: Span,
    ageing_room: Range<usize>,
    old: &'heap mut OldSpace,
    /// What is left of the hole in the old space.
    hole: Range<usize>,
    runs: Vec<Range<usize>>,
    segments: Vec<usize>,
    /// Whether the slots that are visited are those of a segment that is old now.
    is_in_old_segment: bool,
    pub census: Option<Census>,
    pub outcome: Outcome,
}

#[derive(Default)]
pub struct Outcome {
    /// The slots of old objects that refer to those which have aged.
    pub remembered: Vec<usize>,
    /// The addresses of the large objects that a major collection has reached.
    pub large: FxHashSet<usize>,
    /// How much has been copied that was copied before.
    pub mature_bytes: usize,
    /// The end of the objects that have aged.
    pub aged_end: usize,
}

/// Where `value` is after a copy of `condemned`, or `None` if nothing has reached it.
#[inline]
pub fn forwarded(condemned: Span, value: Value) -> Option<Value> {
    if !condemned.has_object(value.bits()) {
        Some(value)
    } else if value.is_pair() {
        (value.word(0) == MOVED).then(|| value.cdr())
    } else {
        (!is_header(value.header())).then(|| Value::from_bits(value.header()))
    }
}

impl<'heap> Copier<'heap> {
    pub fn new(plan: Plan, old: &'heap mut OldSpace) -> Self {
        let Plan { kind, condemned, nursery, mature, ageing_room, reservation } = plan;
        old.bytes += old.hole.len();
        Copier {
            kind,
            condemned,
            nursery,
            mature,
            reservation,
            ageing: Span::new(ageing_room.clone()),
            ageing_room,
            hole: old.hole.clone(),
            old,
            runs: Vec::new(),
            segments: Vec::new(),
            is_in_old_segment: false,
            census: None,
            outcome: Outcome::default(),
        }
    }

    pub fn finish(self) -> Outcome {
        self.old.bytes -= self.hole.len();
        self.old.hole = self.hole;
        Outcome { aged_end: self.ageing_room.start, ..self.outcome }
    }

    pub fn collector(&mut self) -> Collector<'_, 'heap> {
        Collector(Work::Copying(self))
    }

    #[inline]
    pub fn has_aged(&self, word: u64) -> bool {
        self.ageing.has_object(word)
    }

    pub fn old_free(&self) -> usize {
        self.hole.start
    }

    #[inline]
    pub fn visit(&mut self, slot: &mut u64) {
        if self.condemned.has_object(*slot) {
            self.evacuate(slot);
        } else if self.kind == Collection::Major {
            self.visit_unmoving(*slot);
        }
    }

    fn evacuate(&mut self, slot: &mut u64) {
        // SAFETY: a live pointer into the condemned range refers to a whole or moved object.
        let (moved, run) = unsafe { self.forward(*slot) };
        *slot = moved;
        self.add_run(run);
        if self.is_in_old_segment && self.ageing.contains(moved) {
            self.outcome.remembered.push(std::ptr::from_mut(slot) as usize);
        }
    }

    fn visit_unmoving(&mut self, word: u64) {
        if !is_pointer(word) {
            self.census.iter_mut().for_each(|census| census.note(word));
        } else if !self.reservation.contains(word) && self.outcome.large.insert((word & !TAG_MASK) as usize) {
            self.add_unmoving(Value::from_bits(word));
        }
    }

    /// Has a literal or a large object scanned.
    pub fn add_unmoving(&mut self, object: Value) {
        let address = object.address() as usize;
        if object.is(Kind::Segment) {
            self.segments.push(address);
        } else if object.is_pair() || holds_values(object.header()) {
            let Range { start, end } = if object.is_pair() { extent(address) } else { payload(address) };
            let runs = (start..end).step_by(SKIPPED_RUN * WORD).map(|first| first..end.min(first + SKIPPED_RUN * WORD));
            // SAFETY: the words are those of the object.
            self.runs.extend(runs.rev().filter(|run| has_pointer(unsafe { words_at(run.clone()) })));
        }
    }

    /// Has the values at `run` scanned.
    #[inline]
    pub fn add_run(&mut self, run: Range<usize>) {
        if !run.is_empty() {
            self.runs.push(run);
        }
    }

    /// Marks each record as moved to its replacement, which may be any value but another of the records. This must
    /// come first in a major collection.
    pub fn redirect(&mut self, replacements: &[(Value, Value)]) {
        for &(record, replacement) in replacements {
            let mut replacement = replacement.bits();
            self.visit(&mut replacement);
            // SAFETY: the record is condemned, and a moved object has its new value in place of its header.
            unsafe { *record.address() = replacement };
        }
    }

    /// Copies everything that the values visited so far can reach, and then what the old `slots` can.
    pub fn drain(&mut self, mutator: &mut dyn Mutator, mut slots: &[usize]) {
        loop {
            match self.kind {
                Collection::Minor => self.scan::<false>(mutator, std::mem::take(&mut slots)),
                Collection::Major => self.scan::<true>(mutator, &[]),
            }
            let Some(segment) = self.segments.pop() else { return };
            self.is_in_old_segment = !self.ageing.contains(segment as u64);
            // SAFETY: the words are those of a segment, and only the collector that is lent here writes to them.
            mutator.scan_segment(unsafe { words_at(payload(segment)) }, &mut self.collector());
            self.is_in_old_segment = false;
        }
    }

    /// A major collection's runs begin with the header, if there is one.
    #[inline(never)]
    fn scan<const MAJOR: bool>(&mut self, mutator: &mut dyn Mutator, mut slots: &[usize]) {
        let (condemned, ageing) = (self.condemned, self.ageing);
        let Range { start: mut cursor, mut end } = NOTHING;
        loop {
            if cursor == end {
                Range { start: cursor, end } = match (self.runs.pop(), slots) {
                    (Some(run), _) => run,
                    (None, [slot, rest @ ..]) => {
                        rest.get(LOOK_AHEAD).inspect(|&&ahead| prefetch(ahead as u64));
                        slots = rest;
                        *slot..slot + WORD
                    }
                    (None, []) => return,
                };
            }
            let slot = cursor;
            cursor += WORD;
            // SAFETY: a run holds values, and a pointer into the condemned range refers to a whole or moved object.
            unsafe {
                let word = *(slot as *const u64);
                if MAJOR && slot + LOOK_AHEAD * WORD < end {
                    prefetch(*(slot as *const u64).add(LOOK_AHEAD));
                }
                if condemned.has_object(word) {
                    let (moved, run) = self.forward(word);
                    *(slot as *mut u64) = moved;
                    if !MAJOR && ageing.contains(moved) && !ageing.contains(slot as u64) {
                        self.outcome.remembered.push(slot);
                    }
                    if !run.is_empty() {
                        while !MAJOR && cursor < end && !condemned.contains(*(cursor as *const u64)) {
                            cursor += WORD;
                        }
                        self.add_run(cursor..end);
                        Range { start: cursor, end } = run;
                    }
                } else if MAJOR && word as u8 == Kind::Procedure as u8 {
                    mutator.reach_code(*(cursor as *const usize));
                } else if MAJOR && !self.reservation.contains(word) && is_pointer(word) {
                    self.visit_unmoving(word);
                }
            }
        }
    }

    /// The new place of the condemned object that `pointer` refers to, and the words there that are to be scanned.
    #[inline(always)]
    unsafe fn forward(&mut self, pointer: u64) -> (u64, Range<usize>) {
        // SAFETY: the caller passes a pointer to a whole or moved object.
        unsafe {
            // An object is usually made after its parts.
            prefetch(pointer.wrapping_sub(FETCHED_AHEAD));
            if pointer & TAG_MASK == PAIR_TAG {
                return self.forward_list(pointer);
            }
            match *((pointer & !TAG_MASK) as *const u64) {
                FLONUM => self.forward_object(pointer, FLONUM),
                header if is_header(header) => self.forward_object(pointer, header),
                moved => (moved, NOTHING),
            }
        }
    }

    /// The memory into which the object at `pointer` goes, which has room for its `bytes`.
    #[inline(always)]
    fn room_for(&mut self, pointer: u64, bytes: usize) -> &mut Range<usize> {
        if self.nursery.contains(pointer) && self.ageing_room.start + bytes <= self.ageing_room.end {
            return &mut self.ageing_room;
        }
        if self.hole.start + bytes > self.hole.end {
            self.next_hole(bytes);
        }
        &mut self.hole
    }

    #[inline(never)]
    fn next_hole(&mut self, bytes: usize) {
        self.old.bytes -= self.hole.len();
        self.hole = self.old.exchange(self.hole.clone(), bytes);
        self.old.bytes += self.hole.len();
    }

    /// It stops at a pair of another age, and at the end of the hole. The scan takes up the last cdr then.
    #[inline(always)]
    unsafe fn forward_list(&mut self, pointer: u64) -> (u64, Range<usize>) {
        // SAFETY: as for `forward`; each cdr that is followed is itself a condemned pair.
        unsafe {
            let mut from = (pointer - PAIR_TAG) as *mut u64;
            let mut car = *from;
            let mut cdr = *from.add(1);
            if car == MOVED {
                return (cdr, NOTHING);
            }
            let is_mature = !self.nursery.contains(pointer);
            let peers = if is_mature { self.mature } else { self.nursery };
            let room = self.room_for(pointer, PAIR_BYTES);
            let (start, last) = (room.start, room.end - PAIR_BYTES);
            let mut free = start;
            loop {
                let to = free as *mut u64;
                free += PAIR_BYTES;
                *from = MOVED;
                *from.add(1) = to as u64 + PAIR_TAG;
                *to = car;
                *to.add(1) = cdr;
                if cdr & TAG_MASK != PAIR_TAG || !peers.contains(cdr) || free > last {
                    break;
                }
                from = (cdr - PAIR_TAG) as *mut u64;
                car = *from;
                cdr = *from.add(1);
                if car == MOVED {
                    break;
                }
                *to.add(1) = free as u64 + PAIR_TAG;
            }
            room.start = free;
            self.outcome.mature_bytes += if is_mature { free - start } else { 0 };
            (start as u64 + PAIR_TAG, start..free)
        }
    }

    #[inline(always)]
    unsafe fn forward_object(&mut self, pointer: u64, header: u64) -> (u64, Range<usize>) {
        // SAFETY: as for `forward`. A block may be read past any object, since no space is filled to its end.
        unsafe {
            let from = (pointer & !TAG_MASK) as *mut u64;
            let words = 1 + payload_words(header);
            let room = self.room_for(pointer, words * WORD);
            let (to, end) = (room.start, room.start + words * WORD);
            room.start = end;
            if header != FLONUM && words <= COPIED_BLOCK && to + COPIED_BLOCK * WORD <= room.end {
                std::ptr::copy_nonoverlapping(from, to as *mut u64, COPIED_BLOCK);
            } else {
                std::ptr::copy_nonoverlapping(from, to as *mut u64, words);
            }
            let moved = to as u64 | pointer & TAG_MASK;
            *from = moved;
            self.outcome.mature_bytes += if self.nursery.contains(pointer) { 0 } else { words * WORD };
            if holds_values(header) {
                return (moved, to + if self.kind == Collection::Major { 0 } else { WORD }..end);
            }
            if header as u8 == Kind::Segment as u8 {
                self.segments.push(to);
            }
            (moved, NOTHING)
        }
    }
}
