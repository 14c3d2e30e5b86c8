//! The loops of a hash table. `(tracejit internal tables)` owns the table and describes the vector that these work on.
//!
//! Hashing and probing in one call keeps a loop of one or two rounds out of the traces that use tables.

use super::arguments::{count, vector};
use super::hashing::{equal_hash, eqv_hash, immediate_hash};
use crate::equivalence::{equal, eqv};
use crate::layout::Kind;
use crate::{Fallible, Runtime, Value};

const ENTRY_WORDS: usize = 3;
const SLOTS_PER_ENTRY: usize = 2;
const WORDS_PER_ENTRY: usize = ENTRY_WORDS + SLOTS_PER_ENTRY;
/// The number of `string=?`, after those of `eq?`, `eqv?` and `equal?`.
const STRINGS: i64 = 3;

crate::primitives! {
    enum Tables;

    External "%hash-epoch" (rt) as Epoch => Value::fixnum(rt.identities.epoch);
    // The position of the key's entry, or else the complement of its hash. `#f` leaves the search to the caller.
    Reads "%table-find" (rt, equivalence, epoch, entries, key) as Find => {
        let table = Table::of(entries)?;
        match equivalence.as_fixnum() {
            _ if epoch != Value::fixnum(rt.identities.epoch) => Value::FALSE,
            Some(0..STRINGS) if !key.is_pointer() => table.find(immediate_hash(key), |other| other == key),
            Some(equivalence) => table.find_object(rt, equivalence, key),
            None => Value::FALSE,
        }
    };
    // Enters a position in the index.
    Mutates "%table-link!" (rt, entries, at, hash) as Link => {
        if let Some(slot) = Table::of(entries)?.vacancy(hash.bits()) {
            rt.heap.set_field(entries, slot, at);
        }
        Value::UNSPECIFIED
    };
    // A vector for at least `capacity` entries, with the live ones among the first `end` words of `entries`.
    Reads "%table-compacted" (rt, entries, end, capacity) => {
        let (old, _) = Table::of(entries)?.entries.as_chunks::<ENTRY_WORDS>();
        let live = old.iter().take(count(end)? / ENTRY_WORDS).filter(|[.., hash]| hash.is_true());
        let capacity = count(capacity)?.checked_next_power_of_two().unwrap_or(usize::MAX);
        super::vectors::build(rt, capacity.saturating_mul(WORDS_PER_ENTRY), |words| fill(words, live))?
    };
}

/// The elements of the vector `entries` that a search for `hash` looks at in turn: those of its index.
pub fn probed_elements(entries: Value, hash: Value) -> impl Iterator<Item = usize> {
    let start = entries.length() / WORDS_PER_ENTRY * ENTRY_WORDS;
    probes(entries.length() - start, hash.bits()).map(move |slot| start + slot)
}

struct Table<'heap> {
    entries: &'heap [Value],
    index: &'heap [Value],
}

fn fill<'a>(words: &mut [Value], live: impl Iterator<Item = &'a [Value; ENTRY_WORDS]>) {
    words.fill(Value::FALSE);
    let (entries, index) = words.split_at_mut(words.len() / WORDS_PER_ENTRY * ENTRY_WORDS);
    for (number, (to, entry)) in entries.as_chunks_mut().0.iter_mut().zip(live).enumerate() {
        *to = *entry;
        if let Some(slot) = probes(index.len(), entry[2].bits()).find(|&slot| !index[slot].is_true()) {
            index[slot] = Value::fixnum((number * ENTRY_WORDS) as i64);
        }
    }
}

/// The slots of an index of `length`, in the order in which a hash tries them. That is given as a fixnum's bits.
#[inline(always)]
fn probes(length: usize, hash: u64) -> impl Iterator<Item = usize> {
    let first = (hash >> crate::layout::TAG_BITS) as usize;
    (0..length).map(move |step| (first + step) & (length - 1))
}

impl<'heap> Table<'heap> {
    #[inline(always)]
    fn of(words: Value) -> Fallible<Table<'heap>> {
        let words = vector(words)?;
        let (entries, index) = words.split_at(words.len() / WORDS_PER_ENTRY * ENTRY_WORDS);
        Ok(Table { entries, index })
    }

    #[inline(always)]
    fn entry(&self, position: Value) -> Option<&[Value; ENTRY_WORDS]> {
        self.entries.get(position.as_fixnum()? as usize..)?.first_chunk()
    }

    #[inline(always)]
    fn find(&self, hash: i64, is_key: impl Fn(Value) -> bool) -> Value {
        let wanted = Value::fixnum(hash);
        for position in probes(self.index.len(), wanted.bits()).map(|slot| self.index[slot]) {
            match self.entry(position) {
                Some(&[key, _, stored]) if stored == wanted && is_key(key) => return position,
                Some(_) => {}
                None => break,
            }
        }
        Value::fixnum(!hash)
    }

    #[inline(never)]
    fn find_object(&self, rt: &mut Runtime, equivalence: i64, key: Value) -> Value {
        match equivalence {
            0 => self.find(eqv_hash(rt, key), |other| key.is_eq(other)),
            1 => self.find(eqv_hash(rt, key), |other| eqv(key, other)),
            STRINGS if !key.is(Kind::String) => Value::FALSE,
            _ => self.find(equal_hash(rt, key), |other| equal(key, other)),
        }
    }

    /// Where in the vector a position with `hash` goes. It takes over the slot of a deleted entry if it passes one, so
    /// that a key which comes and goes leaves no long run.
    #[inline(always)]
    fn vacancy(&self, hash: u64) -> Option<usize> {
        let is_vacant = |&slot: &usize| self.entry(self.index[slot]).is_none_or(|[.., hash]| !hash.is_true());
        probes(self.index.len(), hash).find(is_vacant).map(|slot| self.entries.len() + slot)
    }
}
