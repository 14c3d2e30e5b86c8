//! Signed division by a constant, as a multiplication by its reciprocal.
//!
//! With `m = ceil(2^p / d)` and `e = m * d - 2^p`, the product `x * m / 2^p` exceeds `x / d` by `x * e / (d * 2^p)`. That
//! leaves the floor alone while `|x| * e < 2^p`. For a negative `x` the floor is one below the truncated quotient.

use super::Optimiser;
use crate::facts::Facts;
use crate::ir::Binary::*;
use crate::ir::{Binary, Ref};

/// The multiplier and the shift of the upper word, for dividends up to a magnitude. `divisor` is no power of two.
fn reciprocal(divisor: u64, magnitude: u64) -> (u64, u32) {
    let divisor = u128::from(divisor);
    let with_shift = |shift: u32| {
        let power = 1u128 << (64 + shift);
        let multiplier = power.div_ceil(divisor);
        ((multiplier * divisor - power) * u128::from(magnitude) < power).then_some((multiplier as u64, shift))
    };
    (0..=divisor.ilog2()).find_map(with_shift).expect("the error is below the divisor, and the magnitude at most 2^63")
}

impl Optimiser {
    /// `op` is `Div` or `Rem`, and `divisor` is more than 1 as a signed word.
    pub(super) fn divide_by_constant(&mut self, op: Binary, dividend: Ref, divisor: u64) -> Ref {
        let facts = self.facts(dividend);
        let mut result = self.quotient(dividend, divisor);
        self.refine(result, Facts::of_binary(Div, facts, Facts::exactly(divisor)));
        if op == Rem {
            let multiple = self.with_word(Mul, result, divisor);
            result = self.binary(Sub, dividend, multiple);
            self.refine(result, Facts::of_binary(Rem, facts, Facts::exactly(divisor)));
        }
        self.resolve(result)
    }

    fn quotient(&mut self, dividend: Ref, divisor: u64) -> Ref {
        let Facts { min, max, .. } = self.facts(dividend);
        let sign = self.with_word(Sar, dividend, 63);
        if divisor.is_power_of_two() {
            let bias = self.with_word(And, sign, divisor - 1);
            let biased = self.binary(Add, dividend, bias);
            return self.with_word(Sar, biased, divisor.ilog2().into());
        }
        let (multiplier, shift) = reciprocal(divisor, min.unsigned_abs().max(max.unsigned_abs()));
        let mut high = self.with_word(if min >= 0 { MulHighUnsigned } else { MulHigh }, dividend, multiplier);
        if min < 0 && (multiplier as i64) < 0 {
            high = self.binary(Add, high, dividend);
        }
        let floor = self.with_word(Sar, high, shift.into());
        self.binary(Sub, floor, sign)
    }
}

#[test]
fn the_reciprocal_gives_every_quotient() {
    let mut random = crate::Random::new(1);
    for _ in 0..200_000 {
        let divisor = (random.word() >> (1 + random.below(62))).max(3);
        let magnitude = [1 << 63, random.word() >> (1 + random.below(63))][random.below(2) as usize];
        if !divisor.is_power_of_two() {
            let (multiplier, shift) = reciprocal(divisor, magnitude);
            let multiple = magnitude / divisor * divisor;
            for x in [magnitude, multiple, multiple.saturating_sub(1)]
                .into_iter()
                .flat_map(|x| [i128::from(x), -i128::from(x)])
            {
                assert_eq!(((x * i128::from(multiplier)) >> (64 + shift)) + i128::from(x < 0), x / i128::from(divisor));
            }
        }
    }
}
