//! The marking loop, which can stop after any amount of work.
//!
//! An old object is *white* until it is reached, *grey* while it waits to be scanned, and *black* afterwards. A grey one
//! has a mark on its first word, and a black one on all. Young objects have no colour: they are roots.
//!
//! It goes depth first, as promotion did, so the next object is usually near. One that is not waits in a queue while it
//! is fetched into the cache. A long vector is scanned in runs, so no object makes a step long.

use super::bitmap::Bitmap;
use super::census::Census;
use super::collector::{Collector, Mutator, Work};
use super::objects::*;
use crate::Value;
use crate::layout::*;
use crate::limits::{FETCHED_OBJECTS, MARKED_RUN, NEAR_BYTES};
use rustc_hash::FxHashSet;
use std::ops::Range;

pub struct Marker {
    pub marks: Bitmap,
    old: Span,
    /// A pointer outside this span refers to a large object.
    reservation: Span,
    /// The addresses of those that are not white.
    pub large: FxHashSet<usize>,
    pub grey: Vec<u64>,
    /// The grey objects that the inner loop leaves alone: large ones, long ones and segments.
    pub bulky: Vec<u64>,
    /// What is left to scan of long objects.
    pub runs: Vec<Range<usize>>,
    pub census: Option<Census>,
    /// The size of the black objects in the old space, and where they end.
    pub bytes: usize,
    pub top: usize,
}

/// The top of [`Marker::grey`], while there is known to be room above it.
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
    /// `marks` must be clear.
    pub fn new(marks: Bitmap, old: Range<usize>, reservation: Range<usize>, census: Option<Census>) -> Marker {
        let (top, old, reservation) = (old.start, Span::new(old), Span::new(reservation));
        let (large, grey, bulky, runs) = Default::default();
        Marker { marks, old, reservation, large, grey, bulky, runs, census, bytes: 0, top }
    }

    pub fn collector(&mut self) -> Collector<'_, '_> {
        Collector(Work::Marking(self))
    }

    pub fn has_work(&self) -> bool {
        !self.grey.is_empty() || !self.bulky.is_empty() || !self.runs.is_empty()
    }

    pub fn is_white(&self, value: Value) -> bool {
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
        if self.claim::<true>(self.marks, self.old, word) {
            self.grey.push(word);
        }
    }

    /// The same, but tells if it is an object of the old space that the caller must see scanned.
    #[inline(always)]
    fn claim<const CENSUS: bool>(&mut self, marks: Bitmap, old: Span, word: u64) -> bool {
        if !is_pointer(word) {
            if CENSUS && let Some(census) = &mut self.census {
                census.note(word);
            }
        } else if old.contains(word) {
            return marks.insert(word as usize);
        } else if !self.reservation.contains(word) {
            self.shade_large(word);
        }
        false
    }

    #[cold]
    fn shade_large(&mut self, word: u64) {
        if self.large.insert((word & !TAG_MASK) as usize) {
            self.bulky.push(word);
        }
    }

    /// The first will be scanned first.
    #[inline]
    pub fn shade_all(&mut self, words: &[u64]) {
        if self.census.is_some() || has_pointer(words) {
            words.iter().rev().for_each(|&word| self.shade(word));
        }
    }

    /// Shades what `object` refers to, which is young or a literal.
    pub fn scan_unmarked(&mut self, object: Value, mutator: &mut impl Mutator) {
        let address = object.address() as usize;
        let run = if object.is_pair() { extent(address) } else { self.open(object, mutator) };
        // SAFETY: the words are those of the object.
        self.shade_all(unsafe { words_at(run) });
    }

    /// Scans about `budget` bytes, or all that is grey, and returns how many it has.
    pub fn drain(&mut self, mutator: &mut impl Mutator, budget: usize) -> usize {
        let mut done = 0;
        while done < budget {
            done += if !self.grey.is_empty() {
                let scan = if self.census.is_some() { Marker::scan_grey::<true> } else { Marker::scan_grey::<false> };
                scan(self, mutator, budget - done)
            } else if let Some(run) = self.runs.pop() {
                self.scan_run(run)
            } else if let Some(word) = self.bulky.pop() {
                self.scan_bulky(Value::from_bits(word), mutator)
            } else {
                break;
            };
        }
        done
    }

    #[inline(never)]
    fn scan_grey<const CENSUS: bool>(&mut self, mutator: &mut impl Mutator, budget: usize) -> usize {
        let mut grey = std::mem::take(&mut self.grey);
        grey.reserve(budget / WORD + MARKED_RUN + FETCHED_OBJECTS + 2);
        let bottom = grey.as_mut_ptr();
        let mut stack = Stack { bottom, top: bottom.wrapping_add(grey.len()) };
        let (marks, old) = (self.marks, self.old);
        let mut queue = [0; FETCHED_OBJECTS];
        let (mut taken, mut queued) = (0, 0);
        let (mut bytes, mut top) = (0, self.top);
        let mut last = 0;
        // SAFETY: the objects are whole. No more is pushed than words are scanned, for which there is room.
        unsafe {
            'objects: while bytes < budget {
                let mut word = match stack.pop() {
                    Some(word) if is_near(word, last) => word,
                    Some(word) if queued - taken < FETCHED_OBJECTS - 1 => {
                        fetch(word);
                        queue[queued % FETCHED_OBJECTS] = word;
                        queued += 1;
                        continue;
                    }
                    None if taken == queued => break,
                    far => {
                        if let Some(word) = far {
                            fetch(word);
                            queue[queued % FETCHED_OBJECTS] = word;
                            queued += 1;
                        }
                        taken += 1;
                        queue[(taken - 1) % FETCHED_OBJECTS]
                    }
                };
                while word & TAG_MASK == PAIR_TAG {
                    let pair = Value::from_bits(word);
                    marks.fill(word as usize, 2);
                    (bytes, top, last) = (bytes + 2 * WORD, top.max((word - PAIR_TAG) as usize + 2 * WORD), word);
                    let (car, cdr) = (pair.car().bits(), pair.cdr().bits());
                    let has_cdr = self.claim::<CENSUS>(marks, old, cdr);
                    word = if self.claim::<CENSUS>(marks, old, car) {
                        if has_cdr {
                            stack.push(cdr);
                        }
                        car
                    } else if has_cdr {
                        cdr
                    } else {
                        continue 'objects;
                    };
                    if !is_near(word, last) || bytes >= budget {
                        stack.push(word);
                        continue 'objects;
                    }
                }
                let object = Value::from_bits(word);
                let (address, header) = (object.address() as usize, object.header());
                let words = 1 + payload_words(header);
                if words > MARKED_RUN || header as u8 == Kind::Segment as u8 {
                    self.bulky.push(word);
                    bytes += WORD;
                    self.bytes = self.bytes.wrapping_sub(WORD);
                    continue;
                }
                marks.fill(address, words);
                (bytes, top, last) = (bytes + words * WORD, top.max(address + words * WORD), word);
                if holds_values(header) {
                    self.note_header::<CENSUS>(object, mutator);
                    for &field in words_at(address + WORD..address + words * WORD).iter().rev() {
                        if self.claim::<CENSUS>(marks, old, field) {
                            stack.push(field);
                        }
                    }
                }
            }
            (taken..queued).for_each(|index| stack.push(queue[index % FETCHED_OBJECTS]));
            grey.set_len(stack.top.offset_from_unsigned(bottom));
        }
        (self.grey, self.bytes, self.top) = (grey, self.bytes.wrapping_add(bytes), top);
        bytes
    }

    #[inline(always)]
    fn note_header<const CENSUS: bool>(&mut self, object: Value, mutator: &mut impl Mutator) {
        if object.tag() == PROCEDURE_TAG {
            mutator.reach_code(object.code());
        } else if CENSUS && let Some(census) = &mut self.census {
            census.note(object.header());
        }
    }

    fn scan_bulky(&mut self, object: Value, mutator: &mut impl Mutator) -> usize {
        let Range { start, end } = extent(object.address() as usize);
        if self.old.contains(object.bits()) {
            self.marks.fill(start, (end - start) / WORD);
            (self.bytes, self.top) = (self.bytes + end - start, self.top.max(end));
        }
        let run = self.open(object, mutator);
        self.runs.extend((!run.is_empty()).then_some(run));
        if object.is(Kind::Segment) { end - start } else { MARKED_RUN + (end - start) / MARKED_RUN }
    }

    /// Scans what is special about `object`, which has a header, and returns the values that are left.
    fn open(&mut self, object: Value, mutator: &mut impl Mutator) -> Range<usize> {
        let payload = payload(object.address() as usize);
        if holds_values(object.header()) {
            self.note_header::<true>(object, mutator);
            return payload;
        }
        if object.is(Kind::Segment) {
            // SAFETY: the words are those of a segment.
            mutator.scan_segment(unsafe { words_at(payload) }, &mut self.collector());
        }
        0..0
    }

    fn scan_run(&mut self, run: Range<usize>) -> usize {
        let end = run.end.min(run.start + MARKED_RUN * WORD);
        self.runs.extend((end < run.end).then_some(end..run.end));
        // SAFETY: the words are those of an object, which stays where it is until the cycle ends.
        self.shade_all(unsafe { words_at(run.start..end) });
        end - run.start
    }
}

#[inline(always)]
fn is_near(pointer: u64, other: u64) -> bool {
    pointer.wrapping_sub(other).wrapping_add(NEAR_BYTES) < 2 * NEAR_BYTES
}

/// What an object leads to often follows it.
#[inline(always)]
fn fetch(pointer: u64) {
    [0, 64].into_iter().for_each(|offset| prefetch(pointer + offset));
}
