//! Folding: constants, results that known bits and ranges decide, and algebraic identities.
//!
//! Constants go to the right and sums of constants are reassociated, so that equal values tend to be spelled
//! alike. That is what lets common subexpressions and load forwarding see through an interpreter's index arithmetic.

use super::Optimiser;
use crate::facts::Facts;
use crate::ir::Binary::*;
use crate::ir::*;

fn typed(ty: Type, bits: u64) -> Constant {
    if ty == Type::Float { Constant::Float(bits) } else { Constant::Word(bits) }
}

impl Optimiser {
    fn as_bits(&self, value: Ref) -> Option<u64> {
        match self.as_constant(value) {
            Some(Constant::Word(bits) | Constant::Float(bits)) if self.passes.fold => Some(bits),
            _ => None,
        }
    }

    pub(super) fn unary(&mut self, op: Unary, a: Ref) -> Ref {
        match self.as_bits(a) {
            Some(bits) => self.constant(typed(op.result_type(), op.apply(bits))),
            None => self.expression(Inst::Unary(op, a), Facts::ANY),
        }
    }

    pub(super) fn ordered(&self, op: Binary, a: Ref, b: Ref) -> (Ref, Ref) {
        let rank = |value: Ref| (self.as_word(value).is_some(), self.as_constant(value).is_some(), value);
        if op.is_commutative() && rank(b) < rank(a) { (b, a) } else { (a, b) }
    }

    pub(super) fn binary(&mut self, op: Binary, a: Ref, b: Ref) -> Ref {
        let (a, b) = self.ordered(op, self.resolve(a), self.resolve(b));
        let facts = Facts::of_binary(op, self.facts(a), self.facts(b));
        let folded = if self.passes.fold { self.fold(op, a, b, facts) } else { None };
        folded.unwrap_or_else(|| self.expression(Inst::Binary(op, a, b), facts))
    }

    pub(super) fn with_word(&mut self, op: Binary, a: Ref, word: u64) -> Ref {
        let b = self.word(word);
        self.binary(op, a, b)
    }

    fn fold(&mut self, op: Binary, a: Ref, b: Ref, facts: Facts) -> Option<Ref> {
        if let (Some(a), Some(b)) = (self.as_bits(a), self.as_bits(b)) {
            return Some(self.constant(typed(op.result_type(), op.apply(a, b))));
        }
        let decided = match op {
            Eq if a == b => Some(1),
            Less | Below | Sub | Xor if a == b => Some(0),
            Eq if self.is_virtual(a) || self.is_virtual(b) || self.are_distinct_objects(a, b) => Some(0),
            _ => facts.constant(),
        };
        match (decided, self.as_word(b)) {
            (Some(word), _) => Some(self.word(word)),
            (None, Some(word)) => self.fold_with_word(op, a, word),
            (None, None) => None,
        }
    }

    /// `value` as an operation with a constant on the right. A checked operation that passed is a plain one.
    pub fn operation(&self, value: Ref) -> Option<(Binary, Ref, u64)> {
        let (Inst::Binary(op, a, b) | Inst::Checked(op, a, b, _)) = *self.inst(value) else { return None };
        Some((op, self.resolve(a), self.as_word(b)?))
    }

    fn fold_with_word(&mut self, op: Binary, a: Ref, word: u64) -> Option<Ref> {
        let facts = self.facts(a);
        let is_power = word.is_power_of_two() && word as i64 > 0;
        Some(match (op, self.operation(a)) {
            (Add | Sub | Or | Xor | Shl | Shr | Sar, _) if word == 0 => a,
            (Mul | Div, _) if word == 1 => a,
            (And, _) if facts.has_bits(!word, 0) == Some(true) => a,
            (Sub, _) => self.with_word(Add, a, word.wrapping_neg()),
            (Div, _) if is_power && facts.min >= 0 => self.with_word(Sar, a, word.trailing_zeros().into()),
            (Rem, _) if is_power && facts.min >= 0 => self.with_word(And, a, word - 1),
            (Div | Rem, _) if word as i64 > 1 => self.divide_by_constant(op, a, word),
            (Add | And | Or | Xor, Some((inner, x, first))) if inner == op => {
                self.with_word(op, x, op.apply(first, word))
            }
            (And, Some((Add, x, step))) => return self.fold_masked_sum(x, step, word),
            (Shl, Some((Sar | Shr, x, count))) if count == word => self.with_word(And, x, Shl.apply(!0, word)),
            (Sar | Shr, Some((Shl, x, count))) if count == word && self.survives_shift(op, x, word) => x,
            (Sar, Some((Add, x, step))) if Shl.apply(Sar.apply(step, word), word) == step && self.is_exact_sum(a) => {
                let shifted = self.with_word(Sar, x, word);
                self.with_word(Add, shifted, Sar.apply(step, word))
            }
            (Shr, Some((Or, x, low))) if Shr.apply(low, word) == 0 => self.with_word(Shr, x, word),
            (Eq, Some((Or, x, low))) if self.facts(x).has_bits(low, 0) == Some(true) && word & low == low => {
                self.with_word(Eq, x, word & !low)
            }
            (Eq, Some((Shl, x, count)))
                if self.survives_shift(Sar, x, count) && word.trailing_zeros() >= count as u32 =>
            {
                self.with_word(Eq, x, Sar.apply(word, count))
            }
            (Eq, _) => return self.fold_choice(a, word),
            _ => return None,
        })
    }

    /// `(x + step) & mask`, as in a counter that wraps around. It is done beneath a shift, which the next use is likely to
    /// undo, and needs no mask of the step before.
    fn fold_masked_sum(&mut self, x: Ref, step: u64, mask: u64) -> Option<Ref> {
        match self.operation(x)? {
            (Shl, y, count) if count < 64 && u64::from(step.trailing_zeros()) >= count && mask as i64 > 0 => {
                let sum = self.with_word(Add, y, Sar.apply(step, count));
                let masked = self.with_word(And, sum, mask >> count);
                Some(self.with_word(Shl, masked, count))
            }
            (And, y, earlier) if earlier == mask && mask.wrapping_add(1).is_power_of_two() => {
                let sum = self.with_word(Add, y, step);
                Some(self.with_word(And, sum, mask))
            }
            _ => None,
        }
    }

    /// Whether `sum` is an addition that did not wrap around.
    pub(super) fn is_exact_sum(&self, sum: Ref) -> bool {
        match *self.inst(sum) {
            Inst::Binary(Add, a, b) => !Facts::may_overflow(Add, self.facts(a), self.facts(b)),
            ref other => matches!(other, Inst::Checked(Add, ..)),
        }
    }

    /// Whether shifting left and then `back` gives `value` again.
    fn survives_shift(&self, back: Binary, value: Ref, count: u64) -> bool {
        let Facts { min, max, .. } = self.facts(value);
        (back == Sar || min >= 0)
            && [min as u64, max as u64].iter().all(|&x| back.apply(Shl.apply(x, count), count) == x)
    }

    /// Comparing a choice between two constants with one of them gives back the condition.
    fn fold_choice(&mut self, choice: Ref, word: u64) -> Option<Ref> {
        let Inst::Select(condition, a, b) = *self.inst(choice) else { return None };
        Some(match (self.as_word(a)? == word, self.as_word(b)? == word) {
            (true, false) => self.resolve(condition),
            (false, true) => self.with_word(Xor, condition, 1),
            (both, _) => self.word(both.into()),
        })
    }

    /// `value`, or the arm that it has chosen if a guard or one of `lessons` has decided that since.
    pub(super) fn settled(&self, value: Ref, lessons: &[(Ref, Facts)]) -> Ref {
        let value = self.resolve(value);
        let Inst::Select(condition, a, b) = *self.inst(value) else { return value };
        let learnt = || lessons.iter().find(|(other, _)| *other == self.resolve(condition))?.1.constant();
        self.as_bits(condition).or_else(learnt).map_or(value, |outcome| self.resolve(if outcome == 0 { b } else { a }))
    }

    pub(super) fn select(&mut self, condition: Ref, a: Ref, b: Ref) -> Ref {
        match (self.as_bits(condition), self.operation(condition)) {
            (Some(0), _) => b,
            (Some(_), _) => a,
            (None, Some((Xor, negated, 1))) => self.select(negated, b, a),
            _ => self.expression(Inst::Select(condition, a, b), self.facts(a).or(self.facts(b))),
        }
    }

    pub(super) fn checked(&mut self, op: Binary, a: Ref, b: Ref, snapshot: ExitId) -> Ref {
        let (a, b) = self.ordered(op, a, b);
        if self.passes.fold {
            if !Facts::may_overflow(op, self.facts(a), self.facts(b)) {
                let result = self.binary(op, a, b);
                self.refine(result, Facts::of_checked(op, self.facts(a), self.facts(b)));
                return result;
            }
            if let Some((a, word)) = self.simpler_sum(op, a, b) {
                let b = self.word(word);
                return self.checked(Add, a, b, snapshot);
            }
        }
        let key = Inst::Checked(op, a, b, ExitId(0));
        self.earlier(&key).unwrap_or_else(|| {
            let exit = self.exit(snapshot, &[]);
            let facts = Facts::of_checked(op, self.facts(a), self.facts(b));
            let result = self.emit(Inst::Checked(op, a, b, exit), facts);
            self.expressions.extend([(key, result), (Inst::Binary(op, a, b), result)]);
            result
        })
    }

    /// The same exact result as a sum of one value and one constant, if that is a change.
    fn simpler_sum(&self, op: Binary, a: Ref, b: Ref) -> Option<(Ref, u64)> {
        match (op, self.inst(a)) {
            (Sub, _) => Some((a, Sub.apply_checked(0, self.as_word(b)?)?)),
            (Add, &Inst::Checked(Add, x, first, _)) => {
                Some((self.resolve(x), Add.apply_checked(self.as_word(first)?, self.as_word(b)?)?))
            }
            _ => None,
        }
    }
}
