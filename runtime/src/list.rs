//! Walks along lists that may be improper or circular.

use crate::limits::{FIRST_LANDMARK, PLAIN_STEPS};
use crate::{Fallible, Fault, Value};
use std::hint::select_unpredictable;

/// The pairs of a list. On a circular list it ends after visiting each pair at least once.
pub struct Pairs {
    list: Value,
    next: Value,
    /// Brent's method: the walk is in a cycle when it meets the pair that it saw at the last power of two.
    landmark: Value,
    steps: usize,
}

impl Pairs {
    #[inline]
    pub fn of(list: Value) -> Pairs {
        Pairs::resume(list, list)
    }

    /// The pairs of `list` from its tail `next` on.
    #[inline]
    pub fn resume(list: Value, next: Value) -> Pairs {
        Pairs { list, next, landmark: Value::NULL, steps: 0 }
    }

    /// What follows the pairs visited. After the whole walk, this is a pair only if the list is circular.
    #[inline]
    pub fn rest(&self) -> Value {
        self.next
    }

    /// Checks, after the whole walk, that the list was proper.
    #[inline]
    pub fn finish(&self) -> Fallible<()> {
        if self.next == Value::NULL { Ok(()) } else { Err(not_a_list(self.list, self.next)) }
    }
}

#[cold]
fn not_a_list(list: Value, end: Value) -> Fault {
    Fault::expected(if end.is_pair() { "a list that is not circular" } else { "a proper list" }, list)
}

impl Iterator for Pairs {
    type Item = Value;

    #[inline]
    fn next(&mut self) -> Option<Value> {
        let pair = self.next;
        if !pair.is_pair() || pair == self.landmark {
            return None;
        }
        if self.steps >= FIRST_LANDMARK && self.steps.is_power_of_two() {
            self.landmark = pair;
        }
        self.steps += 1;
        self.next = pair.cdr();
        Some(pair)
    }
}

/// The first pair of `list` that `is_wanted`, or else what follows the last. That is a pair only if the list is circular.
///
/// A step has to wait for the load of the last. But most lists have their pairs at equal distances, as a loop or the
/// collector has made them. So the walk guesses each next pair, and the load only confirms the guess.
#[inline(always)]
pub fn find(list: Value, mut is_wanted: impl FnMut(Value) -> bool) -> Result<Value, Value> {
    let (mut rest, mut plain_steps) = (list, PLAIN_STEPS.0);
    // Brent's method, over rounds of the loop.
    let (mut landmark, mut rounds) = (Value::NULL, 0usize);
    loop {
        let mut last = rest;
        for _ in 0..plain_steps {
            if !rest.is_pair() {
                return Err(rest);
            } else if is_wanted(rest) {
                return Ok(rest);
            }
            (last, rest) = (rest, rest.cdr());
        }
        if !rest.is_pair() || rest == last || rest == landmark {
            return Err(rest);
        }
        rounds += 1;
        landmark = select_unpredictable(rounds.is_power_of_two(), rest, landmark);
        let stride = rest.bits().wrapping_sub(last.bits());
        rest = loop {
            if is_wanted(rest) {
                return Ok(rest);
            }
            let (next, guess) = (rest.cdr(), rest.bits().wrapping_add(stride));
            if next.bits() != disguised(guess) {
                break next;
            }
            rest = Value::from_bits(guess);
        };
        plain_steps = PLAIN_STEPS.1;
    }
}

/// `word`, in such a way that the compiler cannot exchange it for a loaded word that equals it.
#[inline(always)]
#[allow(unsafe_code)]
fn disguised(mut word: u64) -> u64 {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: there is no instruction.
    unsafe {
        std::arch::asm!("/* {} */", inout(reg) word, options(pure, nomem, nostack, preserves_flags));
    }
    word
}

/// The length of a proper list.
#[inline]
pub fn length(list: Value) -> Fallible<usize> {
    let mut length = 0;
    let (Ok(end) | Err(end)) = find(list, |_| {
        length += 1;
        false
    });
    Pairs::resume(list, end).finish().map(|()| length)
}

/// The elements of a list that is known not to be circular.
#[inline]
pub fn elements(mut list: Value) -> impl Iterator<Item = Value> {
    std::iter::from_fn(move || pop(&mut list))
}

/// Steps past the first element, if `list` is a pair.
#[inline(always)]
pub fn pop(list: &mut Value) -> Option<Value> {
    let element = list.is_pair().then(|| list.car())?;
    *list = list.cdr();
    Some(element)
}

/// The elements of a proper list.
pub fn to_vec(list: Value) -> Fallible<Vec<Value>> {
    length(list).map(|_| elements(list).collect())
}
