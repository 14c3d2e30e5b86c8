//! What is known about a word: some of its bits, and a signed range.

use crate::ir::{Binary, Constant, TAG_MASK, Width};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Facts {
    /// Which bits are known.
    pub mask: u64,
    /// Their values. The other bits are zero.
    pub bits: u64,
    pub min: i64,
    pub max: i64,
}

fn low_mask(count: u32) -> u64 {
    1u64.checked_shl(count).unwrap_or(0).wrapping_sub(1)
}

impl Facts {
    pub const ANY: Facts = Facts { mask: 0, bits: 0, min: i64::MIN, max: i64::MAX };

    pub fn exactly(word: u64) -> Facts {
        Facts { mask: !0, bits: word, min: word as i64, max: word as i64 }
    }

    pub fn with_bits(mask: u64, bits: u64) -> Facts {
        Facts { mask, bits: bits & mask, ..Facts::ANY }.tightened()
    }

    pub fn between(min: i64, max: i64) -> Facts {
        Facts { min, max, ..Facts::ANY }.tightened()
    }

    pub fn of_pointer(tag: u8) -> Facts {
        Facts::with_bits(TAG_MASK, tag.into())
    }

    pub fn of_constant(constant: Constant) -> Facts {
        match constant {
            Constant::Word(word) => Facts::exactly(word),
            Constant::Float(_) => Facts::ANY,
            Constant::Object { tag, .. } => Facts::of_pointer(tag),
        }
    }

    pub fn of_load(width: Width) -> Facts {
        match width {
            Width::U8 => Facts::between(0, u8::MAX.into()),
            Width::U16 => Facts::between(0, u16::MAX.into()),
            Width::U32 => Facts::between(0, u32::MAX.into()),
            Width::Word | Width::Float => Facts::ANY,
        }
    }

    pub fn constant(self) -> Option<u64> {
        (self.mask == !0).then_some(self.bits)
    }

    /// Whether the bits under `mask` equal `bits`, if that is known.
    pub fn has_bits(self, mask: u64, bits: u64) -> Option<bool> {
        if (self.bits ^ bits) & self.mask & mask != 0 {
            Some(false)
        } else {
            (self.mask & mask == mask).then_some(true)
        }
    }

    /// Both hold.
    pub fn and(self, other: Facts) -> Facts {
        let min = self.min.max(other.min);
        let max = self.max.min(other.max);
        Facts { mask: self.mask | other.mask, bits: self.bits | other.bits, min, max }.tightened()
    }

    /// One or the other holds.
    pub fn or(self, other: Facts) -> Facts {
        let mask = self.mask & other.mask & !(self.bits ^ other.bits);
        Facts { mask, bits: self.bits & mask, min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    /// Lets bits and range improve each other.
    fn tightened(mut self) -> Facts {
        if self.mask >> 63 == 1 {
            self.min = self.min.max(self.bits as i64);
            self.max = self.max.min((self.bits | !self.mask) as i64);
        }
        let low = low_mask(self.mask.trailing_ones().min(62));
        self.min = self.min.saturating_add((self.bits.wrapping_sub(self.min as u64) & low) as i64);
        self.max = self.max.saturating_sub(((self.max as u64).wrapping_sub(self.bits) & low) as i64);
        let shared = !low_mask(64 - (self.min ^ self.max).leading_zeros());
        self.bits |= self.min as u64 & shared & !self.mask;
        self.mask |= shared;
        self
    }

    fn zeros(self) -> u64 {
        self.mask & !self.bits
    }

    /// The exact bounds of `Add`, `Sub` or `Mul`.
    fn bounds(op: Binary, a: Facts, b: Facts) -> (i128, i128) {
        let [a_min, a_max, b_min, b_max] = [a.min, a.max, b.min, b.max].map(i128::from);
        match op {
            Binary::Add => (a_min + b_min, a_max + b_max),
            Binary::Sub => (a_min - b_max, a_max - b_min),
            _ => {
                let corners = [a_min * b_min, a_min * b_max, a_max * b_min, a_max * b_max];
                corners.iter().fold((i128::MAX, i128::MIN), |(min, max), &corner| (min.min(corner), max.max(corner)))
            }
        }
    }

    pub fn may_overflow(op: Binary, a: Facts, b: Facts) -> bool {
        let (min, max) = Facts::bounds(op, a, b);
        min < i64::MIN.into() || max > i64::MAX.into()
    }

    /// The result of `Add`, `Sub` or `Mul`, given that it did not overflow.
    pub fn of_checked(op: Binary, a: Facts, b: Facts) -> Facts {
        let (min, max) = Facts::bounds(op, a, b);
        let clamp = |bound: i128| bound.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
        Facts::between(clamp(min), clamp(max)).and(Facts::low_bits(op, a, b))
    }

    fn low_bits(op: Binary, a: Facts, b: Facts) -> Facts {
        let zeros = if op == Binary::Mul { a.zeros().trailing_ones() + b.zeros().trailing_ones() } else { 0 };
        let known = (a.mask & b.mask).trailing_ones();
        Facts::with_bits(low_mask(known.max(zeros)), op.apply(a.bits, b.bits))
    }

    pub fn of_binary(op: Binary, a: Facts, b: Facts) -> Facts {
        let truth = |is_true: bool, is_false: bool| Facts::between(is_true.into(), (is_true || !is_false).into());
        let natural = a.min >= 0 && b.min >= 0;
        match op {
            Binary::Add | Binary::Sub | Binary::Mul if Facts::may_overflow(op, a, b) => Facts::low_bits(op, a, b),
            Binary::Add | Binary::Sub | Binary::Mul => Facts::of_checked(op, a, b),
            Binary::Div if b.min > 0 => Facts::between((a.min / b.min).min(0), (a.max / b.min).max(0)),
            Binary::Rem => {
                let bound = (b.min.unsigned_abs().max(b.max.unsigned_abs()).max(1) - 1) as i64;
                let zeros = low_mask((a.zeros() & b.zeros()).trailing_ones());
                Facts::between(a.min.clamp(-bound, 0), a.max.clamp(0, bound)).and(Facts::with_bits(zeros, 0))
            }
            Binary::And => Facts::with_bits(a.zeros() | b.zeros() | (a.bits & b.bits), a.bits & b.bits),
            Binary::Or => Facts::with_bits(a.bits | b.bits | (a.mask & b.mask), a.bits | b.bits),
            Binary::Xor => Facts::with_bits(a.mask & b.mask, a.bits ^ b.bits),
            Binary::Shl | Binary::Shr | Binary::Sar => {
                b.constant().map_or(Facts::ANY, |count| a.shifted(op, count as u32 % 64))
            }
            Binary::Eq => truth(false, a.has_bits(b.mask, b.bits) == Some(false) || a.max < b.min || b.max < a.min),
            Binary::Less => truth(a.max < b.min, a.min >= b.max),
            Binary::Below => truth(natural && a.max < b.min, natural && a.min >= b.max),
            _ if op.is_comparison() => truth(false, false),
            _ => Facts::ANY,
        }
    }

    fn shifted(self, op: Binary, count: u32) -> Facts {
        let shift = |word: u64| op.apply(word, count.into());
        let mask = if op == Binary::Sar { shift(self.mask) } else { !shift(!self.mask) };
        let keeps_order = match op {
            Binary::Shl => [self.min, self.max].iter().all(|&bound| bound << count >> count == bound),
            Binary::Shr => self.min >= 0,
            _ => true,
        };
        let bits = Facts::with_bits(mask, shift(self.bits));
        let range = || Facts::between(shift(self.min as u64) as i64, shift(self.max as u64) as i64);
        if keeps_order { bits.and(range()) } else { bits }
    }

    /// What the outcome of comparing `a` with `b` adds to the facts of each.
    pub fn after_comparison(op: Binary, outcome: bool, a: Facts, b: Facts) -> (Facts, Facts) {
        let at_least = |min| Facts::between(min, i64::MAX);
        let at_most = |max| Facts::between(i64::MIN, max);
        match (op, outcome) {
            (Binary::Eq, true) => (b, a),
            (Binary::Eq, false) => (a.without(b), b.without(a)),
            (Binary::Less, true) => (at_most(b.max.saturating_sub(1)), at_least(a.min.saturating_add(1))),
            (Binary::Less, false) => (at_least(b.min), at_most(a.max)),
            (Binary::Below, true) if b.min >= 0 => {
                (Facts::between(0, b.max - 1), at_least(a.min.clamp(0, i64::MAX - 1) + 1))
            }
            _ => (Facts::ANY, Facts::ANY),
        }
    }

    /// Given that the word differs from `other`.
    fn without(self, other: Facts) -> Facts {
        match other.constant().map(|word| word as i64) {
            Some(word) if word == self.min => Facts::between(word.saturating_add(1), self.max),
            Some(word) if word == self.max => Facts::between(self.min, word.saturating_sub(1)),
            _ => Facts::ANY,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;

    fn admits(facts: Facts, word: u64) -> bool {
        word & facts.mask == facts.bits && (facts.min..=facts.max).contains(&(word as i64))
    }

    fn word(random: &mut Random) -> u64 {
        let near = [0, i64::MAX as u64, 1 << 32, random.word()][random.below(4) as usize];
        near.wrapping_add(random.below(33)).wrapping_sub(16) << (3 * random.below(2))
    }

    /// A word, and some true facts about it.
    fn sample(random: &mut Random) -> (u64, Facts) {
        let (word, other) = (word(random), word(random));
        let mask = [0, 7, 0xff, !0, random.word()][random.below(5) as usize];
        let range = [Facts::ANY, Facts::exactly(word).or(Facts::exactly(other))][random.below(2) as usize];
        (word, range.and(Facts::with_bits(mask, word)))
    }

    #[test]
    fn derived_facts_admit_the_real_result() {
        let mut random = Random::new(1);
        for _ in 0..30_000 {
            let ((a, a_facts), (b, b_facts)) = (sample(&mut random), sample(&mut random));
            assert!(admits(a_facts, a));
            for &op in Binary::ALL {
                let result = op.apply(a, b);
                assert!(admits(Facts::of_binary(op, a_facts, b_facts), result), "{op:?} {a_facts:?} {b_facts:?}");
                let (a_after, b_after) = Facts::after_comparison(op, result == 1, a_facts, b_facts);
                assert!(admits(a_facts.and(a_after), a) && admits(b_facts.and(b_after), b), "{op:?} {a} {b}");
            }
            for op in [Binary::Add, Binary::Sub, Binary::Mul] {
                match op.apply_checked(a, b) {
                    Some(result) => assert!(admits(Facts::of_checked(op, a_facts, b_facts), result)),
                    None => assert!(Facts::may_overflow(op, a_facts, b_facts)),
                }
            }
        }
    }
}
