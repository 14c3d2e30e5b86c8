//! Loads and stores of what the program can change, and which of the stores are delayed.
//!
//! A delayed store has to be done before any access that may be to the same place. So a guest's trace guards that the
//! object of such an access is another one, as it is now. The guard mostly moves out of the loop, and a guest's frame
//! stays in registers while its arrays are used.

use super::Recorder;
use super::values::Traced;
use crate::limits::ALIAS_GUESSES;
use crate::tracing::instruction;
use crate::tracing::point::Stage;
use crate::tracing::policy::Delays;
use tracejit_runtime::Value;
use tracejit_runtime::heap::LITERAL_SPACE_BITS;
use tracejit_runtime::layout::{
    FIXNUM_TAG, FLONUM_TAG, IMMEDIATE_TAG, RECORD_TYPE_SUBTAG, SUBTAG_MASK, SYMBOL_SUBTAG, TAG_MASK,
};
use tracejit_tracer::GateKind;
use tracejit_tracer::ir::{Binary, Class, Constant, Inst, Place, Ref};

impl Recorder<'_, '_> {
    /// A word that never changes, of an object whose tag is known. A header or a code pointer comes as raw bits.
    pub(super) fn immutable(&mut self, object: Traced, word: usize) -> Traced {
        let now = Value::from_bits(object.now.word(word));
        if self.is_constant(object.ir) {
            self.note_read((object.now, word));
            return if word == 0 { Traced { ir: self.immediate(now), now } } else { self.constant(now) };
        }
        self.note_use(object);
        let loaded = Traced { ir: self.out.emit(Inst::Load(object.place(word, Class::IMMUTABLE))), now };
        self.recognise_label(loaded);
        loaded
    }

    /// Whether the contents of `object` can be read now instead of in the trace.
    pub(super) fn is_fixed(&self, object: Traced) -> bool {
        self.is_constant(object.ir) && self.is_literal(object.now) && !self.known.literals_vary
    }

    /// A word that may change, of an object whose tag is known.
    pub(super) fn mutable(&mut self, object: Traced, word: usize, class: Class) -> Traced {
        let now = Value::from_bits(object.now.word(word));
        if self.is_fixed(object) {
            self.note_read((object.now, word));
            return self.constant(now);
        }
        let loaded = Traced { ir: self.load(object, object.place(word, class)), now };
        self.recognise_label(loaded);
        loaded
    }

    /// Reads a place in `object`.
    pub(super) fn load(&mut self, object: Traced, place: Place) -> Ref {
        self.fold_field(object, place).unwrap_or_else(|| self.load_now(object, place))
    }

    /// The same, without folding it.
    pub(super) fn load_now(&mut self, object: Traced, place: Place) -> Ref {
        if self.out.has_delayed_stores() && self.out.content(place).is_none() {
            self.tell_apart(object, place, |this| this.out.rivals(place).collect());
        }
        self.note_use(object);
        self.out.emit(Inst::Load(place))
    }

    fn note_use(&mut self, object: Traced) {
        if self.policy().delays == Delays::Everything {
            self.out.note_use(object.ir, object.now.bits());
        }
    }

    /// Guesses that `value` is the object that the trace has used under another name, if it is now. The closures of one
    /// scope lead to each other, and to the same variables.
    pub(super) fn unify(&mut self, value: Traced) {
        let may_be = self.policy().delays == Delays::Everything && self.misses() == 0 && value.now.is_pointer();
        if may_be
            && !self.is_constant(value.ir)
            && !self.out.is_fresh(value.ir)
            && !value.now.is_flonum()
            && let Some(other) = self.out.namesake(value.ir, value.now.bits())
        {
            let is_same = self.out.binary(Binary::Eq, value.ir, other);
            self.guess(is_same, true);
            self.out.identify(value.ir, other);
        }
    }

    /// Guesses that `object` is, or is not, that of each of the places that `place` may be.
    fn tell_apart(&mut self, object: Traced, place: Place, rivals: impl FnOnce(&Self) -> Vec<Place>) {
        if self.policy().delays != Delays::Everything || self.misses() >= ALIAS_GUESSES {
            return;
        }
        for rival in rivals(self) {
            let Some(bits) = self.out.witness(rival.base) else { continue };
            let is_same = self.out.binary(Binary::Eq, object.ir, rival.base);
            self.guess(is_same, bits == object.now.bits());
            if bits == object.now.bits() {
                self.out.identify(object.ir, rival.base);
                self.relate_indices(place, rival);
            }
        }
    }

    /// Bets that the indices of two places in one vector stay as far apart as they are, like the top and the base of a
    /// frame in a guest's stack. A trace that loses is dropped, and no later one bets at that instruction.
    fn relate_indices(&mut self, place: Place, rival: Place) {
        let (Some(own), Some(other)) = (self.out.canonical(place).index, rival.index) else { return };
        let (Some(a), Some(b)) = (self.out.witness(own), self.out.witness(other)) else { return };
        let (code, pc) = (self.top().code, self.pc);
        if self.out.is_same(own, other) || self.known.profile.lost_bets.contains(&(code, pc)) {
            return;
        }
        self.out.depend_on(instruction(code, pc));
        let expected = self.out.with_word(Binary::Add, other, a.wrapping_sub(b));
        let is_same = self.out.binary(Binary::Eq, own, expected);
        self.guard(is_same, true, |this| this.snapshot(GateKind::Leave, Stage::Lost, pc, 0));
        self.out.identify(own, expected);
    }

    /// Whether `object` is known to be no literal, or literals are written already.
    pub(super) fn is_writable(&self, object: Ref) -> bool {
        self.out.is_fresh(object)
            || self.out.has_delayed_store_in(object)
            || self.writable.iter().any(|&other| self.out.is_same(other, object))
    }

    /// Leaves the first write to a literal to the interpreter, which then drops the traces that folded literals.
    pub(super) fn check_not_literal(&mut self, object: Ref) {
        let may_be =
            matches!(self.out.as_constant(object), None | Some(Constant::Word(_))) && !self.is_writable(object);
        if may_be && !self.known.literals_vary {
            let space = self.out.with_word(Binary::Shr, object, LITERAL_SPACE_BITS.into());
            let is_literal =
                self.out.with_word(Binary::Eq, space, self.state.rt.heap.literal_base() as u64 >> LITERAL_SPACE_BITS);
            self.check(is_literal, false);
        }
    }

    pub(super) fn has_known_tag(&self, value: Ref, tag: u64) -> bool {
        self.out.facts(value).has_bits(TAG_MASK, tag) == Some(true)
    }

    /// Stores a Scheme value in a place of `object`. Returns the value of a procedure that does so.
    pub(super) fn store(&mut self, object: Traced, place: Place, value: Ref) -> Ref {
        self.store_with(object, place, value, self.may_be_collected(value))
    }

    /// Whether `value` may be an object or a name that a collection can free.
    fn may_be_collected(&self, value: Ref) -> bool {
        if let Some(Constant::Word(bits)) = self.out.as_constant(value) {
            return Value::from_bits(bits).is_name() && !self.state.rt.symbols.is_pinned(Value::from_bits(bits));
        }
        let may_have = |subtag| self.out.facts(value).has_bits(SUBTAG_MASK, subtag) != Some(false);
        let may_be_pointer = !self.has_known_tag(value, FIXNUM_TAG) && !self.has_known_tag(value, IMMEDIATE_TAG);
        may_be_pointer || may_have(SYMBOL_SUBTAG) || may_have(RECORD_TYPE_SUBTAG)
    }

    /// The same for any bits.
    pub(super) fn store_with(&mut self, object: Traced, place: Place, value: Ref, barrier: bool) -> Ref {
        self.note_store(place);
        self.note_put_aside(&[value]);
        self.tell_apart(object, place, |this| this.out.rivals(place).chain(this.out.endangered_links(place)).collect());
        self.note_use(object);
        self.store_now_or_later(place, value, barrier);
        self.immediate(Value::UNSPECIFIED)
    }

    pub(super) fn store_now_or_later(&mut self, place: Place, value: Ref, barrier: bool) {
        let is_delayed = match self.policy().delays {
            _ if place.field.class == Class::IMMUTABLE => false,
            Delays::Nothing => false,
            Delays::Flonums => {
                let is_unboxed = self.out.is_virtual(value) && self.has_known_tag(value, FLONUM_TAG);
                is_unboxed && place.index.is_none_or(|index| self.is_constant(index)) && self.is_lasting(place.base)
            }
            Delays::Everything => true,
        };
        if is_delayed {
            self.out.store_later(place, value, barrier);
        } else {
            self.out.emit(Inst::Store { place, value, barrier });
        }
    }

    /// Whether the trace was given `object`, or has found it in fixed places of what it was given.
    fn is_lasting(&self, object: Ref) -> bool {
        self.out.is_given(object)
            || self.out.source(object).is_some_and(|place| place.index.is_none() && self.is_lasting(place.base))
    }
}
