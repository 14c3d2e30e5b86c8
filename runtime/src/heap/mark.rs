//! The marking loop, which can stop after any amount of work.
//!
//! An old object is *white* until it is reached, *grey* while it waits to be scanned, and *black* afterwards. Only a black
//! one has marks. Young objects have no colour: they are roots.
//!
//! It goes depth first, as promotion did, so the next object is usually near. One that is not waits with others
//! from its region. A long vector is scanned in runs, so no object makes a step long.

use super::bitmap::Bitmap;
use super::census::Census;
use super::collector::{Collector, Mutator, Work};
use super::grey::GreySet;
use super::objects::*;
use crate::Value;
use crate::layout::*;
use crate::limits::{DEEPEST_SEARCH, FETCHED_AHEAD, FETCHED_OBJECTS, MARKED_RUN, NEAR_BYTES};
use rustc_hash::FxHashSet;
use std::ops::Range;

pub struct Marker {
    pub marks: Bitmap,
    old: Span,
    /// A pointer outside this span refers to a large object.
    reservation: Span,
    /// The addresses of those that are not white.
    pub large: FxHashSet<usize>,
    pub grey: GreySet,
    /// The addresses of those that have been taken from there, and come next.
    batch: Vec<usize>,
    /// The pointers that the search has yet to come back to.
    stack: Vec<u64>,
    /// The grey objects that the inner loop leaves alone: large ones, long ones and segments.
    bulky: Vec<u64>,
    /// What is left to scan of long objects.
    pub runs: Vec<Range<usize>>,
    pub census: Option<Census>,
    /// The size of the black objects in the old space.
    pub bytes: usize,
    /// The last object that lay far after its holder. The elements of a long list follow each other, after its spine.
    element: u64,
}

/// The top of [`Marker::stack`], while there is known to be room above it.
struct Stack {
    bottom: *mut u64,
    top: *mut u64,
}

impl Stack {
    #[inline(always)]
    unsafe fn push(&mut self, word: u64) {
        // SAFETY: the caller vouches for the room.
        unsafe {
            *self.top = word;
            self.top = self.top.add(1);
        }
    }

    #[inline(always)]
    fn pop(&mut self) -> Option<u64> {
        // SAFETY: there is a word below the top.
        (self.top != self.bottom).then(|| unsafe {
            self.top = self.top.sub(1);
            *self.top
        })
    }
}

impl Marker {
    /// Both bitmaps must be clear.
    pub fn new(
        [marks, grey]: [Bitmap; 2],
        old: Range<usize>,
        reservation: Range<usize>,
        census: Option<Census>,
    ) -> Marker {
        let (top, old, reservation) = (old.start, Span::new(old), Span::new(reservation));
        let (large, batch, stack, bulky, runs) = Default::default();
        let grey = GreySet::new(grey, top);
        Marker {
            marks,
            old,
            reservation,
            large,
            grey,
            batch,
            stack,
            bulky,
            runs,
            census,
            bytes: 0,
            element: top as u64,
        }
    }

    pub fn collector(&mut self) -> Collector<'_, '_> {
        Collector(Work::Marking(self))
    }

    pub fn has_work(&self) -> bool {
        !self.grey.is_empty()
            || !self.batch.is_empty()
            || !self.stack.is_empty()
            || !self.bulky.is_empty()
            || !self.runs.is_empty()
    }

    /// The addresses of the grey objects that have left [`Marker::grey`], or have never been there.
    pub fn waiting(&self) -> impl Iterator<Item = usize> {
        let pointers = self.stack.iter().chain(&self.bulky);
        pointers.map(|&pointer| (pointer & !TAG_MASK) as usize).chain(self.batch.iter().copied())
    }

    /// Whether `value` is an old object without marks. Once nothing is grey, that is a white one.
    pub fn is_unmarked(&self, value: Value) -> bool {
        match value.bits() {
            word if !is_pointer(word) => false,
            word if self.old.contains(word) => !self.marks.contains(word as usize),
            word => !self.reservation.contains(word) && !self.large.contains(&(value.address() as usize)),
        }
    }

    /// Whether the word at `slot` is in the old space, and will be scanned if it is alive.
    #[inline]
    pub fn is_unscanned(&self, slot: usize) -> bool {
        self.old.contains(slot as u64) && !self.marks.contains(slot)
    }

    /// Makes the object of `word` grey if it is white.
    #[inline(always)]
    pub fn shade(&mut self, word: u64) {
        if is_pointer(word) { self.shade_pointer(word) } else { self.note::<true>(word) }
    }

    #[inline(always)]
    fn shade_pointer(&mut self, word: u64) {
        if self.old.contains(word) {
            if word & TAG_MASK == FLONUM_TAG {
                // Its size is known, and is that of a pair.
                self.bytes += if self.marks.insert_pair(word as usize) { 2 * WORD } else { 0 };
            } else if !self.marks.contains(word as usize) {
                self.grey.insert(word as usize);
            }
        } else if !self.reservation.contains(word) {
            self.shade_large(word);
        }
    }

    /// `word` is an immediate or a header.
    #[inline(always)]
    fn note<const CENSUS: bool>(&mut self, word: u64) {
        if CENSUS && let Some(census) = &mut self.census {
            census.note(word);
        }
    }

    #[cold]
    fn shade_large(&mut self, word: u64) {
        if self.large.insert((word & !TAG_MASK) as usize) {
            self.bulky.push(word);
        }
    }

    #[inline]
    pub fn shade_all(&mut self, words: &[u64]) {
        if self.census.is_some() || has_pointer(words) {
            words.iter().for_each(|&word| self.shade(word));
        }
    }

    /// Shades what the remembered `slots` of black objects hold.
    pub fn shade_remembered(&mut self, slots: &[usize]) {
        for &slot in slots {
            if !self.is_unscanned(slot) {
                // SAFETY: the slot is in an object, and no cycle has ended since it was remembered.
                self.shade(unsafe { *(slot as *const u64) });
            }
        }
    }

    /// Shades what `object` refers to, which is young or a literal.
    pub fn scan_unmarked(&mut self, object: Value, mutator: &mut dyn Mutator) {
        let address = object.address() as usize;
        let run = if object.is_pair() { extent(address) } else { self.open(object, mutator) };
        // SAFETY: the words are those of the object.
        self.shade_all(unsafe { words_at(run) });
    }

    /// Scans about `budget` bytes, or all that is grey, and returns how many it has.
    pub fn drain(&mut self, mutator: &mut dyn Mutator, budget: usize) -> usize {
        let mut done = 0;
        while done < budget {
            done += if !self.stack.is_empty() || !self.batch.is_empty() {
                let scan = if self.census.is_some() { Marker::scan_grey::<true> } else { Marker::scan_grey::<false> };
                scan(self, mutator, budget - done)
            } else if let Some(run) = self.runs.pop() {
                self.scan_run(run)
            } else if let Some(word) = self.bulky.pop() {
                self.scan_bulky(Value::from_bits(word), mutator)
            } else if !self.grey.is_empty() {
                self.take_batch()
            } else {
                break;
            };
        }
        done
    }

    fn take_batch(&mut self) -> usize {
        while self.batch.len() < MARKED_RUN && self.grey.take_region(&mut self.batch) {}
        self.batch.iter().rev().take(FETCHED_OBJECTS).for_each(|&address| fetch(address as u64));
        WORD
    }

    #[inline(never)]
    fn scan_grey<const CENSUS: bool>(&mut self, mutator: &mut dyn Mutator, budget: usize) -> usize {
        let mut pointers = std::mem::take(&mut self.stack);
        pointers.reserve(budget / WORD + 2 * MARKED_RUN);
        let bottom = pointers.as_mut_ptr();
        let mut stack = Stack { bottom, top: bottom.wrapping_add(pointers.len()) };
        let marks = self.marks;
        let mut left = budget as isize;
        // SAFETY: the objects are whole. No more is pushed than words are scanned, for which there is room.
        unsafe {
            'search: while left > 0
                && let Some(mut pointer) = stack.pop().or_else(|| self.next_of_batch())
            {
                while pointer & TAG_MASK == PAIR_TAG {
                    if !marks.insert_pair(pointer as usize) {
                        continue 'search;
                    }
                    left -= 2 * WORD as isize;
                    prefetch(pointer + FETCHED_AHEAD);
                    let pair = Value::from_bits(pointer);
                    let (car, cdr) = (pair.car().bits(), pair.cdr().bits());
                    if self.is_followed::<CENSUS>(car, pointer) {
                        if self.is_followed::<CENSUS>(cdr, pointer) {
                            stack.push(cdr);
                        }
                        pointer = car;
                    } else if self.is_followed::<CENSUS>(cdr, pointer) {
                        pointer = cdr;
                    } else {
                        continue 'search;
                    }
                    if left <= 0 {
                        stack.push(pointer);
                        break 'search;
                    }
                }
                if !marks.contains(pointer as usize) {
                    left -= self.scan_object::<CENSUS>(pointer, &mut stack, mutator) as isize;
                }
            }
            pointers.set_len(stack.top.offset_from_unsigned(bottom));
        }
        if pointers.len() > DEEPEST_SEARCH {
            pointers.drain(..).for_each(|pointer| self.shade(pointer));
        }
        let bytes = budget.wrapping_sub(left as usize);
        (self.stack, self.bytes) = (pointers, self.bytes + bytes);
        bytes
    }

    #[inline(always)]
    fn next_of_batch(&mut self) -> Option<u64> {
        let address = self.batch.pop()?;
        if let Some(&later) = self.batch.get(self.batch.len().wrapping_sub(FETCHED_OBJECTS)) {
            fetch(later as u64);
        }
        Some(object_at(address).bits())
    }

    /// Returns the size of the object, or 0 if it is put aside.
    #[inline(always)]
    unsafe fn scan_object<const CENSUS: bool>(
        &mut self,
        pointer: u64,
        stack: &mut Stack,
        mutator: &mut dyn Mutator,
    ) -> usize {
        let object = Value::from_bits(pointer);
        let (address, header) = (object.address() as usize, object.header());
        let words = 1 + payload_words(header);
        if words > MARKED_RUN || header as u8 == Kind::Segment as u8 {
            self.bulky.push(pointer);
            return 0;
        }
        prefetch(pointer + FETCHED_AHEAD);
        self.marks.fill(address, words);
        if holds_values(header) {
            self.note_header::<CENSUS>(object, mutator);
            let (old, marks) = (self.old, self.marks);
            for index in (1..words).rev() {
                let field = object.word(index);
                let is_black = !CENSUS && old.contains(field) && marks.contains(field as usize);
                if !is_black && self.is_followed::<CENSUS>(field, pointer) {
                    // SAFETY: the caller vouches for the stack.
                    unsafe { stack.push(field) };
                }
            }
        }
        words * WORD
    }

    /// Whether the search goes on to `word`, which the object at `holder` has. Otherwise it has been seen to. The
    /// old space has margins, so what is near an object of it is in it too.
    #[inline(always)]
    fn is_followed<const CENSUS: bool>(&mut self, word: u64, holder: u64) -> bool {
        let is_near = |other: u64| word.wrapping_sub(other).wrapping_add(NEAR_BYTES) < 2 * NEAR_BYTES;
        if !is_pointer(word) {
            self.note::<CENSUS>(word);
        } else if is_near(holder) {
            return true;
        } else if word > holder && is_near(self.element) {
            self.element = word;
            return true;
        } else {
            self.element = if word > holder && self.old.contains(word) { word } else { self.element };
            self.shade_pointer(word);
        }
        false
    }

    #[inline(always)]
    fn note_header<const CENSUS: bool>(&mut self, object: Value, mutator: &mut dyn Mutator) {
        if object.tag() == PROCEDURE_TAG {
            mutator.reach_code(object.code());
        } else {
            self.note::<CENSUS>(object.header());
        }
    }

    fn scan_bulky(&mut self, object: Value, mutator: &mut dyn Mutator) -> usize {
        let Range { start, end } = extent(object.address() as usize);
        if self.old.contains(object.bits()) {
            if self.marks.contains(start) {
                return WORD;
            }
            self.marks.fill(start, (end - start) / WORD);
            self.bytes += end - start;
        }
        let run = self.open(object, mutator);
        self.runs.extend((!run.is_empty()).then_some(run));
        if object.is(Kind::Segment) { end - start } else { MARKED_RUN + (end - start) / MARKED_RUN }
    }

    /// Scans what is special about `object`, which has a header, and returns the values that are left.
    fn open(&mut self, object: Value, mutator: &mut dyn Mutator) -> Range<usize> {
        let payload = payload(object.address() as usize);
        if holds_values(object.header()) {
            self.note_header::<true>(object, mutator);
            return payload;
        }
        if object.is(Kind::Segment) {
            // SAFETY: the words are those of a segment.
            mutator.scan_segment(unsafe { words_at(payload.clone()) }, &mut self.collector());
        }
        payload.end..payload.end
    }

    fn scan_run(&mut self, run: Range<usize>) -> usize {
        let end = run.end.min(run.start + MARKED_RUN * WORD);
        self.runs.extend((end < run.end).then_some(end..run.end));
        // SAFETY: the words are those of an object, which stays where it is until the cycle ends.
        self.shade_all(unsafe { words_at(run.start..end) });
        end - run.start
    }
}

/// What an object leads to often follows it.
#[inline(always)]
fn fetch(pointer: u64) {
    [0, 64].into_iter().for_each(|offset| prefetch(pointer + offset));
}
