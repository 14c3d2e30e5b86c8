//! The marking loop, which can stop after any amount of work.
//!
//! An old object is *white* until it is reached, *grey* while it waits to be scanned, and *black* afterwards. A grey one
//! has a mark on its first word, and a black one on all. Young objects have no colour: they are roots. A large vector
//! is scanned in runs, and a list a few pairs at a time, so no object makes a step long.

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
    /// What is left to scan of long objects.
    pub runs: Vec<Range<usize>>,
    pub census: Option<Census>,
    /// The size of the black objects in the old space, and where they end.
    pub bytes: usize,
    pub top: usize,
}

impl Marker {
    /// `marks` must be clear.
    pub fn new(marks: Bitmap, old: Range<usize>, reservation: Range<usize>, census: Option<Census>) -> Marker {
        let (top, old, reservation) = (old.start, Span::new(old), Span::new(reservation));
        Marker { marks, old, reservation, large: <_>::default(), grey: vec![], runs: vec![], census, bytes: 0, top }
    }

    pub fn collector(&mut self) -> Collector<'_, '_> {
        Collector(Work::Marking(self))
    }

    pub fn has_work(&self) -> bool {
        !self.grey.is_empty() || !self.runs.is_empty()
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
        if !is_pointer(word) {
            self.census.iter_mut().for_each(|census| census.note(word));
        } else if self.old.contains(word) {
            if self.marks.insert(word as usize) {
                self.grey.push(word);
            }
        } else if !self.reservation.contains(word) {
            self.shade_large(word);
        }
    }

    #[cold]
    fn shade_large(&mut self, word: u64) {
        if self.large.insert((word & !TAG_MASK) as usize) {
            self.grey.push(word);
        }
    }

    #[inline]
    pub fn shade_all(&mut self, words: &[u64]) {
        if self.census.is_some() || has_pointer(words) {
            words.iter().for_each(|&word| self.shade(word));
        }
    }

    /// Shades what `object` refers to, which is young or a literal.
    pub fn scan_unmarked(&mut self, object: Value, mutator: &mut impl Mutator) {
        let address = object.address() as usize;
        let run = if object.is_pair() { extent(address) } else { self.open(address, mutator) };
        // SAFETY: the words are those of the object.
        self.shade_all(unsafe { words_at(run) });
    }

    /// Scans about `budget` bytes, or all that is grey, and returns how many it has.
    #[inline(never)]
    pub fn drain(&mut self, mutator: &mut impl Mutator, budget: usize) -> usize {
        // Objects wait here while they are fetched into the cache.
        let mut queue = [0; FETCHED_OBJECTS];
        let (mut taken, mut queued) = (0, 0);
        let mut done = 0;
        while done < budget {
            while queued - taken < FETCHED_OBJECTS
                && let Some(word) = self.grey.pop()
            {
                prefetch(word);
                queue[queued % FETCHED_OBJECTS] = word;
                queued += 1;
            }
            if taken < queued {
                let word = queue[taken % FETCHED_OBJECTS];
                taken += 1;
                done +=
                    if word & TAG_MASK == PAIR_TAG { self.scan_list(word) } else { self.scan_object(word, mutator) };
            } else if let Some(run) = self.runs.pop() {
                done += self.scan_run(run);
            } else {
                break;
            }
        }
        self.grey.extend((taken..queued).map(|index| queue[index % FETCHED_OBJECTS]));
        done
    }

    /// Follows the cdrs while they are near, and so need no fetching.
    #[inline(always)]
    fn scan_list(&mut self, pointer: u64) -> usize {
        let (mut pair, waiting) = (Value::from_bits(pointer), self.grey.len());
        let mut bytes = 0;
        loop {
            let address = pair.address() as usize;
            self.marks.fill(address, 2);
            self.top = self.top.max(address + 2 * WORD);
            bytes += 2 * WORD;
            let (car, cdr) = (pair.car().bits(), pair.cdr().bits());
            self.shade(car);
            let is_near = cdr.wrapping_sub(pair.bits()) <= NEAR_BYTES && cdr & TAG_MASK == PAIR_TAG;
            if is_near && bytes < MARKED_RUN * WORD && !self.marks.contains(cdr as usize) {
                pair = Value::from_bits(cdr);
                continue;
            }
            self.shade(cdr);
            // The rest of a long list comes after its elements, or they would all wait together.
            if is_near && self.grey.len() > waiting {
                let last = self.grey.len() - 1;
                self.grey.swap(waiting, last);
            }
            self.bytes += bytes;
            return bytes;
        }
    }

    #[inline(always)]
    fn scan_object(&mut self, pointer: u64, mutator: &mut impl Mutator) -> usize {
        let object = Value::from_bits(pointer);
        let (address, header) = (object.address() as usize, object.header());
        let words = 1 + payload_words(header);
        if self.old.contains(pointer) {
            self.marks.fill(address, words);
            self.top = self.top.max(address + words * WORD);
            self.bytes += words * WORD;
        }
        let run = self.open(address, mutator);
        if run.is_empty() {
            // Only the marks of its words have been written.
            return if header as u8 == Kind::Segment as u8 { words * WORD } else { 2 * WORD + words / WORD };
        }
        if words > MARKED_RUN {
            self.runs.push(run);
            return WORD;
        }
        // SAFETY: the words are those of the object.
        unsafe { words_at(run) }.iter().for_each(|&word| self.shade(word));
        words * WORD
    }

    /// Does what the header at `address` calls for, and returns the values that are left to scan.
    #[inline(always)]
    fn open(&mut self, address: usize, mutator: &mut impl Mutator) -> Range<usize> {
        let object = Value::from_bits(address as u64 | OBJECT_TAG);
        let header = object.header();
        let payload = address + WORD..address + (1 + payload_words(header)) * WORD;
        if holds_values(header) {
            if header as u8 == Kind::Procedure as u8 {
                mutator.reach_code(object.code());
            }
            self.census.iter_mut().for_each(|census| census.note(header));
            return payload;
        }
        if header as u8 == Kind::Segment as u8 {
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
