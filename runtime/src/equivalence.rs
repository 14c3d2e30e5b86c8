//! `eqv?` and `equal?`.
//!
//! `equal?` uses Adams and Dybvig's interleaving. It mostly compares as if the data were trees, and now and then
//! spends a spell recording the objects that it takes to be equal in a union-find structure. A spell lasts as long as
//! it keeps meeting recorded objects. Each spell merges classes, of which there are finitely many, so cycles and
//! sharing cost time linear in the size of the data, while a tree pays for the table on few of its nodes.

use crate::Value;
use crate::layout::{Kind, OBJECT_TAG, PAIR_TAG, STRING_TAG, VECTOR_TAG};
use crate::limits::{COMPARED_BLOCK, PENDING_COMPARISONS, RECORDED_STEPS, UNRECORDED_STEPS};
use crate::numeric_vectors::{self, Element, Scalar};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

#[inline]
pub fn eqv(a: Value, b: Value) -> bool {
    a.is_eq(b) || (a.tag() == OBJECT_TAG && b.tag() == OBJECT_TAG && same_number(a, b))
}

fn same_number(a: Value, b: Value) -> bool {
    a.header() == b.header()
        && match a.kind() {
            Some(Kind::Bignum) => a.words() == b.words(),
            Some(Kind::Ratio | Kind::Complex) => eqv(a.field(0), b.field(0)) && eqv(a.field(1), b.field(1)),
            _ => false,
        }
}

#[inline]
pub fn equal(a: Value, b: Value) -> bool {
    match a.tag() {
        _ if a == b => true,
        tag if tag != b.tag() => false,
        PAIR_TAG | VECTOR_TAG => Comparison::new().run(a, b),
        _ => equal_atoms(a, b),
    }
}

/// For two values of one tag that are neither pairs nor vectors.
#[inline]
fn equal_atoms(a: Value, b: Value) -> bool {
    match a.tag() {
        STRING_TAG => a.header() == b.header() && a.chars().first() == b.chars().first() && a.chars() == b.chars(),
        OBJECT_TAG if a.is(Kind::Bytevector) => b.is(Kind::Bytevector) && a.bytes() == b.bytes(),
        OBJECT_TAG if a.header() != b.header() => false,
        OBJECT_TAG if let Some((element, bytes)) = numeric_vectors::open(a) => {
            same_elements(element, bytes, b.field(0))
        }
        _ => eqv(a, b),
    }
}

#[inline(never)]
fn same_elements(element: Element, a: Value, b: Value) -> bool {
    element.scalars(a.bytes()).map(Scalar::key).eq(element.scalars(b.bytes()).map(Scalar::key))
}

struct Comparison {
    /// Values still to compare. A non-zero index marks two vectors that are equal before it.
    pending: SmallVec<[(Value, Value, usize); PENDING_COMPARISONS]>,
    /// Positive between spells, and counting down from zero within one.
    fuel: isize,
    /// Maps an object towards the representative of its class.
    parents: FxHashMap<Value, Value>,
}

impl Comparison {
    #[inline]
    fn new() -> Comparison {
        Comparison { pending: SmallVec::new(), fuel: UNRECORDED_STEPS, parents: FxHashMap::default() }
    }

    fn run(&mut self, a: Value, b: Value) -> bool {
        let mut next = Some((a, b, 0));
        while let Some((a, b, index)) = next {
            if !self.descend(a, b, index) {
                return false;
            }
            next = self.pending.pop();
        }
        true
    }

    /// Follows the first parts of `a` and `b` that are not identical, and leaves the later ones pending.
    #[inline(always)]
    fn descend(&mut self, mut a: Value, mut b: Value, mut index: usize) -> bool {
        while a != b {
            if a.is_pair() && b.is_pair() {
                if self.is_assumed(a, b, 1) {
                    return true;
                }
                let (cars, cdrs) = ((a.car(), b.car()), (a.cdr(), b.cdr()));
                if cars.0 != cars.1 && cdrs.0 != cdrs.1 {
                    self.pending.push((cdrs.0, cdrs.1, 0));
                }
                (a, b) = if cars.0 == cars.1 { cdrs } else { cars };
            } else if a.is(Kind::Vector) && b.is(Kind::Vector) {
                let (xs, ys) = (a.elements(), b.elements());
                if xs.len() != ys.len() || (index == 0 && self.is_assumed(a, b, 1 + xs.len() / 16)) {
                    return xs.len() == ys.len();
                }
                let Some(at) = first_difference(xs, ys, std::mem::take(&mut index)) else { return true };
                if at + 1 < xs.len() {
                    self.pending.push((a, b, at + 1));
                }
                a = xs[at];
                b = ys[at];
            } else {
                return a.tag() == b.tag() && equal_atoms(a, b);
            }
        }
        true
    }

    /// Whether `a` and `b` are known to be equal unless some other comparison fails.
    #[inline(always)]
    fn is_assumed(&mut self, a: Value, b: Value, cost: usize) -> bool {
        if self.fuel > 0 {
            self.fuel = (self.fuel - cost as isize).max(0);
            return false;
        }
        self.merge(a, b)
    }

    /// Joins the classes of `a` and `b`, and tells whether they were one already.
    #[inline(never)]
    fn merge(&mut self, a: Value, b: Value) -> bool {
        let (a, b) = (self.representative(a), self.representative(b));
        if a == b {
            self.fuel = 0;
            return true;
        }
        self.parents.insert(a, b);
        self.fuel = if self.fuel > -RECORDED_STEPS { self.fuel - 1 } else { UNRECORDED_STEPS };
        false
    }

    fn representative(&mut self, mut object: Value) -> Value {
        while let Some(&parent) = self.parents.get(&object) {
            let Some(&grandparent) = self.parents.get(&parent) else { return parent };
            self.parents.insert(object, grandparent);
            object = grandparent;
        }
        object
    }
}

/// The first index from `start` at which two slices of one length hold different words.
#[inline]
fn first_difference(xs: &[Value], ys: &[Value], mut start: usize) -> Option<usize> {
    while let (Some(x), Some(y)) =
        (xs[start..].first_chunk::<COMPARED_BLOCK>(), ys[start..].first_chunk::<COMPARED_BLOCK>())
        && x.iter().zip(y).fold(0, |bits, (x, y)| bits | (x.bits() ^ y.bits())) == 0
    {
        start += COMPARED_BLOCK;
    }
    (start..xs.len()).find(|&at| xs[at] != ys[at])
}
