//! The copying loop: Cheney's algorithm, which uses the copies as its queue and so never recurses.
//!
//! A moved object has its new pointer in place of its header. A moved pair has [`MOVED`] as its car and the new
//! pointer as its cdr. Copying a pair copies the rest of its list at once, which keeps spines contiguous.

use super::census::Census;
use super::collect::{Collection, Mutator};
use super::large::LargeSpace;
use crate::Value;
use crate::layout::*;
use crate::limits::{COPIED_BLOCK, LOOK_AHEAD, SKIPPED_RUN};
use std::ops::Range;

/// It looks like a header, so no car can hold it.
const MOVED: u64 = u64::MAX;

/// A range of addresses in the form that takes one comparison to test.
#[derive(Clone, Copy)]
struct Span {
    base: u64,
    size: u64,
}

impl Span {
    fn new(range: Range<usize>) -> Span {
        Span { base: range.start as u64, size: range.len() as u64 }
    }

    #[inline(always)]
    fn contains(self, word: u64) -> bool {
        word.wrapping_sub(self.base) < self.size
    }
}

#[inline(always)]
fn prefetch(address: u64) {
    // SAFETY: a prefetch never faults, whatever the address.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address as *const i8);
        #[cfg(target_arch = "aarch64")]
        std::arch::asm!("prfm pstl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
}

#[inline(always)]
fn is_pointer(word: u64) -> bool {
    pointer_bits(word) != 0
}

/// Zero unless `word` is a pointer.
#[inline(always)]
fn pointer_bits(word: u64) -> u64 {
    const { assert!(POINTER_TAGS == 0b0111_1110) };
    word.wrapping_add(1) & 6
}

#[inline(always)]
pub(super) fn is_header(word: u64) -> bool {
    word & HEADER_BITS == HEADER_BITS
}

/// How many words follow `header`.
#[inline(always)]
pub(super) fn payload_words(header: u64) -> usize {
    let length = (header >> LENGTH_SHIFT) as usize;
    match header as u8 {
        kind if kind == Kind::Record as u8 => (header as u32 >> LENGTH_SHIFT) as usize,
        kind if kind == Kind::String as u8 => Kind::String.payload_words(length),
        kind if kind == Kind::Bytevector as u8 => Kind::Bytevector.payload_words(length),
        _ => length,
    }
}

const fn kind_bit(kind: Kind) -> u32 {
    1 << (kind as u8 >> TAG_BITS)
}

/// Whether every word after `header` can be read as a value. A code pointer is aligned, so it passes for a fixnum.
#[inline(always)]
pub(super) fn holds_values(header: u64) -> bool {
    const OPAQUE: u32 = kind_bit(Kind::Flonum)
        | kind_bit(Kind::String)
        | kind_bit(Kind::Bytevector)
        | kind_bit(Kind::Bignum)
        | kind_bit(Kind::Port)
        | kind_bit(Kind::Segment);
    OPAQUE >> (header as u8 >> TAG_BITS) & 1 == 0
}

/// The state of the loop that must stay in registers.
#[derive(Clone, Copy)]
struct Copier {
    condemned: Span,
    free: *mut u64,
}

impl Copier {
    /// The new place of the condemned object that `pointer` refers to.
    #[inline(always)]
    unsafe fn forward(&mut self, pointer: u64) -> u64 {
        // SAFETY: the caller passes a pointer to a whole or moved object, and to-space has room for all of them.
        unsafe {
            if pointer & TAG_MASK == PAIR_TAG { self.forward_list(pointer) } else { self.forward_object(pointer) }
        }
    }

    #[inline(always)]
    unsafe fn forward_list(&mut self, pointer: u64) -> u64 {
        // SAFETY: as for `forward`; each cdr that is followed is itself a condemned pair.
        unsafe {
            let mut from = (pointer - PAIR_TAG) as *mut u64;
            let mut car = *from;
            let mut cdr = *from.add(1);
            if car == MOVED {
                return cdr;
            }
            let head = self.free as u64 + PAIR_TAG;
            loop {
                let to = self.free;
                self.free = to.add(2);
                *from = MOVED;
                *from.add(1) = to as u64 + PAIR_TAG;
                *to = car;
                if cdr & TAG_MASK != PAIR_TAG || !self.condemned.contains(cdr) {
                    *to.add(1) = cdr;
                    return head;
                }
                from = (cdr - PAIR_TAG) as *mut u64;
                car = *from;
                cdr = *from.add(1);
                if car == MOVED {
                    *to.add(1) = cdr;
                    return head;
                }
                *to.add(1) = self.free as u64 + PAIR_TAG;
            }
        }
    }

    #[inline(always)]
    unsafe fn forward_object(&mut self, pointer: u64) -> u64 {
        // SAFETY: as for `forward`. No space is ever filled to within a block of its end.
        unsafe {
            let from = (pointer & !TAG_MASK) as *mut u64;
            let header = *from;
            if !is_header(header) {
                return header;
            }
            let to = self.free;
            let words = 1 + payload_words(header);
            if words <= COPIED_BLOCK {
                std::ptr::copy_nonoverlapping(from, to, COPIED_BLOCK);
            } else {
                std::ptr::copy_nonoverlapping(from, to, words);
            }
            self.free = to.add(words);
            let moved = to as u64 | pointer & TAG_MASK;
            *from = moved;
            moved
        }
    }
}

/// A collection in progress, as a [`Mutator`] sees it.
pub struct Collector<'heap> {
    kind: Collection,
    copier: Copier,
    /// Copies below this address have been scanned.
    scanned: *mut u64,
    /// A pointer outside this span refers to a large object.
    reservation: Span,
    large: &'heap mut LargeSpace,
    census: Option<&'heap mut Census>,
    /// In a survey, the pointers that have been visited.
    pub(super) unmoved: Option<Vec<Value>>,
}

impl<'heap> Collector<'heap> {
    pub(super) fn new(
        kind: Collection,
        condemned: Range<usize>,
        to: usize,
        reservation: Range<usize>,
        large: &'heap mut LargeSpace,
        census: Option<&'heap mut Census>,
    ) -> Self {
        let copier = Copier { condemned: Span::new(condemned), free: to as *mut u64 };
        Collector {
            kind,
            copier,
            scanned: copier.free,
            reservation: Span::new(reservation),
            large,
            census,
            unmoved: None,
        }
    }

    pub fn kind(&self) -> Collection {
        self.kind
    }

    /// Keeps `slot`'s value alive and updates it. Visiting a slot twice does no harm.
    ///
    /// The new value's own fields are stale until the collection ends.
    #[inline]
    pub fn visit(&mut self, slot: &mut Value) {
        let word = slot.bits();
        if !is_pointer(word) {
            if let Some(census) = &mut self.census {
                census.note(word);
            }
        } else if self.copier.condemned.contains(word) {
            // SAFETY: a live pointer into the condemned range refers to a whole or moved object.
            *slot = Value::from_bits(unsafe { self.copier.forward(word) });
        } else if self.kind == Collection::Major && !self.reservation.contains(word) {
            self.large.mark((word & !TAG_MASK) as usize);
        } else if let Some(unmoved) = &mut self.unmoved {
            unmoved.push(*slot);
        }
    }

    /// [`Collector::visit`] for a value that is held as its bits.
    #[inline]
    pub fn visit_word(&mut self, slot: &mut u64) {
        let mut value = Value::from_bits(*slot);
        self.visit(&mut value);
        *slot = value.bits();
    }

    /// The same for one that is shared.
    #[inline]
    pub fn visit_cell(&mut self, cell: &std::cell::Cell<Value>) {
        let mut value = cell.get();
        self.visit(&mut value);
        cell.set(value);
    }

    pub fn visit_all(&mut self, slots: &mut [Value]) {
        slots.iter_mut().for_each(|slot| self.visit(slot));
    }

    /// Marks each record as moved to its replacement, which may be any value but another of the records. This must
    /// come first in a major collection.
    pub(super) fn redirect(&mut self, replacements: &[(Value, Value)]) {
        for &(record, mut replacement) in replacements {
            self.visit(&mut replacement);
            // SAFETY: the record is condemned, and a moved object has its new value in place of its header.
            unsafe { *record.address() = replacement.bits() };
        }
    }

    /// Where `value` is now, or `None` if nothing has reached it so far.
    pub fn forwarded(&self, value: Value) -> Option<Value> {
        if !value.is_pointer() {
            Some(value)
        } else if !self.copier.condemned.contains(value.bits()) {
            let is_dead = self.kind == Collection::Major && self.large.is_unmarked(value.address() as usize);
            (!is_dead).then_some(value)
        } else if value.is_pair() {
            (value.word(0) == MOVED).then(|| value.cdr())
        } else {
            (!is_header(value.header())).then(|| Value::from_bits(value.header()))
        }
    }

    /// The end of the copies.
    pub(super) fn top(&self) -> usize {
        self.copier.free as usize
    }

    /// Visits the slots in the list of remembered nodes that starts at `node`.
    pub(super) fn visit_remembered(&mut self, mut node: usize) {
        while node != 0 {
            // SAFETY: the barrier wrote the node, and its slot is in an old object, which has not moved since.
            unsafe {
                let [slot, next] = *(node as *const [usize; 2]);
                self.visit(&mut *(slot as *mut Value));
                node = next;
            }
        }
    }

    /// Scans `range`, which must consist of whole objects that do not move.
    pub(super) fn scan_range(&mut self, range: Range<usize>, mutator: &mut impl Mutator) {
        let (start, end) = (range.start as *mut u64, range.end as *mut u64);
        match self.kind {
            Collection::Minor => self.scan::<false>(start, |_| end, mutator),
            Collection::Major => self.scan::<true>(start, |_| end, mutator),
        }
    }

    /// Copies everything that the values visited so far can reach.
    pub(super) fn drain(&mut self, mutator: &mut impl Mutator) {
        loop {
            match self.kind {
                Collection::Minor => self.scan::<false>(self.scanned, |free| free, mutator),
                Collection::Major => self.scan::<true>(self.scanned, |free| free, mutator),
            }
            self.scanned = self.copier.free;
            let Some(address) = self.large.unscanned.pop() else { return };
            self.scan_large(address, mutator);
        }
    }

    /// A large vector is often all numbers, and a run of those is passed many words at a time.
    fn scan_large(&mut self, address: usize, mutator: &mut impl Mutator) {
        let Range { start, end } = extent(address);
        if Value::from_bits(address as u64 | OBJECT_TAG).header() as u8 != Kind::Vector as u8 {
            return self.scan_range(start..end, mutator);
        }
        for first in (start + WORD..end).step_by(SKIPPED_RUN * WORD) {
            let run = first..end.min(first + SKIPPED_RUN * WORD);
            // SAFETY: the words are elements of the vector, and nothing writes to them while they are borrowed.
            let words = unsafe { std::slice::from_raw_parts(first as *const u64, run.len() / WORD) };
            if words.iter().fold(0, |all, &word| all | pointer_bits(word)) != 0 {
                self.scan_range(run, mutator);
            }
        }
    }

    /// Scans word by word from `cursor` to `end`, which is given the end of the copies.
    #[inline(never)]
    fn scan<const MAJOR: bool>(
        &mut self,
        mut cursor: *mut u64,
        end: impl Fn(*mut u64) -> *mut u64,
        mutator: &mut impl Mutator,
    ) {
        let mut copier = self.copier;
        while cursor < end(copier.free) {
            // SAFETY: the range holds whole objects, and the payloads that are not values are skipped.
            unsafe {
                let slot = cursor;
                let word = *cursor;
                cursor = cursor.add(1);
                if cursor.wrapping_add(LOOK_AHEAD) < end(copier.free) {
                    let ahead = *cursor.add(LOOK_AHEAD);
                    prefetch(std::hint::select_unpredictable(copier.condemned.contains(ahead), ahead, slot as u64));
                }
                if is_pointer(word) {
                    if copier.condemned.contains(word) {
                        *slot = copier.forward(word);
                    } else if MAJOR && !self.reservation.contains(word) {
                        self.large.mark((word & !TAG_MASK) as usize);
                    }
                } else if is_header(word) {
                    if !holds_values(word) {
                        let words = payload_words(word);
                        if word as u8 == Kind::Segment as u8 {
                            self.copier.free = copier.free;
                            mutator.scan_segment(std::slice::from_raw_parts_mut(cursor, words), self);
                            copier.free = self.copier.free;
                        }
                        cursor = cursor.add(words);
                    } else if MAJOR && word as u8 == Kind::Procedure as u8 {
                        mutator.reach_code(*cursor as usize);
                    }
                }
            }
        }
        self.copier.free = copier.free;
    }
}

/// The addresses that the large object at `address` takes up.
pub(super) fn extent(address: usize) -> Range<usize> {
    let header = Value::from_bits(address as u64 | OBJECT_TAG).header();
    address..address + (1 + payload_words(header)) * WORD
}
