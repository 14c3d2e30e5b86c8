//! What the recorder tells people: notes on what it could not make fast, and the lines and names in listings.

use super::Recorder;
use crate::code::{Code, Fixed};
use crate::limits::{LABEL_TEXT, SOURCE_TEXT};
use crate::tracing::advice::Topic;
use crate::tracing::classes::VM_FIELDS;
use crate::tracing::point::{Point, Slots, Stage};
use tracejit_compiler::bytecode::{Pc, Place, Slot};
use tracejit_runtime::Value;
use tracejit_runtime::printer::{Style, render};
use tracejit_tracer::history::Whereabouts;
use tracejit_tracer::ir::{Binary, Field, Inst, Ref};

fn whereabouts(code: Fixed<Code>, pc: Pc) -> Whereabouts {
    Point::flat(code, pc, Stage::Running, Slots::new()).describe(None)
}

/// The start of `text`, on one line.
fn shortened(text: &str) -> String {
    let mut characters = text.split_whitespace().flat_map(|word| " ".chars().chain(word.chars())).skip(1);
    let start: String = characters.by_ref().take(SOURCE_TEXT).collect();
    if characters.next().is_some() { start + "..." } else { start }
}

/// The expression that an instruction was compiled from.
pub(super) fn expression(code: Fixed<Code>, pc: Pc) -> String {
    let text = |location: tracejit_compiler::Location| {
        location.source.text.get(location.span.start as usize..location.span.end as usize).map(shortened)
    };
    code.location(pc).and_then(text).filter(|text| !text.is_empty()).unwrap_or_else(|| "an expression".to_owned())
}

/// The name of the variable in `slot` at the label at `pc`.
pub(super) fn variable(code: Fixed<Code>, pc: Pc, slot: Slot) -> Option<String> {
    let variables = code.procedure.variables_at(&code.site_at(pc)?.safepoint);
    let is_there = |place: Place| matches!(place, Place::Slot(other) if other == slot);
    variables.iter().rev().find(|variable| is_there(variable.place)).map(|variable| variable.name.clone())
}

impl Recorder<'_, '_> {
    /// The instruction that is being recorded or, in one of our libraries, the program's own call that led there.
    fn authors_place(&self) -> Option<(Fixed<Code>, Pc)> {
        let waiting = self.frames.iter().rev().filter_map(|frame| frame.return_to).map(|site| (site.code, site.pc));
        [(self.top().code, self.pc)].into_iter().chain(waiting).find(|(code, _)| !code.procedure.system)
    }

    /// Gives a note, which costs `weight` instructions each time that the trace passes here.
    pub(super) fn advise(&mut self, topic: Topic, weight: usize, text: impl FnOnce() -> String) {
        let options = &self.known.options.tracer;
        let Some((code, pc)) = self.authors_place().filter(|_| options.log || options.history) else { return };
        let counter = self.known.advice.counter((code, pc, topic), weight, || (whereabouts(code, pc), text()));
        let place = Field::word(0, VM_FIELDS).of(self.out.word(counter as u64));
        let before = self.out.emit(Inst::Load(place));
        let value = self.out.with_word(Binary::Add, before, 1);
        self.out.emit(Inst::Store { place, value, barrier: false });
    }

    /// The IR since the last call stands for the instruction at `pc` of `code`.
    pub(super) fn attribute(&mut self, code: Fixed<Code>, pc: Pc) {
        self.out.attribute(|| {
            let Whereabouts { file, line, .. } = whereabouts(code, pc);
            let name = code.procedure.name.as_deref().unwrap_or("lambda");
            let source = code.location(pc).filter(|_| line > 0);
            match source.as_ref().and_then(|location| location.source.text.lines().nth(line - 1)) {
                Some(text) => format!("{file}:{line} in {name}: {}", shortened(text)),
                None => format!("{file} in {name}"),
            }
        });
    }

    /// Calls the values in the top frame by their variables, if it is at a label.
    pub(super) fn name_variables(&mut self) {
        let code = self.top().code;
        if self.out.is_commented() {
            for slot in self.live_slots(self.frames.len() - 1, self.pc) {
                if let Some(value) = self.top().held(slot).filter(|&value| !self.is_constant(value))
                    && let Some(name) = variable(code, self.pc, slot)
                {
                    self.out.name(value, || name);
                }
            }
        }
    }

    pub(super) fn name_constant(&mut self, ir: Ref, value: Value) {
        if value.is_pointer() || value.as_symbol().is_some() {
            self.out.name(ir, || render(&self.state.rt, value, Style::Write, LABEL_TEXT));
        }
    }
}
