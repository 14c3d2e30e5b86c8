//! The generator behind SRFI 27: PCG with 128 bits of state, kept in a bytevector so that programs can save it.

use super::arguments::bytevector;
use crate::heap::Heap;
use crate::number::operands::exact_integer;
use crate::number::{integer_from_value, integer_to_value};
use crate::{Fallible, Fault, Value};
use dashu_base::BitTest;
use dashu_int::{IBig, UBig};
use oorandom::Rand64;
use std::hash::{BuildHasher, RandomState};

crate::primitives! {
    // A fresh state from any exact integers. Different sequences of them give unrelated streams.
    Reads "%random-state" (rt, ..seeds) => {
        let state = seeds.iter().try_fold(0, |state, &seed| exact_integer(seed).map(|seed| absorb(state, &seed)))?;
        super::bytevectors::copy(&mut rt.heap, &Rand64::new(state).state().0.to_le_bytes())?
    };
    // A fixnum from the system's source of randomness, to seed with.
    External "%random-entropy" (_) => Value::fixnum((RandomState::new().hash_one(()) >> 4) as i64);
    // An integer from 0 up to `limit`, which is left out.
    Mutates "%random-integer" (rt, state, limit) => match limit.as_fixnum() {
        Some(limit @ 1..) => Value::fixnum(draw(&mut rt.heap, state, |rng| rng.rand_range(0..limit as u64))? as i64),
        _ => {
            let positive = integer_from_value(limit).filter(|n| *n > IBig::ZERO);
            let (_, limit) = positive.ok_or_else(|| Fault::expected("an exact positive integer", limit))?.into_parts();
            let n = draw(&mut rt.heap, state, |rng| below(rng, &limit))?;
            integer_to_value(&mut rt.heap, n.as_ibig())?
        }
    };
    // A flonum strictly between 0 and 1.
    Mutates "%random-real" (rt, state) => {
        let bits = draw(&mut rt.heap, state, Rand64::rand_u64)?;
        rt.heap.flonum(((bits >> 12) as f64 + 0.5) * f64::EPSILON)
    };
}

fn absorb(state: u128, seed: &IBig) -> u128 {
    let (_, limbs) = seed.as_sign_words();
    let shape = 2 * limbs.len() as u64 + u64::from(*seed < IBig::ZERO);
    limbs.iter().chain([&shape]).fold(state, |state, &word| {
        let mut rng = Rand64::new(state ^ u128::from(word));
        u128::from(rng.rand_u64()) << 64 | u128::from(rng.rand_u64())
    })
}

#[inline]
fn draw<T>(heap: &mut Heap, state: Value, take: impl FnOnce(&mut Rand64) -> T) -> Fallible<T> {
    let bytes = bytevector(state)?.try_into().map_err(|_| Fault::expected("the state of a random source", state))?;
    let mut rng = Rand64::from_state((u128::from_le_bytes(bytes), Rand64::DEFAULT_INC | 1));
    let drawn = take(&mut rng);
    heap.bytes_mut(state, 0..bytes.len()).copy_from_slice(&rng.state().0.to_le_bytes());
    Ok(drawn)
}

/// Draws as many bits as `limit` has until they are below it, which takes at most two tries on average.
fn below(rng: &mut Rand64, limit: &UBig) -> UBig {
    loop {
        let words: Vec<_> = limit.as_words().iter().map(|_| rng.rand_u64()).collect();
        let mut candidate = UBig::from_words(&words);
        candidate.clear_high_bits(limit.bit_len());
        if candidate < *limit {
            return candidate;
        }
    }
}
