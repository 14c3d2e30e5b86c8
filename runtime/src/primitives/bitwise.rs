//! The core of SRFI 151: exact integers as infinite strings of bits in two's complement.

use crate::heap::Heap;
use crate::layout::{Kind, WORD};
use crate::number::operands::{exact_integer, room_for_bits, size_in_bits};
use crate::number::variadic::{fold, on_exact_integers};
use crate::number::{integer_to_value, with_integers};
use crate::{Fallible, Value};
use dashu_base::BitTest;
use dashu_int::{IBig, UBig};

crate::primitives! {
    enum Bitwise;

    Pure "bitwise-and" (rt, ..all) [pairwise] as And => combine(&mut rt.heap, -1, all, |m, n| m & n, |m, n| m & n)?;
    Pure "bitwise-ior" (rt, ..all) [pairwise] as Or => combine(&mut rt.heap, 0, all, |m, n| m | n, |m, n| m | n)?;
    Pure "bitwise-xor" (rt, ..all) [pairwise] as Xor => combine(&mut rt.heap, 0, all, |m, n| m ^ n, |m, n| m ^ n)?;
    Pure "bitwise-not" (rt, n) as Not => combine(&mut rt.heap, -1, &[n], |m, n| m ^ n, |m, n| m ^ n)?;
    Pure "arithmetic-shift" (rt, n, count) as Shift => shift(&mut rt.heap, n, count)?;
    Pure "bit-count" (_, n) => measure(n, u64::count_ones, UBig::count_ones)?;
    Pure "integer-length" (_, n) => measure(n, |bits| u64::BITS - bits.leading_zeros(), UBig::bit_len)?;
}

/// The words of an integer that is not negative, lowest first. Sets of bits are such integers, and mostly so short that
/// the bignum library would spend its time on their memory.
#[derive(Clone, Copy)]
enum Bits<'heap> {
    Fixnum(u64),
    Bignum(&'heap [u64]),
}

impl Bits<'_> {
    #[inline(always)]
    fn of(n: Value) -> Option<Self> {
        match n.as_fixnum() {
            Some(n) => u64::try_from(n).ok().map(Bits::Fixnum),
            None => n.is(Kind::Bignum).then(|| n.words().strip_prefix(&[0]))?.map(Bits::Bignum),
        }
    }

    #[inline(always)]
    fn words(&self) -> &[u64] {
        match self {
            Bits::Fixnum(word) => std::slice::from_ref(word),
            Bits::Bignum(words) => words,
        }
    }
}

/// The integer with these words, some of the last of which may be zero.
#[inline(always)]
fn natural(heap: &mut Heap, most: usize, word: impl Fn(usize) -> u64) -> Fallible {
    let length = (0..most).rfind(|&at| word(at) != 0).map_or(1, |last| last + 1);
    if let Some(fixnum) = i64::try_from(word(0)).ok().and_then(Value::try_fixnum).filter(|_| length == 1) {
        return Ok(fixnum);
    }
    heap.room(length, WORD)?;
    Ok(heap.words_with(Kind::Bignum, 1 + length, |words| {
        words[0] = 0;
        words[1..].iter_mut().enumerate().for_each(|(at, to)| *to = word(at));
    }))
}

#[inline(always)]
fn word_at(words: &[u64], at: usize) -> u64 {
    words.get(at).copied().unwrap_or(0)
}

#[inline(always)]
fn combine(
    heap: &mut Heap,
    identity: i64,
    all: &[Value],
    on_fixnums: impl Fn(i64, i64) -> i64,
    on_bignums: fn(&IBig, &IBig) -> IBig,
) -> Fallible {
    let on_values = |heap: &mut Heap, a: Value, b: Value| match (a.as_fixnum(), b.as_fixnum()) {
        (Some(m), Some(n)) => Ok(Value::fixnum(on_fixnums(m, n))),
        _ if let (Some(m), Some(n)) = (Bits::of(a), Bits::of(b)) => {
            let (m, n) = (m.words(), n.words());
            natural(heap, m.len().max(n.len()), |at| on_fixnums(word_at(m, at) as i64, word_at(n, at) as i64) as u64)
        }
        _ => integer_to_value(heap, &with_integers(a, b, on_bignums)?),
    };
    let (first, rest) = match all {
        [first, rest @ ..] if !rest.is_empty() => (*first, rest),
        _ => (Value::fixnum(identity), all),
    };
    fold(heap, first, rest, on_values, on_exact_integers(on_bignums))
}

#[inline]
fn shift(heap: &mut Heap, n: Value, count: Value) -> Fallible {
    match (n.as_fixnum(), count.as_fixnum()) {
        (Some(n), Some(count @ ..=0)) => return Ok(Value::fixnum(n >> (-count).min(63))),
        (Some(small), Some(count @ ..64)) if (n.bits() as i64) << count >> count == n.bits() as i64 => {
            return Ok(Value::fixnum(small << count));
        }
        (_, Some(count)) if let Some(bits) = Bits::of(n).filter(|_| n != Value::fixnum(0)) => {
            let (bits, words, places) = (bits.words(), count.div_euclid(64), count.rem_euclid(64));
            let from = |at: usize, back: i64| word_at(bits, (at as i64 - back) as usize);
            let length = usize::try_from(bits.len() as i64 + words + 1).unwrap_or(0);
            return natural(heap, length, |at| from(at, words) << places | from(at, words + 1) >> 1 >> (63 - places));
        }
        _ => {}
    }
    let (bits, count) = (exact_integer(n)?, exact_integer(count)?);
    let shifted = if count < IBig::ZERO || bits.is_zero() {
        bits >> usize::try_from(-count).unwrap_or(usize::MAX).min(size_in_bits(n))
    } else {
        let count = usize::try_from(count).unwrap_or(usize::MAX);
        room_for_bits(heap, count.saturating_add(size_in_bits(n)))?;
        bits << count
    };
    integer_to_value(heap, &shifted)
}

/// Measures the bits of `n`, or of its complement if it is negative.
#[inline]
fn measure(n: Value, on_fixnum: impl FnOnce(u64) -> u32, on_bignum: fn(&UBig) -> usize) -> Fallible {
    if let Some(n) = n.as_fixnum() {
        return Ok(Value::fixnum(on_fixnum((n ^ (n >> 63)) as u64).into()));
    }
    let n = exact_integer(n)?;
    let (_, bits) = if n < IBig::ZERO { !n } else { n }.into_parts();
    Ok(Value::fixnum(on_bignum(&bits) as i64))
}
