//! What the collector needs to know of words and objects.

use crate::Value;
use crate::layout::*;
use std::ops::Range;

/// A range of addresses in the form that takes one comparison to test.
#[derive(Clone, Copy, Default)]
pub struct Span {
    base: u64,
    size: u64,
}

impl Span {
    pub fn new(range: Range<usize>) -> Span {
        Span { base: range.start as u64, size: range.len() as u64 }
    }

    #[inline(always)]
    pub fn contains(self, word: u64) -> bool {
        word.wrapping_sub(self.base) < self.size
    }

    /// Whether `word` is a pointer into the span. A fixnum may have the bits of one.
    #[inline(always)]
    pub fn has_object(self, word: u64) -> bool {
        self.contains(word) && is_pointer(word)
    }
}

#[inline(always)]
pub fn prefetch(address: u64) {
    // SAFETY: a prefetch never faults, whatever the address.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address as *const i8);
        #[cfg(target_arch = "aarch64")]
        std::arch::asm!("prfm pstl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
}

#[inline(always)]
pub fn is_pointer(word: u64) -> bool {
    pointer_bits(word) != 0
}

/// Zero unless `word` is a pointer.
#[inline(always)]
fn pointer_bits(word: u64) -> u64 {
    const { assert!(POINTER_TAGS == 0b0111_1110) };
    word.wrapping_add(1) & 6
}

/// It takes many words at a time, since a large vector is often all numbers.
#[inline]
pub fn has_pointer(words: &[u64]) -> bool {
    words.iter().fold(0, |all, &word| all | pointer_bits(word)) != 0
}

#[inline(always)]
pub fn is_header(word: u64) -> bool {
    word & HEADER_BITS == HEADER_BITS
}

/// How many words follow `header`.
#[inline(always)]
pub fn payload_words(header: u64) -> usize {
    let length = (header >> LENGTH_SHIFT) as usize;
    match header as u8 {
        kind if kind <= Kind::Vector as u8 => length,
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
pub fn holds_values(header: u64) -> bool {
    const OPAQUE: u32 = kind_bit(Kind::Flonum)
        | kind_bit(Kind::String)
        | kind_bit(Kind::Bytevector)
        | kind_bit(Kind::Bignum)
        | kind_bit(Kind::Port)
        | kind_bit(Kind::Segment);
    OPAQUE >> (header as u8 >> TAG_BITS) & 1 == 0
}

/// The addresses that the object at `address` takes up.
#[inline]
pub fn extent(address: usize) -> Range<usize> {
    let first = untyped(address).word(0);
    address..address + WORD * if is_header(first) { 1 + payload_words(first) } else { 2 }
}

#[inline]
fn untyped(address: usize) -> Value {
    Value::from_bits(address as u64 | OBJECT_TAG)
}

/// The pointer to the object at `address`.
#[inline]
pub fn object_at(address: usize) -> Value {
    let kind = is_header(untyped(address).word(0)).then(|| untyped(address).kind()).flatten();
    Value::from_bits(address as u64 | kind.map_or(PAIR_TAG, Kind::tag))
}

/// The objects in `range`, which must consist of whole ones.
pub fn objects(range: Range<usize>) -> impl Iterator<Item = Value> {
    let mut cursor = range.start;
    std::iter::from_fn(move || {
        let address = (cursor < range.end).then_some(cursor)?;
        cursor = extent(address).end;
        Some(object_at(address))
    })
}

/// The words at `range`.
///
/// # Safety
/// They must be within objects, and nothing else may use them while the result is used.
#[inline(always)]
pub unsafe fn words_at<'heap>(range: Range<usize>) -> &'heap mut [u64] {
    // SAFETY: the caller vouches for the range.
    unsafe { std::slice::from_raw_parts_mut(range.start as *mut u64, (range.end - range.start) / WORD) }
}

/// The addresses after the header of the object at `address`.
#[inline]
pub fn payload(address: usize) -> Range<usize> {
    address + WORD..extent(address).end
}
