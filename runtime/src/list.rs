//! Walks along lists that may be improper or circular.

use crate::limits::{FIRST_LANDMARK, SHORT_LIST};
use crate::{Fallible, Fault, Value};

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

/// The length of a proper list.
#[inline]
pub fn length(list: Value) -> Fallible<usize> {
    let mut rest = list;
    for length in 0..SHORT_LIST {
        if !rest.is_pair() {
            return Pairs::resume(list, rest).finish().map(|()| length);
        }
        rest = rest.cdr();
    }
    long_length(Pairs::resume(list, rest))
}

#[inline(never)]
fn long_length(mut pairs: Pairs) -> Fallible<usize> {
    let length = SHORT_LIST + pairs.by_ref().count();
    pairs.finish().map(|()| length)
}

/// The elements of a list that is known not to be circular.
#[inline]
pub fn elements(mut list: Value) -> impl Iterator<Item = Value> {
    std::iter::from_fn(move || {
        let element = list.is_pair().then(|| list.car())?;
        list = list.cdr();
        Some(element)
    })
}

/// The elements of a proper list.
pub fn to_vec(list: Value) -> Fallible<Vec<Value>> {
    length(list).map(|_| elements(list).collect())
}
