//! Integers of one or two machine words, as hashes, random generators and bitboards use them.
//!
//! Such a value is a fixnum or a bignum at random, so it is taken apart and put together without a branch. Each result
//! is made in full, by instructions that are dropped if nothing uses them, and its words are noted beside it. The next
//! rule takes those. So a product that is masked at once is one multiplication, and only what is stored gets a box.

use super::exactly;
use super::fixnums::Division;
use super::numbers::{Arithmetic, Relation};
use crate::limits::{MAX_UNMASKED_BITS, WORD_LIKE_BITS};
use crate::tracing::recorder::Recorder;
use crate::tracing::recorder::values::Traced;
use tracejit_runtime::layout::{FIXNUM_MAX, FIXNUM_TAG, Kind, OBJECT_TAG, TAG_MASK, offset};
use tracejit_runtime::number::words::{self, Operation};
use tracejit_runtime::primitives::{Bitwise, Numbers};
use tracejit_runtime::{Runtime, Value};
use tracejit_tracer::facts::Facts;
use tracejit_tracer::ir::Binary::*;
use tracejit_tracer::ir::{Binary, CallKind, Class, Field, Inst, Ref};

/// What a trace knows of an exact integer.
#[derive(Clone, Copy)]
pub(in crate::tracing::recorder) struct Words {
    /// Its lowest 64 bits, in two's complement.
    low: Ref,
    /// The next 64 and an upper bound, if it is known to be a natural number with no others.
    high: Option<(Ref, u128)>,
    /// The most that its magnitude takes.
    bits: u32,
}

const ONE_LIMB: u64 = Kind::Bignum.header(2);
const WORD_MAX: u128 = u64::MAX as u128;

/// Is read in place of a bignum when there is a fixnum.
static STAND_IN: [u64; 3] = [ONE_LIMB, 0, 0];

extern "C" fn apply(rt: &mut Runtime, operation: Operation, a: Value, b: Value) -> Value {
    words::apply(&mut rt.heap, operation, a, b)
}

extern "C" fn remainder(high: u64, low: u64, divisor: u64) -> u64 {
    ((u128::from(high) << 64 | u128::from(low)) % u128::from(divisor)) as u64
}

extern "C" fn quotient(dividend: u64, divisor: u64) -> u64 {
    dividend / divisor
}

/// All ones up to the highest bit of `bound`.
fn filled(bound: u128) -> u128 {
    u128::MAX.checked_shr(bound.leading_zeros()).unwrap_or(0)
}

impl Words {
    pub(super) fn word(self) -> Option<Ref> {
        self.high.filter(|&(_, bound)| bound <= WORD_MAX).map(|_| self.low)
    }
}

impl Recorder<'_, '_> {
    /// Whether these rules are to be tried before those for fixnums. Once a procedure has met such a bignum, a large
    /// fixnum is taken for a word that happens to be small.
    pub(super) fn has_words(&mut self, arguments: &[Traced], now: Value) -> bool {
        let is_noted = |value: &Traced| self.words.contains_key(&value.ir);
        if !arguments
            .iter()
            .all(|value| is_noted(value) || value.now.is_fixnum() || words::natural(value.now).is_some())
        {
            return false;
        }
        let code = self.top().code;
        if now.is(Kind::Bignum) || arguments.iter().any(|value| is_noted(value) || !value.now.is_fixnum()) {
            self.known.profile.word_users.insert(code);
            return true;
        }
        self.known.profile.word_users.contains(&code) && arguments.iter().any(|&value| self.is_word_like(value))
    }

    fn is_word_like(&self, value: Traced) -> bool {
        let may_be_bignum = self.out.facts(value.ir).has_bits(TAG_MASK, FIXNUM_TAG) != Some(true);
        may_be_bignum && words::natural(value.now).is_some_and(|n| n >> WORD_LIKE_BITS != 0)
    }

    fn natural(&mut self, low: Ref, bound: u128) -> Words {
        let Facts { min, max, .. } = self.out.facts(low);
        let bound = if min >= 0 { bound.min(max as u128) } else { bound.min(WORD_MAX) };
        Words { low, high: Some((self.out.word(0), bound)), bits: 64 }
    }

    pub(super) fn words_of(&mut self, value: Traced) -> Option<Words> {
        if let Some(&words) = self.words.get(&value.ir) {
            return Some(words);
        }
        let natural = words::natural(value.now);
        if let Some(n) = natural.filter(|_| self.is_constant(value.ir)) {
            let [low, high] = [n as u64, (n >> 64) as u64].map(|word| self.out.word(word));
            return Some(Words { low, high: Some((high, n)), bits: 128 });
        }
        if value.now.is_fixnum() && !self.is_word_like(value) {
            let low = self.check_fixnum(value).map(|fixnum| self.untag(fixnum))?;
            if natural.is_none() {
                return Some(Words { low, high: None, bits: 64 });
            }
            let is_negative = self.out.with_word(Less, value.ir, 0);
            self.check(is_negative, false);
            self.out.assume(low, Facts::between(0, FIXNUM_MAX));
            return Some(self.natural(low, WORD_MAX));
        }
        natural.filter(|&n| n <= WORD_MAX)?;
        let low = self.unbox_word(value.ir);
        Some(self.natural(low, WORD_MAX))
    }

    /// Checks that `value` is a natural number of one word, and returns that.
    fn unbox_word(&mut self, value: Ref) -> Ref {
        let is_fixnum = self.out.has_bits(value, TAG_MASK, FIXNUM_TAG);
        let stand_in = self.out.word(&raw const STAND_IN as u64 + OBJECT_TAG);
        let object = self.select(is_fixnum, stand_in, value);
        let is_object = self.out.has_bits(object, TAG_MASK, OBJECT_TAG);
        self.check(is_object, true);
        let word = |index: usize| Inst::Load(Field::word(offset(OBJECT_TAG, index), Class::IMMUTABLE).of(object));
        for (index, expected) in [(0, ONE_LIMB), (1, 0)] {
            let found = self.out.emit(word(index));
            let is_expected = self.out.with_word(Eq, found, expected);
            self.check(is_expected, true);
        }
        // No address is negative.
        let is_negative = self.out.with_word(Less, value, 0);
        self.check(is_negative, false);
        let (small, limb) = (self.untag(value), self.out.emit(word(2)));
        self.select(is_fixnum, small, limb)
    }

    /// The operands' words. The guards up to the next store share an exit from before this instruction, or they would
    /// need its result.
    fn operand_words(&mut self, [a, b]: [Traced; 2]) -> Option<[Words; 2]> {
        self.rare_exit();
        let first = self.words_of(a)?;
        self.out.prolong_snapshot();
        Some([first, self.words_of(b)?])
    }

    /// The value with these words, which is the result of `operation`.
    fn result(&mut self, words: Words, operation: Operation, [a, b]: [Traced; 2]) -> Option<Ref> {
        if let Some(low) = words.word() {
            let bound = words.high.map_or(WORD_MAX, |(_, bound)| bound);
            return Some(self.box_word(low, bound));
        } else if words.bits > MAX_UNMASKED_BITS {
            return None;
        }
        let given = [self.runtime_address(), operation as u64];
        let value = self.call_function("integer", apply as *const (), CallKind::Pure, &given, &[a.ir, b.ir]);
        self.words.insert(value, words);
        self.out.prolong_snapshot();
        Some(value)
    }

    pub(super) fn box_word(&mut self, low: Ref, bound: u128) -> Ref {
        let words = self.natural(low, bound);
        let fixnum = self.tag(low);
        if words.high.is_some_and(|(_, bound)| bound <= FIXNUM_MAX as u128) {
            self.out.assume(fixnum, Facts::between(0, i64::MAX));
            return fixnum;
        }
        let fits = self.out.with_word(Below, low, FIXNUM_MAX as u64 + 1);
        let sign = self.out.word(0);
        let bignum = self.object(Kind::Bignum, &[sign, low]);
        let value = self.select(fits, fixnum, bignum);
        self.words.insert(value, words);
        self.out.prolong_snapshot();
        value
    }

    pub(super) fn word_number_rule(&mut self, id: Numbers, arguments: &[Traced]) -> Option<Ref> {
        let zero = self.constant(Value::fixnum(0));
        let operands = exactly(arguments).or_else(|| exactly(arguments).map(|[a]| [a, zero]))?;
        match (id, arguments.len()) {
            (Numbers::Add, 2) => self.word_arithmetic(Arithmetic::Add, operands),
            (Numbers::Subtract, 2) => self.word_arithmetic(Arithmetic::Subtract, operands),
            (Numbers::Subtract, 1) => self.word_arithmetic(Arithmetic::Subtract, [zero, operands[0]]),
            (Numbers::Multiply, 2) => self.word_arithmetic(Arithmetic::Multiply, operands),
            (Numbers::Square, 1) => self.word_arithmetic(Arithmetic::Multiply, [operands[0]; 2]),
            (Numbers::Quotient | Numbers::TruncateQuotient | Numbers::FloorQuotient, 2) => {
                self.divide_words(Division::Quotient, operands)
            }
            (Numbers::Remainder | Numbers::TruncateRemainder, 2) => self.divide_words(Division::Remainder, operands),
            (Numbers::Modulo | Numbers::FloorRemainder, 2) => self.divide_words(Division::FloorRemainder, operands),
            (Numbers::Equal, 2) | (Numbers::IsZero, 1) => self.compare_words(Relation::Equal, operands),
            (Numbers::Less, 2) | (Numbers::IsNegative, 1) => self.compare_words(Relation::Less, operands),
            (Numbers::Greater, 2) | (Numbers::IsPositive, 1) => self.compare_words(Relation::Greater, operands),
            (Numbers::AtMost, 2) => self.compare_words(Relation::AtMost, operands),
            (Numbers::AtLeast, 2) => self.compare_words(Relation::AtLeast, operands),
            (Numbers::IsOdd | Numbers::IsEven, 1) => {
                let [n, _] = self.operand_words(operands)?;
                let holds = self.out.has_bits(n.low, 1, (id == Numbers::IsOdd).into());
                Some(self.boolean(holds))
            }
            _ => None,
        }
    }

    pub(super) fn word_bitwise_rule(&mut self, id: Bitwise, arguments: &[Traced]) -> Option<Ref> {
        let (op, operation, operands) = match id {
            Bitwise::And => (And, Operation::And, exactly(arguments)?),
            Bitwise::Or => (Or, Operation::Or, exactly(arguments)?),
            Bitwise::Xor => (Xor, Operation::Xor, exactly(arguments)?),
            Bitwise::Not => (Xor, Operation::Xor, [arguments[0], self.constant(Value::fixnum(-1))]),
            Bitwise::Shift => return self.shift_words(exactly(arguments)?),
        };
        let [a, b] = self.operand_words(operands)?;
        let low = self.out.binary(op, a.low, b.low);
        let high = match (a.high, b.high) {
            (Some((x, m)), Some((y, n))) => {
                Some((self.out.binary(op, x, y), if op == And { m.min(n) } else { filled(m | n) }))
            }
            (Some(known @ (_, ..=WORD_MAX)), None) | (None, Some(known @ (_, ..=WORD_MAX))) if op == And => Some(known),
            _ => None,
        };
        self.result(Words { low, high, bits: 1 + a.bits.max(b.bits) }, operation, operands)
    }

    fn word_arithmetic(&mut self, op: Arithmetic, operands: [Traced; 2]) -> Option<Ref> {
        let [a, b] = self.operand_words(operands)?;
        let (binary, operation, bits) = match op {
            Arithmetic::Add => (Add, Operation::Add, 1 + a.bits.max(b.bits)),
            Arithmetic::Subtract => (Sub, Operation::Subtract, 1 + a.bits.max(b.bits)),
            Arithmetic::Multiply => (Mul, Operation::Multiply, a.bits + b.bits),
        };
        let low = self.out.binary(binary, a.low, b.low);
        let high = a.high.zip(b.high).and_then(|((x, m), (y, n))| match op {
            Arithmetic::Add => {
                let bound = m.checked_add(n)?;
                let (sum, carry) = (self.out.binary(Add, x, y), self.out.binary(Below, low, a.low));
                Some((self.out.binary(Add, sum, carry), bound))
            }
            Arithmetic::Multiply => Some((self.out.binary(MulHighUnsigned, a.word()?, b.word()?), m * n)),
            Arithmetic::Subtract => None,
        });
        self.result(Words { low, high, bits }, operation, operands)
    }

    fn compare_words(&mut self, relation: Relation, operands: [Traced; 2]) -> Option<Ref> {
        let [a, b] = self.operand_words(operands)?;
        // Flipping the top bits turns the order of natural numbers into that of signed ones.
        let [a, b] = [a.word()?, b.word()?].map(|word| self.out.with_word(Xor, word, 1 << 63));
        let holds = self.order(relation, a, b);
        Some(self.boolean(holds))
    }

    fn divide_words(&mut self, division: Division, operands: [Traced; 2]) -> Option<Ref> {
        let [a, b] = self.operand_words(operands)?;
        let is_quotient = matches!(division, Division::Quotient);
        let power = words::natural(operands[1].now).filter(|n| n.is_power_of_two() && n.ilog2() <= 64);
        if let Some(power) = power.filter(|_| self.is_constant(operands[1].ir)) {
            if is_quotient {
                let count = self.out.word(power.ilog2().into());
                return self.shift_right(a, count, Some(power.ilog2()));
            } else if a.high.is_some() || matches!(division, Division::FloorRemainder) {
                let low = self.out.with_word(And, a.low, (power - 1) as u64);
                return Some(self.box_word(low, power - 1));
            }
        }
        let ((high, dividend_bound), divisor, (_, divisor_bound)) = (a.high?, b.word()?, b.high?);
        let is_zero = self.out.with_word(Eq, divisor, 0);
        self.check(is_zero, false);
        let (result, bound) = if is_quotient {
            let args = [a.word()?, divisor];
            (self.call_function("quotient", quotient as *const (), CallKind::Pure, &[], &args), dividend_bound)
        } else {
            let args = [high, a.low, divisor];
            (self.call_function("remainder", remainder as *const (), CallKind::Pure, &[], &args), divisor_bound)
        };
        Some(self.box_word(result, bound))
    }

    fn shift_words(&mut self, operands: [Traced; 2]) -> Option<Ref> {
        let least = if self.is_constant(operands[1].ir) { -64 } else { -63 };
        let now = operands[1].now.as_fixnum().filter(|count| (least..64).contains(count))?;
        self.rare_exit();
        let count = self.check_fixnum(operands[1]).map(|count| self.untag(count))?;
        let a = self.words_of(operands[0])?;
        let zero = self.out.word(0);
        let count = if now < 0 { self.out.binary(Sub, zero, count) } else { count };
        let fixed = self.is_constant(operands[1].ir).then_some(now.unsigned_abs() as u32);
        if fixed.is_none() {
            let is_small = self.out.with_word(Below, count, 64);
            self.check(is_small, true);
        }
        if now < 0 {
            return self.shift_right(a, count, fixed);
        }
        let low = self.out.binary(Shl, a.low, count);
        let high = a
            .word()
            .zip(a.high)
            .map(|(word, (_, bound))| (self.spilled(Shr, word, count), bound << fixed.unwrap_or(63)));
        self.result(Words { low, high, bits: a.bits + 64 }, Operation::ShiftLeft, operands)
    }

    /// The bits that a shift of `word` by `count` pushes out, moved there by the opposite shift `op`.
    fn spilled(&mut self, op: Binary, word: Ref, count: Ref) -> Ref {
        let rest = self.out.with_word(Xor, count, 63);
        let once = self.out.with_word(op, word, 1);
        self.out.binary(op, once, rest)
    }

    /// Only if the result is one word. `count` is below 64, unless it is `fixed` at that.
    fn shift_right(&mut self, a: Words, count: Ref, fixed: Option<u32>) -> Option<Ref> {
        let (high, bound) = a.high?;
        let bound = Some(bound >> fixed.unwrap_or(0)).filter(|&bound| bound <= WORD_MAX)?;
        if fixed == Some(64) {
            return Some(self.box_word(high, bound));
        }
        let mut low = self.out.binary(Shr, a.low, count);
        if a.word().is_none() {
            let above = self.spilled(Shl, high, count);
            low = self.out.binary(Or, low, above);
        }
        Some(self.box_word(low, bound))
    }
}
