//! Type tests and equivalence.

use super::exactly;
use crate::tracing::recorder::Recorder;
use crate::tracing::recorder::values::Traced;
use tracejit_runtime::Value;
use tracejit_runtime::layout::*;
use tracejit_runtime::primitives::Predicates;
use tracejit_tracer::ir::{Binary, Inst, Ref, Unary};

/// Flonums, and the objects among which the other boxed numbers are, share these bits of their tags.
const MAYBE_NUMBER: (u64, u64) = (3, FLONUM_TAG);
const _: () = assert!(OBJECT_TAG & MAYBE_NUMBER.0 == MAYBE_NUMBER.1);

impl Recorder<'_, '_> {
    pub(super) fn predicate_rule(&mut self, id: Predicates, arguments: &[Traced]) -> Option<Ref> {
        let condition = match id {
            Predicates::Not => return Some(self.is_immediate(arguments[0], Value::FALSE)),
            Predicates::IsBoolean => return Some(self.has_subtag(arguments[0], BOOLEAN_SUBTAG)),
            Predicates::IsSymbol => return Some(self.has_subtag(arguments[0], SYMBOL_SUBTAG)),
            Predicates::IsEq => self.same(exactly(arguments)?, (TAG_MASK, FLONUM_TAG))?,
            Predicates::IsEqv => self.same(exactly(arguments)?, MAYBE_NUMBER)?,
            Predicates::IsEqual => self.same_atom(exactly(arguments)?)?,
        };
        Some(self.boolean(condition))
    }

    /// This and the tests below give a Scheme boolean.
    pub(super) fn is_immediate(&mut self, value: Traced, immediate: Value) -> Ref {
        let condition = self.is(value.ir, immediate);
        self.boolean(condition)
    }

    pub(super) fn has_tag(&mut self, value: Traced, tag: u64) -> Ref {
        let condition = self.out.has_bits(value.ir, TAG_MASK, tag);
        self.boolean(condition)
    }

    pub(super) fn has_subtag(&mut self, value: Traced, subtag: u64) -> Ref {
        let condition = self.out.has_bits(value.ir, SUBTAG_MASK, subtag);
        self.boolean(condition)
    }

    pub(super) fn has_kind(&mut self, value: Traced, kind: Kind) -> Ref {
        let condition = self.is_kind(value, kind);
        self.boolean(condition)
    }

    /// A test that fixnums pass. `of_flonums` is its outcome for every flonum, if there is just one.
    pub(super) fn number_test(&mut self, value: Traced, of_flonums: Option<bool>) -> Option<Ref> {
        let condition = if !self.check_bits(value, MAYBE_NUMBER.0, MAYBE_NUMBER.1) {
            self.out.has_bits(value.ir, TAG_MASK, FIXNUM_TAG)
        } else if self.check_kind(value, Kind::Record).is_some() {
            self.out.word(0)
        } else {
            self.check_kind(value, Kind::Flonum)?;
            self.out.word(of_flonums?.into())
        };
        Some(self.boolean(condition))
    }

    /// Words decide `equal?` if either value is not a pointer.
    fn same_atom(&mut self, [a, b]: [Traced; 2]) -> Option<Ref> {
        let mut atoms = [a, b].into_iter().filter(|value| !value.now.is_pointer());
        let atom = atoms.clone().find(|value| self.is_constant(value.ir)).or(atoms.next())?;
        self.check_bits(atom, TAG_MASK, atom.now.tag());
        Some(self.out.binary(Binary::Eq, a.ir, b.ir))
    }

    /// Words decide unless both values have `boxed` bits, which mark what is compared by content.
    fn same(&mut self, [a, b]: [Traced; 2], (mask, boxed): (u64, u64)) -> Option<Ref> {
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
        let bits = self.out.emit(Inst::Unary(Unary::Bits, real));
        let nan = self.out.word(f64::NAN.to_bits());
        self.select(is_number, bits, nan)
    }
}
