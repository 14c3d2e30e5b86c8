//! Jumps to a guest label whose values the trace does not know.

use super::values::Traced;
use super::{Flow, Recorder, Stop};
use crate::limits::{LABEL_GUESSES, SHORTCUT_BITS};
use crate::tracing::classes::VM_FIELDS;
use crate::tracing::guests;
use crate::tracing::knowledge::Knowledge;
use crate::tracing::point::{Point, Stage};
use crate::tracing::shortcuts::{MIXER, Shortcut};
use std::mem::offset_of;
use tracejit_runtime::Value;
use tracejit_tracer::ir::{Binary, CallKind, Field, Function, Inst, MAX_CALL_ARGS, Ref};
use tracejit_tracer::{Cell, Dependency, GateKind};

/// How many values a label may have for a trace to look it up. The other arguments are the table, the annotation and the
/// count.
const MAX_LOOKED_UP: usize = MAX_CALL_ARGS - 3;

static NO_CELL: Cell = Cell { native: 0, countdown: 0, gate: Cell::NO_GATE };

/// The cell of the trace at a guest label, which gets a shortcut.
extern "C" fn find_guest_label(
    known: &Knowledge,
    annotation: usize,
    count: usize,
    a: Value,
    b: Value,
    c: Value,
) -> usize {
    let (annotation, values) = (Dependency(annotation), &[a, b, c][..count]);
    let hash = guests::hash(annotation, values, |value| known.objects.find(value));
    let cell = hash.and_then(|hash| known.guests.labels.get(&hash)?.entry).map(|(_, cell)| cell);
    cell.inspect(|&cell| known.guests.shortcuts.add(annotation, values, cell)).unwrap_or(&raw const NO_CELL as usize)
}

impl Recorder<'_, '_> {
    /// Ends the trace with a jump to whichever label `values` name when it runs. The interpreter counts the others.
    pub(super) fn switch_to_label(&mut self, values: &[Traced]) -> Flow {
        if values.len() > MAX_LOOKED_UP {
            let exit = self.snapshot(GateKind::Leave, Stage::Counting, self.pc, 0);
            return Err(Stop::Ended(self.out.leave(exit)));
        }
        let has_missed = self.misses() > if self.policy().promotes { LABEL_GUESSES } else { 0 };
        let is_new = values.iter().any(|value| self.out.is_fresh(value.ir));
        let cell = if has_missed || is_new { self.look_up_label(values) } else { self.take_shortcut(values) };
        let slots = self.live_slots(self.frames.len() - 1, self.pc);
        let mut passed: Vec<_> = slots.iter().map(|&slot| self.get(slot)).collect();
        passed.insert(0, self.flush());
        self.jump_indirectly(cell, Point::flat(self.top().code, self.pc, Stage::Counting, slots), passed)
    }

    /// Guesses that the label has a shortcut.
    fn take_shortcut(&mut self, values: &[Traced]) -> Ref {
        let annotation = self.out.word(self.annotation().dependency().0 as u64);
        let mut key = annotation;
        for value in values {
            let sum = self.out.binary(Binary::Add, key, value.ir);
            key = self.out.with_word(Binary::Mul, sum, MIXER);
        }
        let line = self.out.with_word(Binary::Shr, key, (64 - SHORTCUT_BITS).into());
        let line = self.out.with_word(Binary::Shl, line, size_of::<Shortcut>().ilog2().into());
        let table = self.out.word(self.known.guests.shortcuts.address() as u64);
        let [its_key, its_annotation, cell] =
            [offset_of!(Shortcut, key), offset_of!(Shortcut, annotation), offset_of!(Shortcut, cell)]
                .map(|offset| self.out.emit(Inst::Load(Field::word(offset as i32, VM_FIELDS).indexed(table, line))));
        self.shared_miss();
        for (stored, wanted) in [(its_key, key), (its_annotation, annotation)] {
            let is_same = self.out.binary(Binary::Eq, stored, wanted);
            self.check(is_same, true);
        }
        cell
    }

    fn look_up_label(&mut self, values: &[Traced]) -> Ref {
        let given = [&raw const *self.known as u64, self.annotation().dependency().0 as u64, values.len() as u64];
        let mut args: Vec<_> = given.iter().map(|&word| self.out.word(word)).collect();
        args.extend(values.iter().map(|value| value.ir));
        args.resize(MAX_CALL_ARGS, args[2]);
        let address = find_guest_label as *const () as usize;
        let function = Function { name: "find-guest-label".into(), address, kind: CallKind::Reads };
        self.out.emit(Inst::Call(function.into(), args.into()))
    }
}
