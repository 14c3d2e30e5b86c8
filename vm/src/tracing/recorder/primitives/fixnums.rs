//! Arithmetic on fixnums. Their tag is zero, so most operations work on the tagged word.

use super::exactly;
use super::numbers::{Arithmetic, Relation};
use crate::tracing::recorder::Recorder;
use crate::tracing::recorder::values::Traced;
use tracejit_runtime::Value;
use tracejit_runtime::layout::{TAG_BITS, TAG_MASK};
use tracejit_runtime::primitives::Bitwise;
use tracejit_tracer::facts::Facts;
use tracejit_tracer::ir::Binary::*;
use tracejit_tracer::ir::{Binary, Inst, Ref};

const SHIFT: u64 = TAG_BITS as u64;
const ONE: u64 = Value::fixnum(1).bits();

#[derive(Clone, Copy)]
pub(super) enum Division {
    Quotient,
    Remainder,
    FloorQuotient,
    FloorRemainder,
    /// The quotient, where there is no remainder.
    Exact,
}

/// The arguments, if they are two fixnums and the result is one now.
pub(super) fn two_fixnums(arguments: &[Traced], now: Value) -> Option<[Traced; 2]> {
    exactly(arguments).filter(|[a, b]| a.now.is_fixnum() && b.now.is_fixnum() && now.is_fixnum())
}

impl Recorder<'_, '_> {
    pub(super) fn bitwise_rule(&mut self, id: Bitwise, arguments: &[Traced], now: Value) -> Option<Ref> {
        let op = match id {
            Bitwise::And => And,
            Bitwise::Or => Or,
            Bitwise::Xor => Xor,
            Bitwise::Not => return self.check_fixnum(arguments[0]).map(|n| self.out.with_word(Xor, n, !TAG_MASK)),
            Bitwise::Shift => return self.shift(two_fixnums(arguments, now)?),
        };
        let [m, n] = self.check_fixnums(two_fixnums(arguments, now)?)?;
        Some(self.out.binary(op, m, n))
    }

    pub(super) fn check_fixnums(&mut self, [a, b]: [Traced; 2]) -> Option<[Ref; 2]> {
        Some([self.check_fixnum(a)?, self.check_fixnum(b)?])
    }

    fn checked(&mut self, op: Binary, a: Ref, b: Ref) -> Ref {
        let exit = self.rare_exit();
        self.out.emit(Inst::Checked(op, a, b, exit))
    }

    pub(super) fn untag(&mut self, fixnum: Ref) -> Ref {
        self.out.with_word(Sar, fixnum, SHIFT)
    }

    pub(super) fn tag(&mut self, integer: Ref) -> Ref {
        self.out.with_word(Shl, integer, SHIFT)
    }

    /// Compares two words.
    pub(super) fn order(&mut self, relation: Relation, a: Ref, b: Ref) -> Ref {
        let (op, left, right, is_negated) = match relation {
            Relation::Equal => (Eq, a, b, false),
            Relation::Less => (Less, a, b, false),
            Relation::Greater => (Less, b, a, false),
            Relation::AtMost => (Less, b, a, true),
            Relation::AtLeast => (Less, a, b, true),
        };
        let outcome = self.out.binary(op, left, right);
        if is_negated { self.not(outcome) } else { outcome }
    }

    pub(super) fn on_fixnums(&mut self, op: Arithmetic, operands: [Traced; 2]) -> Option<Ref> {
        let [m, n] = self.check_fixnums(operands)?;
        Some(match op {
            Arithmetic::Add => self.checked(Add, m, n),
            Arithmetic::Subtract => self.checked(Sub, m, n),
            Arithmetic::Multiply => {
                let (tagged, other) = if self.is_constant(m) { (n, m) } else { (m, n) };
                let factor = self.untag(other);
                self.checked(Mul, tagged, factor)
            }
        })
    }

    pub(super) fn extreme_fixnum(&mut self, is_min: bool, operands: [Traced; 2]) -> Option<Ref> {
        let [m, n] = self.check_fixnums(operands)?;
        let is_less = self.out.binary(Less, m, n);
        Some(if is_min { self.select(is_less, m, n) } else { self.select(is_less, n, m) })
    }

    pub(super) fn has_parity(&mut self, a: Traced, is_odd: bool) -> Option<Ref> {
        let n = self.check_fixnum(a)?;
        let is_even = self.out.has_bits(n, ONE, 0);
        let condition = if is_odd { self.not(is_even) } else { is_even };
        Some(self.boolean(condition))
    }

    pub(super) fn fixnum_magnitude(&mut self, a: Traced) -> Option<Ref> {
        Value::try_fixnum(-a.now.as_fixnum()?)?;
        let n = self.check_fixnum(a)?;
        let zero = self.out.word(0);
        let negated = self.checked(Sub, zero, n);
        let is_negative = self.out.binary(Less, n, zero);
        Some(self.select(is_negative, negated, n))
    }

    /// Only by a positive divisor, which cannot overflow.
    pub(super) fn divide(&mut self, division: Division, [a, b]: [Traced; 2]) -> Option<Ref> {
        let divisor = b.now.as_fixnum().filter(|&divisor| divisor > 0)?;
        let m = self.check_fixnum(a)?;
        let n = self.check_fixnum(b)?;
        let zero = self.out.word(0);
        let is_positive = self.out.binary(Less, zero, n);
        self.check(is_positive, true);
        // Most dividends are never negative, and a reciprocal then needs no correction.
        if self.is_constant(n) && divisor.count_ones() > 1 && a.now.as_fixnum()? >= 0 && !self.out.is_difference(m) {
            let is_negative = self.out.binary(Less, m, zero);
            self.check(is_negative, false);
        }
        let is_floored = matches!(division, Division::FloorRemainder | Division::FloorQuotient);
        let remainder = if is_floored && self.is_constant(n) && divisor.count_ones() == 1 {
            self.out.with_word(And, m, b.now.bits() - 1)
        } else {
            self.out.binary(Rem, m, n)
        };
        let is_negative = self.out.binary(Less, remainder, zero);
        let remainder = if is_floored {
            let raised = self.out.binary(Add, remainder, n);
            let floored = self.select(is_negative, raised, remainder);
            self.out.assume(floored, Facts::between(0, self.out.facts(n).max - 1));
            floored
        } else {
            remainder
        };
        let dividend = match division {
            Division::Quotient => m,
            Division::FloorQuotient => {
                Value::try_fixnum(a.now.as_fixnum()? - divisor).map(|_| self.checked(Sub, m, remainder))?
            }
            Division::Exact => {
                let is_exact = self.out.binary(Eq, remainder, zero);
                self.check(is_exact, true);
                m
            }
            Division::Remainder | Division::FloorRemainder => return Some(remainder),
        };
        let quotient = self.out.binary(Div, dividend, n);
        Some(self.tag(quotient))
    }

    fn shift(&mut self, [a, b]: [Traced; 2]) -> Option<Ref> {
        const MAX_COUNT: u64 = 60;
        let now = b.now.as_fixnum().filter(|count| count.unsigned_abs() < MAX_COUNT)?;
        let m = self.check_fixnum(a)?;
        let zero = self.out.word(0);
        let count = self.check_fixnum(b).map(|count| self.untag(count))?;
        let count = if now < 0 { self.out.binary(Sub, zero, count) } else { count };
        let is_small = self.out.with_word(Below, count, MAX_COUNT);
        self.check(is_small, true);
        if now < 0 {
            let shifted = self.out.binary(Sar, m, count);
            return Some(self.out.with_word(And, shifted, !TAG_MASK));
        }
        let one = self.out.word(1);
        let factor = self.out.binary(Shl, one, count);
        Some(self.checked(Mul, m, factor))
    }
}
