//! Scheme's values in IR: constants, type tests and allocation. Every tag and offset comes from the
//! runtime's layout.

use super::Recorder;
use crate::tracing::point::Stage;
use tracejit_runtime::Value;
use tracejit_runtime::layout::{
    self, FIXNUM_LENGTH_SHIFT, FIXNUM_TAG, FLONUM_TAG, IMMEDIATE_TAG, Kind, OBJECT_TAG, PAIR_TAG, SUBTAG_MASK, TAG_MASK,
};
use tracejit_tracer::GateKind;
use tracejit_tracer::facts::Facts;
use tracejit_tracer::ir::{Binary, Class, Constant, ExitId, Field, Inst, Layout, Place, Ref, Width};

/// A value in the trace, and what it is in the run that is being recorded.
#[derive(Clone, Copy)]
pub(super) struct Traced {
    pub ir: Ref,
    pub now: Value,
}

impl Traced {
    /// Word 0 is the header, or a pair's car.
    pub fn place(self, word: usize, class: Class) -> Place {
        Field::word(layout::offset(self.now.tag(), word), class).of(self.ir)
    }
}

impl Recorder<'_, '_> {
    pub(super) fn knows_tag(&self, value: Traced) -> bool {
        self.out.facts(value.ir).has_bits(TAG_MASK, value.now.tag()) == Some(true)
    }

    pub(super) fn is_constant(&self, value: Ref) -> bool {
        self.out.as_constant(value).is_some()
    }

    pub(super) fn is_literal(&self, value: Value) -> bool {
        value.is_pointer() && self.state.rt.heap.is_literal(value.bits())
    }

    pub(super) fn constant(&mut self, now: Value) -> Traced {
        let constant = if now.is_pointer() && !self.is_literal(now) {
            Constant::Object { cell: self.known.objects.cell(now).0, tag: now.tag() as u8 }
        } else {
            Constant::Word(now.bits())
        };
        let ir = self.out.constant(constant);
        self.name_constant(ir, now);
        Traced { ir, now }
    }

    /// A constant that the trace has computed, and that nothing else may keep alive.
    pub(super) fn folded(&mut self, now: Value) -> Ref {
        if let Some(real) = now.as_flonum() {
            let real = self.real(real);
            return self.flonum(real);
        }
        if (now.is_pointer() && !self.is_literal(now)) || now.is_name() {
            self.keep_alive(now);
        }
        self.constant(now).ir
    }

    /// The trace takes more from the constant `value` than its bits. Those of a dead name come to mean another.
    pub(super) fn rely_on_meaning(&mut self, value: Value) {
        if value.is_name() {
            self.keep_alive(value);
        }
    }

    fn keep_alive(&mut self, value: Value) {
        let cell = self.known.objects.keep(value);
        self.out.depend_on(cell);
    }

    pub(super) fn immediate(&mut self, value: Value) -> Ref {
        self.out.word(value.bits())
    }

    pub(super) fn real(&mut self, real: f64) -> Ref {
        self.out.constant(Constant::Float(real.to_bits()))
    }

    pub(super) fn not(&mut self, condition: Ref) -> Ref {
        self.out.with_word(Binary::Xor, condition, 1)
    }

    pub(super) fn select(&mut self, condition: Ref, a: Ref, b: Ref) -> Ref {
        self.out.emit(Inst::Select(condition, a, b))
    }

    pub(super) fn boolean(&mut self, condition: Ref) -> Ref {
        let (yes, no) = (self.immediate(Value::TRUE), self.immediate(Value::FALSE));
        self.select(condition, yes, no)
    }

    pub(super) fn is(&mut self, value: Ref, immediate: Value) -> Ref {
        self.out.with_word(Binary::Eq, value, immediate.bits())
    }

    /// Guards, unless the optimiser knows already.
    pub(super) fn guard(&mut self, condition: Ref, expected: bool, exit: impl FnOnce(&mut Self) -> ExitId) {
        if self.out.as_constant(condition) != Some(Constant::Word(expected.into())) {
            let exit = exit(self);
            self.out.emit(Inst::Guard { condition, expected, exit });
        }
    }

    /// A guard that is not expected to fail.
    pub(super) fn check(&mut self, condition: Ref, expected: bool) {
        self.guard(condition, expected, Self::rare_exit);
    }

    /// A guard on one of many possibilities. The traces after its failures count them.
    pub(super) fn guess(&mut self, condition: Ref, expected: bool) {
        let misses = self.misses().saturating_add(1);
        self.guard(condition, expected, |this| this.snapshot(GateKind::Guard, Stage::Running, this.pc, misses));
    }

    /// Guesses that `value` is what it is now, which makes it a constant from here on.
    pub(super) fn guess_identity(&mut self, value: Traced) {
        let constant = self.constant(value.now);
        let is_same = self.out.binary(Binary::Eq, value.ir, constant.ir);
        self.guess(is_same, true);
    }

    /// Checks that the bits under `mask` equal `bits`, or differ from them, as they do now. Returns which.
    pub(super) fn check_bits(&mut self, value: Traced, mask: u64, bits: u64) -> bool {
        let condition = self.out.has_bits(value.ir, mask, bits);
        let outcome = value.now.bits() & mask == bits;
        self.check(condition, outcome);
        outcome
    }

    /// Checks that `value` has the tag that it has now; for an immediate, the subtag.
    pub(super) fn check_tag(&mut self, value: Traced) {
        let mask = if value.now.tag() == IMMEDIATE_TAG { SUBTAG_MASK } else { TAG_MASK };
        self.check_bits(value, mask, value.now.bits() & mask);
    }

    /// Checks that `value` is of `kind`, if it is now.
    pub(super) fn check_kind(&mut self, value: Traced, kind: Kind) -> Option<Traced> {
        value.now.is(kind).then(|| {
            self.check_tag(value);
            if kind.tag() == OBJECT_TAG {
                let header = self.immutable(value, 0);
                self.check_bits(header, SUBTAG_MASK, kind as u64);
            }
            value
        })
    }

    /// Whether `value` is of a kind that has [`OBJECT_TAG`].
    pub(super) fn is_kind(&mut self, value: Traced, kind: Kind) -> Ref {
        if !self.check_bits(value, TAG_MASK, OBJECT_TAG) {
            return self.out.word(0);
        }
        let header = self.immutable(value, 0);
        self.out.has_bits(header.ir, SUBTAG_MASK, kind as u64)
    }

    pub(super) fn check_fixnum(&mut self, value: Traced) -> Option<Ref> {
        if !value.now.is_fixnum() {
            return None;
        }
        self.check_tag(value);
        Some(value.ir)
    }

    /// The length in the header, as a fixnum.
    pub(super) fn length(&mut self, object: Traced) -> Ref {
        let header = self.immutable(object, 0);
        let length = self.out.with_word(Binary::Shr, header.ir, FIXNUM_LENGTH_SHIFT.into());
        self.out.assume(length, Facts::with_bits(TAG_MASK, FIXNUM_TAG));
        length
    }

    /// An object of `kind` whose first `fixed` words tell its type.
    pub(super) fn allocate(&mut self, kind: Kind, fixed: &[u64], fields: impl IntoIterator<Item = Ref>) -> Ref {
        let mut words: Vec<Ref> = fixed.iter().map(|&word| self.out.word(word)).collect();
        words.extend(fields);
        self.note_put_aside(&words[fixed.len()..]);
        let layout = Layout { tag: kind.tag() as u8, header: fixed.len() as u8, identity: kind != Kind::Flonum };
        self.out.emit(Inst::New(layout, words.into()))
    }

    pub(super) fn object(&mut self, kind: Kind, fields: &[Ref]) -> Ref {
        self.allocate(kind, &[kind.header(fields.len())], fields.iter().copied())
    }

    pub(super) fn flonum(&mut self, real: Ref) -> Ref {
        self.object(Kind::Flonum, &[real])
    }

    /// The double in `value`, if it is a flonum now.
    pub(super) fn unbox(&mut self, value: Traced) -> Option<Ref> {
        let real = value.now.as_flonum()?;
        self.check_tag(value);
        let field = Field { offset: layout::offset(FLONUM_TAG, 1), width: Width::Float, class: Class::IMMUTABLE };
        Some(if self.is_constant(value.ir) { self.real(real) } else { self.out.emit(Inst::Load(field.of(value.ir))) })
    }

    pub(super) fn cons(&mut self, car: Ref, cdr: Ref) -> Ref {
        self.note_put_aside(&[car, cdr]);
        self.out.emit(Inst::New(Layout { tag: PAIR_TAG as u8, header: 0, identity: true }, [car, cdr].into()))
    }

    /// `items` in front of `tail`, or of the empty list.
    pub(super) fn list(&mut self, items: &[Traced], tail: Option<Ref>) -> Ref {
        let tail = tail.unwrap_or_else(|| self.immediate(Value::NULL));
        items.iter().rev().fold(tail, |tail, item| self.cons(item.ir, tail))
    }
}
