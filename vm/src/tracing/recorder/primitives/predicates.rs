//! Type tests and equivalence.

use crate::tracing::recorder::Recorder;
use crate::tracing::recorder::values::Traced;
use tracejit_runtime::Value;
use tracejit_runtime::layout::*;
use tracejit_tracer::ir::{Binary, Inst, Ref, Unary};

/// Flonums, and the objects among which the other boxed numbers are, share these bits of their tags.
const MAYBE_NUMBER: (u64, u64) = (3, FLONUM_TAG);
const _: () = assert!(OBJECT_TAG & MAYBE_NUMBER.0 == MAYBE_NUMBER.1);

impl Recorder<'_, '_> {
    pub(super) fn predicate_rule(&mut self, name: &str, arguments: &[Traced]) -> Option<Ref> {
        let condition = match (name, arguments) {
            ("eq?", &[a, b]) => self.same(a, b, (TAG_MASK, FLONUM_TAG))?,
            ("eqv?", &[a, b]) => self.same(a, b, MAYBE_NUMBER)?,
            ("equal?", &[a, b]) => {
                let mut atoms = [a, b].into_iter().filter(|value| !value.now.is_pointer());
                let atom = atoms.clone().find(|value| self.is_constant(value.ir)).or(atoms.next())?;
                self.check_bits(atom, TAG_MASK, atom.now.tag());
                self.out.binary(Binary::Eq, a.ir, b.ir)
            }
            (_, &[value]) => self.type_test(name, value)?,
            _ => return None,
        };
        Some(self.boolean(condition))
    }

    fn type_test(&mut self, name: &str, value: Traced) -> Option<Ref> {
        let (mask, bits) = match name {
            "not" => return Some(self.is(value.ir, Value::FALSE)),
            "null?" => return Some(self.is(value.ir, Value::NULL)),
            "eof-object?" => return Some(self.is(value.ir, Value::EOF)),
            "bytevector?" => return Some(self.is_kind(value, Kind::Bytevector)),
            "port?" => return Some(self.is_kind(value, Kind::Port)),
            "number?" | "complex?" | "real?" | "rational?" | "integer?" | "exact-integer?" => {
                return self.number_test(name, value);
            }
            "pair?" => (TAG_MASK, PAIR_TAG),
            "vector?" => (TAG_MASK, VECTOR_TAG),
            "string?" => (TAG_MASK, STRING_TAG),
            "procedure?" => (TAG_MASK, PROCEDURE_TAG),
            "boolean?" => (SUBTAG_MASK, BOOLEAN_SUBTAG),
            "char?" => (SUBTAG_MASK, CHAR_SUBTAG),
            "symbol?" => (SUBTAG_MASK, SYMBOL_SUBTAG),
            _ => return None,
        };
        Some(self.out.has_bits(value.ir, mask, bits))
    }

    fn number_test(&mut self, name: &str, value: Traced) -> Option<Ref> {
        if !self.check_bits(value, MAYBE_NUMBER.0, MAYBE_NUMBER.1) {
            return Some(self.out.has_bits(value.ir, TAG_MASK, FIXNUM_TAG));
        }
        if self.check_kind(value, Kind::Record).is_some() {
            return Some(self.out.word(0));
        }
        self.check_kind(value, Kind::Flonum).filter(|_| !matches!(name, "rational?" | "integer?"))?;
        Some(self.out.word((name != "exact-integer?").into()))
    }

    /// Words decide unless both values have `boxed` bits, which mark what is compared by content.
    fn same(&mut self, a: Traced, b: Traced, (mask, boxed): (u64, u64)) -> Option<Ref> {
        let is_plain = |value: &Traced| value.now.bits() & mask != boxed;
        let is_known = |value: &Traced| self.out.facts(value.ir).has_bits(mask, boxed) == Some(false);
        if let Some(plain) = [a, b].into_iter().find(is_known).or([a, b].into_iter().find(is_plain)) {
            self.check_bits(plain, mask, boxed);
        } else if self.check_kind(a, Kind::Record).is_none() {
            let [x, y] = [self.unbox(a)?, self.unbox(b)?].map(|real| self.flonum_key(real));
            return Some(self.out.binary(Binary::Eq, x, y));
        }
        Some(self.out.binary(Binary::Eq, a.ir, b.ir))
    }

    /// As [`Value::flonum_key`].
    fn flonum_key(&mut self, real: Ref) -> Ref {
        let is_number = self.out.binary(Binary::FEq, real, real);
        let (bits, nan) = (self.out.emit(Inst::Unary(Unary::Bits, real)), self.out.word(f64::NAN.to_bits()));
        self.select(is_number, bits, nan)
    }
}
