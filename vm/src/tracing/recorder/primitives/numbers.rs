//! The numeric primitives. Each chooses among the rules for fixnums, flonums and inexact complex numbers.

use super::complex::is_inexact_complex;
use super::exactly;
use super::fixnums::{Division, two_fixnums};
use super::flonums::{ATAN, COS, EXP, SIN, TAN};
use crate::tracing::recorder::Recorder;
use crate::tracing::recorder::values::Traced;
use tracejit_runtime::Value;
use tracejit_runtime::layout::{FIXNUM_TAG, FLONUM_TAG};
use tracejit_runtime::primitives::{Narrow, Numbers};
use tracejit_tracer::ir::{Binary, Ref, Unary};

#[derive(Clone, Copy)]
pub(super) enum Relation {
    Equal,
    Less,
    Greater,
    AtMost,
    AtLeast,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
}

fn has_rules(number: &Traced) -> bool {
    number.now.is_fixnum() || number.now.is_flonum() || is_inexact_complex(number.now)
}

fn are_fixnums(arguments: &[Traced]) -> bool {
    arguments.iter().all(|argument| argument.now.is_fixnum())
}

impl Recorder<'_, '_> {
    /// `now` is the result that the interpreter got.
    pub(super) fn number_rule(&mut self, id: Numbers, arguments: &[Traced], now: Value) -> Option<Ref> {
        use Numbers::{IsComplex, IsExactInteger, IsInteger, IsNumber, IsRational, IsReal};
        let is_type_test = [IsNumber, IsComplex, IsReal, IsExactInteger, IsRational, IsInteger].contains(&id);
        if !is_type_test && !arguments.is_empty() && self.has_mixed_types(arguments) {
            return self.mixed_rule(id, arguments, now);
        }
        self.rule_for_types(id, arguments, now)
    }

    /// Each operand has the one type that the primitive takes, since that has succeeded.
    pub(super) fn narrow_rule(&mut self, id: Narrow, arguments: &[Traced], now: Value) -> Option<Ref> {
        match id {
            Narrow::IsFixnum => Some(self.has_tag(arguments[0], FIXNUM_TAG)),
            Narrow::IsFlonum => Some(self.has_tag(arguments[0], FLONUM_TAG)),
            Narrow::Fixnums(id) | Narrow::Flonums(id) => self.rule_for_types(id, arguments, now),
            Narrow::Bits(id) => self.bitwise_rule(id, arguments, now),
        }
    }

    /// It guards the types that the operands have now, and that a fixnum result is one.
    fn rule_for_types(&mut self, id: Numbers, arguments: &[Traced], now: Value) -> Option<Ref> {
        let a = *arguments.first()?;
        let is_alone = arguments.len() == 1;
        let zero = self.constant(Value::fixnum(0));
        match id {
            Numbers::IsNumber | Numbers::IsComplex | Numbers::IsReal => self.number_test(a, Some(true)),
            Numbers::IsExactInteger => self.number_test(a, Some(false)),
            Numbers::IsRational | Numbers::IsInteger => self.number_test(a, None),
            _ if !arguments.iter().all(has_rules) => self.with_constant_ratio(id, exactly(arguments)?),

            Numbers::Equal => self.compare(Relation::Equal, exactly(arguments)?),
            Numbers::Less => self.compare(Relation::Less, exactly(arguments)?),
            Numbers::Greater => self.compare(Relation::Greater, exactly(arguments)?),
            Numbers::AtMost => self.compare(Relation::AtMost, exactly(arguments)?),
            Numbers::AtLeast => self.compare(Relation::AtLeast, exactly(arguments)?),
            Numbers::IsZero => self.compare(Relation::Equal, [a, zero]),
            Numbers::IsPositive => self.compare(Relation::Greater, [a, zero]),
            Numbers::IsNegative => self.compare(Relation::Less, [a, zero]),
            Numbers::IsOdd | Numbers::IsEven => self.has_parity(a, id == Numbers::IsOdd),
            Numbers::IsExact | Numbers::IsInexact => self.check_real(a).map(|_| self.immediate(now)),
            Numbers::Min | Numbers::Max if are_fixnums(arguments) => {
                self.extreme_fixnum(id == Numbers::Min, exactly(arguments)?)
            }
            Numbers::Min | Numbers::Max => self.extreme_real(id == Numbers::Min, exactly(arguments)?),

            Numbers::Add | Numbers::Multiply if is_alone => self.check_real(a),
            Numbers::Subtract if is_alone && a.now.is_fixnum() => self.arithmetic(Arithmetic::Subtract, [zero, a], now),
            Numbers::Subtract if is_alone => self.on_flonum(Unary::Negate, a),
            Numbers::Add => self.arithmetic(Arithmetic::Add, exactly(arguments)?, now),
            Numbers::Subtract => self.arithmetic(Arithmetic::Subtract, exactly(arguments)?, now),
            Numbers::Multiply => self.arithmetic(Arithmetic::Multiply, exactly(arguments)?, now),
            Numbers::Square => self.arithmetic(Arithmetic::Multiply, [a, a], now),
            Numbers::Expt if arguments[1].now == Value::fixnum(2) && self.is_constant(arguments[1].ir) => {
                self.check_real(a).and_then(|_| self.arithmetic(Arithmetic::Multiply, [a, a], now))
            }
            Numbers::Expt => None,
            Numbers::Abs if a.now.is_fixnum() => self.fixnum_magnitude(a),
            Numbers::Abs => self.on_flonum(Unary::Abs, a),

            Numbers::Divide if are_fixnums(arguments) => self.divide(Division::Exact, two_fixnums(arguments, now)?),
            Numbers::Divide => self.on_reals(Binary::FDiv, exactly(arguments)?),
            Numbers::Quotient | Numbers::TruncateQuotient => {
                self.divide(Division::Quotient, two_fixnums(arguments, now)?)
            }
            Numbers::Remainder | Numbers::TruncateRemainder => {
                self.divide(Division::Remainder, two_fixnums(arguments, now)?)
            }
            Numbers::Modulo | Numbers::FloorRemainder => {
                self.divide(Division::FloorRemainder, two_fixnums(arguments, now)?)
            }
            Numbers::FloorQuotient => self.divide(Division::FloorQuotient, two_fixnums(arguments, now)?),

            Numbers::Exact | Numbers::Floor | Numbers::Ceiling | Numbers::Truncate | Numbers::Round
                if a.now.is_fixnum() =>
            {
                self.check_fixnum(a)
            }
            Numbers::Exact if now.is_fixnum() => self.make_exact(a),
            Numbers::Exact => None,
            Numbers::Floor => self.on_flonum(Unary::Floor, a),
            Numbers::Ceiling => self.on_flonum(Unary::Ceiling, a),
            Numbers::Truncate => self.on_flonum(Unary::Truncate, a),
            Numbers::Round => self.on_flonum(Unary::Round, a),
            Numbers::Inexact if a.now.is_fixnum() => self.as_double(a).map(|real| self.flonum(real)),
            Numbers::Inexact => self.check_real(a),

            Numbers::Sqrt => self.square_root(a),
            Numbers::Log => self.logarithm(exactly(arguments)?),
            Numbers::Exp => self.transcendental(EXP, exactly(arguments)?),
            Numbers::Sin => self.transcendental(SIN, exactly(arguments)?),
            Numbers::Cos => self.transcendental(COS, exactly(arguments)?),
            Numbers::Tan => self.transcendental(TAN, exactly(arguments)?),
            Numbers::Atan => self.transcendental(ATAN, exactly(arguments)?),

            Numbers::MakeRectangular => self.make_rectangular(exactly(arguments)?),
            Numbers::RealPart => self.complex_part(a, 1),
            Numbers::ImagPart => self.complex_part(a, 2),
        }
    }

    /// Checks that `a` is a fixnum, or a flonum, as it is now. Returns it.
    fn check_real(&mut self, a: Traced) -> Option<Ref> {
        self.check_fixnum(a).or_else(|| self.unbox(a).map(|_| a.ir))
    }

    fn compare(&mut self, relation: Relation, operands: [Traced; 2]) -> Option<Ref> {
        let condition = if are_fixnums(&operands) {
            let [m, n] = self.check_fixnums(operands)?;
            self.order(relation, m, n)
        } else {
            self.order_reals(relation, operands)?
        };
        Some(self.boolean(condition))
    }

    fn arithmetic(&mut self, op: Arithmetic, [a, b]: [Traced; 2], now: Value) -> Option<Ref> {
        if is_inexact_complex(a.now) && is_inexact_complex(b.now) {
            return self.on_complex(op, a, b);
        }
        match op {
            _ if are_fixnums(&[a, b]) => self.on_fixnums(op, two_fixnums(&[a, b], now)?),
            Arithmetic::Add => self.on_reals(Binary::FAdd, [a, b]),
            Arithmetic::Subtract => self.on_reals(Binary::FSub, [a, b]),
            Arithmetic::Multiply => self.on_reals(Binary::FMul, [a, b]),
        }
    }
}
