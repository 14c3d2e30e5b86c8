//! Arithmetic on fixnums, flonums and inexact complex numbers. A fixnum's tag is zero, so most operations work on the
//! tagged word.

use crate::tracing::recorder::Recorder;
use crate::tracing::recorder::values::Traced;
use tracejit_runtime::Value;
use tracejit_runtime::layout::{Kind, TAG_BITS, TAG_MASK};
use tracejit_tracer::facts::Facts;
use tracejit_tracer::ir::Binary::*;
use tracejit_tracer::ir::{Binary, Inst, Ref, Unary};

const SHIFT: u64 = TAG_BITS as u64;
const ONE: u64 = Value::fixnum(1).bits();
/// Every integer of a smaller magnitude is a double.
const SAFE_INTEGER: i64 = 1 << f64::MANTISSA_DIGITS;

macro_rules! math_functions {
    ($($name:literal $function:ident;)+) => {
        /// A function that is real on all reals, or for `log` on the positive ones.
        fn math_function(name: &str) -> Option<(&'static str, *const ())> {
            $(extern "C" fn $function(x: f64) -> f64 { x.$function() })+
            match name {
                $($name => Some(($name, $function as *const ())),)+
                _ => None,
            }
        }
    };
}
math_functions! { "exp" exp; "sin" sin; "cos" cos; "tan" tan; "atan" atan; "log" ln; }

impl Recorder<'_, '_> {
    /// `now` is the result that the interpreter got.
    pub(super) fn number_rule(&mut self, name: &str, arguments: &[Traced], now: Value) -> Option<Ref> {
        if !arguments
            .iter()
            .all(|argument| argument.now.is_fixnum() || argument.now.is_flonum() || is_inexact_complex(argument.now))
        {
            return None;
        }
        let zero = self.constant(Value::fixnum(0));
        match (name, arguments) {
            ("=" | "<" | ">" | "<=" | ">=", &[a, b]) => self.compare(name, a, b),
            ("zero?", &[a]) => self.compare("=", a, zero),
            ("positive?", &[a]) => self.compare(">", a, zero),
            ("negative?", &[a]) => self.compare("<", a, zero),
            ("square", &[a]) => self.number_rule("*", &[a, a], now),
            ("-", &[a]) if a.now.is_fixnum() => self.number_rule("-", &[zero, a], now),
            ("real-part" | "imag-part", &[z]) => {
                let z = self.check_kind(z, Kind::Complex)?;
                Some(self.immutable(z, if name == "real-part" { 1 } else { 2 }).ir)
            }
            ("make-rectangular", &[re, im]) if re.now.is_flonum() && im.now.is_flonum() => {
                [re, im].into_iter().for_each(|part| self.check_tag(part));
                Some(self.object(Kind::Complex, &[re.ir, im.ir]))
            }
            ("+" | "-" | "*", &[z, w]) if is_inexact_complex(z.now) && is_inexact_complex(w.now) => {
                self.complex(name, z, w)
            }
            (_, &[a]) if a.now.is_fixnum() => self.on_fixnum(name, a, now),
            (_, &[a]) => self.on_flonum(name, a, now),
            (_, &[a, b]) if a.now.is_fixnum() && b.now.is_fixnum() => self.on_fixnums(name, a, b, now),
            (_, &[a, b]) => self.on_reals(name, a, b),
            _ => None,
        }
    }

    fn unary(&mut self, op: Unary, a: Ref) -> Ref {
        self.out.emit(Inst::Unary(op, a))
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

    /// A fixnum or a flonum as a double.
    fn as_double(&mut self, value: Traced) -> Option<Ref> {
        self.unbox(value).or_else(|| {
            let integer = self.check_fixnum(value).map(|fixnum| self.untag(fixnum))?;
            Some(self.unary(Unary::ToFloat, integer))
        })
    }

    /// Like `as_double`, for a fixnum only if no digit is lost.
    fn as_equal_double(&mut self, value: Traced) -> Option<Ref> {
        if let Some(integer) = value.now.as_fixnum() {
            (integer.abs() < SAFE_INTEGER).then(|| self.check_tag(value))?;
            let shifted = self.out.with_word(Add, value.ir, Value::fixnum(SAFE_INTEGER).bits());
            let is_safe = self.out.with_word(Below, shifted, Value::fixnum(2 * SAFE_INTEGER).bits());
            self.check(is_safe, true);
        }
        self.as_double(value)
    }

    /// Compares two words by a relation such as `<=`.
    pub(super) fn order(&mut self, relation: &str, a: Ref, b: Ref) -> Ref {
        let (a, b) = if matches!(relation, ">" | "<=") { (b, a) } else { (a, b) };
        let outcome = self.out.binary(if relation == "=" { Eq } else { Less }, a, b);
        if relation.len() == 2 { self.not(outcome) } else { outcome }
    }

    fn compare(&mut self, relation: &str, a: Traced, b: Traced) -> Option<Ref> {
        let condition = if a.now.is_fixnum() && b.now.is_fixnum() {
            let (a, b) = (self.check_fixnum(a)?, self.check_fixnum(b)?);
            self.order(relation, a, b)
        } else {
            let (x, y) = (self.as_equal_double(a)?, self.as_equal_double(b)?);
            let (x, y) = if relation.starts_with('>') { (y, x) } else { (x, y) };
            self.out.binary(
                if relation == "=" {
                    FEq
                } else if relation.len() == 1 {
                    FLess
                } else {
                    FAtMost
                },
                x,
                y,
            )
        };
        Some(self.boolean(condition))
    }

    fn on_fixnum(&mut self, name: &str, a: Traced, now: Value) -> Option<Ref> {
        let rule: fn(&mut Self, Ref) -> Ref = match name {
            "exact" | "floor" | "ceiling" | "round" | "truncate" | "+" | "*" => |_, n| n,
            "exact?" => |this, _| this.immediate(Value::TRUE),
            "inexact?" => |this, _| this.immediate(Value::FALSE),
            "inexact" => return self.as_double(a).map(|real| self.flonum(real)),
            "bitwise-not" => |this, n| this.out.with_word(Xor, n, !TAG_MASK),
            "odd?" | "even?" => {
                self.check_tag(a);
                let is_even = self.out.has_bits(a.ir, ONE, 0);
                let condition = if name == "odd?" { self.not(is_even) } else { is_even };
                return Some(self.boolean(condition));
            }
            "abs" if now.is_fixnum() && a.now.as_fixnum().and_then(|n| Value::try_fixnum(-n)).is_some() => |this, n| {
                let zero = this.out.word(0);
                let (negated, is_negative) = (this.checked(Sub, zero, n), this.out.binary(Less, n, zero));
                this.select(is_negative, negated, n)
            },
            _ => return None,
        };
        let n = self.check_fixnum(a)?;
        Some(rule(self, n))
    }

    fn on_fixnums(&mut self, name: &str, a: Traced, b: Traced, now: Value) -> Option<Ref> {
        let rule: fn(&mut Self, Ref, Ref) -> Ref = match name {
            _ if !now.is_fixnum() => return None,
            "+" => |this, m, n| this.checked(Add, m, n),
            "-" => |this, m, n| this.checked(Sub, m, n),
            "*" => |this, m, n| {
                let (tagged, other) = if this.is_constant(m) { (n, m) } else { (m, n) };
                let factor = this.untag(other);
                this.checked(Mul, tagged, factor)
            },
            "min" => |this, m, n| this.smaller_first(m, n, m, n),
            "max" => |this, m, n| this.smaller_first(m, n, n, m),
            "bitwise-and" => |this, m, n| this.out.binary(And, m, n),
            "bitwise-ior" => |this, m, n| this.out.binary(Or, m, n),
            "bitwise-xor" => |this, m, n| this.out.binary(Xor, m, n),
            "arithmetic-shift" => return self.shift(a, b),
            "quotient" | "truncate-quotient" | "remainder" | "truncate-remainder" | "modulo" | "floor-remainder"
            | "floor-quotient" | "/" => {
                return self.divide(name, a, b);
            }
            _ => return None,
        };
        let (m, n) = (self.check_fixnum(a)?, self.check_fixnum(b)?);
        Some(rule(self, m, n))
    }

    fn smaller_first(&mut self, m: Ref, n: Ref, if_less: Ref, otherwise: Ref) -> Ref {
        let is_less = self.out.binary(Less, m, n);
        self.select(is_less, if_less, otherwise)
    }

    /// Only by a positive divisor, which cannot overflow.
    fn divide(&mut self, name: &str, a: Traced, b: Traced) -> Option<Ref> {
        let divisor = b.now.as_fixnum().filter(|&divisor| divisor > 0)?;
        let (m, n, zero) = (self.check_fixnum(a)?, self.check_fixnum(b)?, self.out.word(0));
        let is_positive = self.out.binary(Less, zero, n);
        self.check(is_positive, true);
        let is_floored = matches!(name, "modulo" | "floor-remainder" | "floor-quotient");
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
        let dividend = match name {
            "quotient" | "truncate-quotient" => m,
            "floor-quotient" => {
                Value::try_fixnum(a.now.as_fixnum()? - divisor).map(|_| self.checked(Sub, m, remainder))?
            }
            "/" => {
                let is_exact = self.out.binary(Eq, remainder, zero);
                self.check(is_exact, true);
                m
            }
            _ => return Some(remainder),
        };
        let quotient = self.out.binary(Div, dividend, n);
        Some(self.tag(quotient))
    }

    fn shift(&mut self, a: Traced, b: Traced) -> Option<Ref> {
        const MAX_COUNT: u64 = 60;
        let now = b.now.as_fixnum().filter(|count| count.unsigned_abs() < MAX_COUNT)?;
        let (m, zero) = (self.check_fixnum(a)?, self.out.word(0));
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

    fn on_flonum(&mut self, name: &str, a: Traced, now: Value) -> Option<Ref> {
        let real = a.now.as_flonum()?;
        let op = match name {
            "inexact" | "+" | "*" => return self.unbox(a).map(|_| a.ir),
            "exact?" | "inexact?" => return self.unbox(a).map(|_| self.immediate(now)),
            "exact" if real.abs() < SAFE_INTEGER as f64 && now.is_fixnum() => return self.make_exact(a),
            "-" => Unary::Negate,
            "abs" => Unary::Abs,
            "floor" => Unary::Floor,
            "ceiling" => Unary::Ceiling,
            "truncate" => Unary::Truncate,
            "round" => Unary::Round,
            "sqrt" if real >= 0.0 => Unary::Sqrt,
            _ => {
                let (name, function) = math_function(name).filter(|_| name != "log" || real > 0.0)?;
                let x = self.unbox(a)?;
                (name == "log").then(|| self.check_sign(FLess, x));
                let result = self.call_math(name, function, &[x]);
                return Some(self.flonum(result));
            }
        };
        let x = self.unbox(a)?;
        (op == Unary::Sqrt).then(|| self.check_sign(FAtMost, x));
        let result = self.unary(op, x);
        Some(self.flonum(result))
    }

    /// Checks that zero stands to `x` as `relation` says.
    fn check_sign(&mut self, relation: Binary, x: Ref) {
        let zero = self.real(0.0);
        let holds = self.out.binary(relation, zero, x);
        self.check(holds, true);
    }

    fn make_exact(&mut self, a: Traced) -> Option<Ref> {
        let (x, bound) = (self.unbox(a)?, self.real(SAFE_INTEGER as f64));
        let (magnitude, integer) = (self.unary(Unary::Abs, x), self.unary(Unary::ToInteger, x));
        let again = self.unary(Unary::ToFloat, integer);
        for (relation, left, right) in [(FLess, magnitude, bound), (FEq, again, x)] {
            let holds = self.out.binary(relation, left, right);
            self.check(holds, true);
        }
        Some(self.tag(integer))
    }

    /// At least one operand is not a fixnum.
    fn on_reals(&mut self, name: &str, a: Traced, b: Traced) -> Option<Ref> {
        let op = match name {
            "+" => FAdd,
            "-" => FSub,
            "*" => FMul,
            "/" => FDiv,
            "min" | "max" => return self.extreme(name == "min", a, b),
            _ => return None,
        };
        let (x, y) = (self.as_double(a)?, self.as_double(b)?);
        if op == FDiv && b.now.is_fixnum() {
            let is_zero = self.is(b.ir, Value::fixnum(0));
            self.check(is_zero, false);
        }
        let result = self.out.binary(op, x, y);
        Some(self.flonum(result))
    }

    /// The first operand wins a tie, which tells the zeros apart.
    fn extreme(&mut self, is_min: bool, a: Traced, b: Traced) -> Option<Ref> {
        [a, b].iter().all(|value| !value.now.as_flonum().is_some_and(f64::is_nan)).then_some(())?;
        let (x, y) = (self.as_equal_double(a)?, self.as_equal_double(b)?);
        for real in [x, y] {
            let is_number = self.out.binary(FEq, real, real);
            self.check(is_number, true);
        }
        let second_wins = if is_min { self.out.binary(FLess, y, x) } else { self.out.binary(FLess, x, y) };
        let winner = self.select(second_wins, y, x);
        Some(self.flonum(winner))
    }

    fn parts(&mut self, z: Traced) -> Option<[Ref; 2]> {
        self.check_kind(z, Kind::Complex)?;
        let [re, im] = [1, 2].map(|word| self.immutable(z, word));
        Some([self.unbox(re)?, self.unbox(im)?])
    }

    fn complex(&mut self, name: &str, z: Traced, w: Traced) -> Option<Ref> {
        (name != "*" || is_plain_product(z.now, w.now)).then_some(())?;
        let ([a, b], [c, d]) = (self.parts(z)?, self.parts(w)?);
        let parts = match name {
            "+" => [(FAdd, a, c), (FAdd, b, d)],
            "-" => [(FSub, a, c), (FSub, b, d)],
            _ => {
                let [ac, bd, ad, bc] = [(a, c), (b, d), (a, d), (b, c)].map(|(x, y)| self.out.binary(FMul, x, y));
                [(FSub, ac, bd), (FAdd, ad, bc)]
            }
        };
        let [re, im] = parts.map(|(op, x, y)| self.out.binary(op, x, y));
        if name == "*" {
            // Only a finite number less itself is not NaN, and this test needs no constants.
            let sum = self.out.binary(FAdd, re, im);
            let difference = self.out.binary(FSub, sum, sum);
            let is_finite = self.out.binary(FEq, difference, difference);
            self.check(is_finite, true);
        }
        let parts = [re, im].map(|real| self.flonum(real));
        Some(self.object(Kind::Complex, &parts))
    }
}

/// Whether the parts of the plain formula have a finite sum. If either is not finite, the runtime computes another.
fn is_plain_product(z: Value, w: Value) -> bool {
    let [[a, b], [c, d]] = [z, w].map(|z| [0, 1].map(|part| z.field(part).as_flonum().unwrap_or(f64::NAN)));
    ((a * c - b * d) + (a * d + b * c)).is_finite()
}

fn is_inexact_complex(z: Value) -> bool {
    z.is(Kind::Complex) && z.field(0).is_flonum() && z.field(1).is_flonum()
}
