//! Where the interpreter hands over to the tracer.
//!
//! Each hook is called with the VM's frame pointer and position saved. It may leave them anywhere: the interpreter
//! then runs the instruction at the position in the ordinary way, with its limit check, countdown or hint.
#![allow(unsafe_code)]

use super::describe;
use super::guests::Annotation;
use super::point::{Context, Point, Stage};
use super::recorder::{self, Usage};
use crate::code::{Code, Fixed, Site, SiteKind};
use crate::interpreter::divert;
use crate::state::{Change, Halt, Reason, Vm};
use std::ops::RangeInclusive;
use std::ptr::NonNull;
use tracejit_compiler::bytecode::{Hint, Op, Pc, Slot};
use tracejit_runtime::Value;
use tracejit_runtime::printer::{Style, render};
use tracejit_tracer::ir::{PortId, Ref};
use tracejit_tracer::journal::Whereabouts;
use tracejit_tracer::{Abort, Cell, Ended, Interpreter, Machine, Recording, Tracer};

/// How much of a label's value a log shows.
const LABEL_TEXT: usize = 40;

/// About what a recorded instruction costs outside the heap, with its exits and native code.
const INSTRUCTION_BYTES: usize = 100;

/// The VM as the tracer drives it.
struct Driver<'vm> {
    vm: &'vm mut Vm,
    /// The stage of the point that was last restored, or at which a recording has left the interpreter.
    stage: Stage,
    halt: Option<Halt>,
}

// SAFETY: the recorder guards each type and index before it emits an access, and notes what else it relies on as a
// dependency. The machine's addresses are in the VM, which never moves.
unsafe impl Interpreter for Driver<'_> {
    type Point = Point;

    fn restore(&mut self, point: &Point, values: &[u64]) {
        self.stage = point.stage;
        point.restore(self.vm, values);
    }

    fn record(&mut self, recording: &mut Recording<Point>, point: &Point, values: &[Ref]) -> Result<Ended, Abort> {
        self.stage = Stage::Running;
        if self.halt.is_some() {
            return Err(Abort("the program is ending"));
        }
        let ended = recorder::record(self.vm, recording, point, values, &mut self.halt)?;
        self.vm.rt.heap.note_external(recording.length() * INSTRUCTION_BYTES);
        self.stage = Stage::Counting;
        Ok(ended)
    }

    fn describe(&self, point: &Point) -> Whereabouts {
        describe(&self.vm.tracing.guests, point)
    }
}

impl Vm {
    /// The countdown of `site` has reached zero. The position is the site's `resume_pc`.
    pub fn site_is_hot(&mut self, mut site: Fixed<Site>) -> Result<(), Halt> {
        if site.is_trap.get() {
            site.countdown.set(1);
            self.interrupts.insist(Reason::Update);
            return Ok(());
        }
        loop {
            let entry = self.entry_at(site);
            site.countdown.set(if entry.is_some() { 1 } else { self.hotness.initial_countdown(&site) });
            let label = (site.kind != SiteKind::Call).then_some(site.pc..=site.pc);
            match self.run_traces(entry, label)? {
                Some(returned_to) if returned_to.count_visit() => site = returned_to,
                _ => return Ok(()),
            }
        }
    }

    /// The position is at a hint, which this must get past.
    pub fn hint_reached(&mut self) -> Result<(), Halt> {
        let annotation = Annotation { code: self.code, pc: self.pc };
        let entry = match self.op() {
            Op::Hint { hint: Hint::CanStartLoop, args } if !self.tracing.guests.is_ignored(annotation) => {
                let values: Vec<Value> = args.iter().map(|&operand| self.operand(operand)).collect();
                self.guest_entry(annotation, &values)
            }
            _ => None,
        };
        let first = entry.map_or(self.pc, |entry| self.tracer().point(entry).pc);
        match self.run_traces(entry, Some(first..=annotation.pc))? {
            Some(site) if site.count_visit() => self.site_is_hot(site),
            _ => Ok(()),
        }
    }

    fn tracer(&mut self) -> &mut Tracer<Point> {
        let (heap, tracing) = (&mut self.rt.heap, &mut self.tracing);
        tracing.tracer.get_or_insert_with(|| {
            let machine = Machine {
                heap_top: &raw mut heap.top as usize,
                limit: self.interrupts.limit.as_ptr() as usize,
                remembered: &raw mut heap.remembered as usize,
                young_start: heap.young_range().start,
                young_size: heap.young_range().len(),
            };
            Box::new(Tracer::new(tracing.options.for_tracer(), machine, tracing.backend.take()))
        })
    }

    fn add_entry(&mut self, point: Point) -> Option<PortId> {
        self.tracing.apply(&mut self.changes);
        self.tracing.units.insert(point.code().unit);
        let count = 1 + point.frames[0].slots.len();
        self.tracer().entry(point, count)
    }

    /// The port at which the interpreter comes in at `site`, unless the site is not to be traced.
    #[inline]
    fn entry_at(&mut self, site: Fixed<Site>) -> Option<PortId> {
        if site.label.get() != Cell::NO_PORT {
            return Some(PortId(site.label.get()));
        }
        if self.hotness.initial_countdown(&site) == u32::MAX || self.tracing.paused {
            return None;
        }
        let usage = self.tracing.profile.usage(site);
        let slots: Box<[Slot]> = match site.kind {
            SiteKind::Entry => (0..=site.code.procedure.required + Slot::from(site.code.procedure.rest)).collect(),
            _ => usage.iter().map(|&(slot, _)| slot).collect(),
        };
        // With nothing to check on the way, the way in is just the label's most general version.
        let is_plain = slots.len() == usage.len() && usage.iter().all(|&(_, usage)| usage == Usage::Other);
        let is_version = is_plain && self.tracing.copies.constants(site).is_none();
        let entry =
            self.add_entry(Point::at_site(site, if is_version { Stage::Head } else { Stage::Outside }, slots))?;
        // SAFETY: a site starts like a cell, and its port is dropped before it is freed.
        unsafe { self.tracer().mirror(entry, NonNull::from(site.get()).cast()) };
        Some(entry)
    }

    /// Counts a visit to a guest label, and returns its port once it is hot.
    fn guest_entry(&mut self, annotation: Annotation, values: &[Value]) -> Option<PortId> {
        let threshold = self.hotness.threshold();
        self.tracing.units.insert(annotation.code.unit);
        let (key, label) = self.tracing.guests.label(annotation, values, &mut self.tracing.objects);
        label.visits = label.visits.saturating_add(1);
        let (entry, is_hot) = (label.entry, label.visits >= threshold);
        if let Some((entry, _)) = entry {
            return Some(entry);
        }
        if self.tracing.guests.give_up_on(annotation) {
            self.changes.push(Change::TooManyLabels(annotation.code, annotation.pc));
            return None;
        }
        if !is_hot || self.tracing.paused {
            return None;
        }
        let pc = annotation.first_fetch();
        let mut point = Point::flat(annotation.code, pc, Stage::Outside, annotation.code.liveness().at(pc).collect());
        point.context = Context { is_guest: true, key, splits: Vec::new() };
        let entry = self.add_entry(point)?;
        let cell = self.tracer().cell(entry);
        self.tracing.guests.count_hot_label(annotation);
        self.name_guest_label(key, values);
        self.tracing.guests.labels.get_mut(&key)?.entry = Some((entry, cell));
        Some(entry)
    }

    /// Gives a label the text by which logs call it.
    pub(crate) fn name_guest_label(&mut self, key: u64, values: &[Value]) {
        let options = &self.tracing.options.tracer;
        if let Some(label) = self.tracing.guests.labels.get_mut(&key).filter(|label| label.text.is_none())
            && (options.log || options.history || options.dump_ir || options.dump_optimised)
        {
            let texts: Vec<String> =
                values.iter().map(|&value| render(&self.rt, value, Style::Write, LABEL_TEXT)).collect();
            label.text = Some(texts.join(" "));
        }
    }

    /// Runs traces from `entry`, and gets past the instructions of the `label` if that leaves the position among
    /// them. Returns the site of a return that the interpreter had to finish.
    fn run_traces(
        &mut self,
        entry: Option<PortId>,
        label: Option<RangeInclusive<Pc>>,
    ) -> Result<Option<Fixed<Site>>, Halt> {
        let code = self.code;
        let (stage, returned_to) = match entry.filter(|_| !self.tracing.paused && !self.must_poll()) {
            Some(entry) => self.drive(entry)?,
            None => (Stage::Running, None),
        };
        match stage {
            Stage::Failed => divert(self)?,
            Stage::Impure => return Err(self.impure_elidable()),
            Stage::Called | Stage::Counting => {}
            _ => label.map_or(Ok(()), |label| self.pass_label(code, label))?,
        }
        let stress = self.tracing.stress.as_ref().filter(|_| entry.is_some() && !self.tracing.paused);
        // An overflow is left to the limit check, so that it is reported at the same place as without stress.
        let forced = stress.and_then(|stress| stress.collection()).filter(|_| self.stack_bytes() <= self.max_stack);
        // A trace may have left just before a primitive that needs room. The site need not outlive the collection.
        if forced.is_some() || self.rt.heap.is_overdrawn() {
            self.collect(forced)?;
            return Ok(None);
        }
        Ok(returned_to)
    }

    fn pass_label(&mut self, code: Fixed<Code>, label: RangeInclusive<Pc>) -> Result<(), Halt> {
        let is_safepoint = |vm: &Vm| matches!(vm.op(), Op::Entry | Op::Loop);
        while self.code == code && label.contains(&self.pc) && !(is_safepoint(self) && self.must_poll()) {
            self.step()?;
        }
        Ok(())
    }

    fn drive(&mut self, entry: PortId) -> Result<(Stage, Option<Fixed<Site>>), Halt> {
        if self.rt.heap.literal_was_mutated && !std::mem::replace(&mut self.tracing.literals_vary, true) {
            self.changes.push(Change::QuotedData);
        }
        self.tracing.apply(&mut self.changes);
        self.tracing.stress.iter().for_each(|stress| stress.refuel());
        let Some(mut tracer) = self.tracing.tracer.take() else { return Ok((Stage::Running, None)) };
        let frame = &tracer.point(entry).frames[0];
        let mut args = std::mem::take(&mut self.tracing.arguments);
        args.push(self.fp.above(-frame.offset as usize).address() as u64);
        args.extend(frame.slots.iter().map(|&slot| self.fp.get(slot).bits()));
        // Traces write to the VM by address, which the compiler must be made to expect.
        let mut driver = Driver { vm: std::hint::black_box(&mut *self), stage: Stage::Running, halt: None };
        tracer.run(&mut driver, entry, &args);
        let Driver { stage, halt, .. } = driver;
        let returned_to =
            self.tracing.returning.take().map(|result| (self.fp.return_address(), self.return_value(result)).0);
        args.clear();
        (self.tracing.tracer, self.tracing.arguments) = (Some(tracer), args);
        self.tracing.apply(&mut self.changes);
        halt.map_or(Ok((stage, returned_to)), Err)
    }

    #[cold]
    fn impure_elidable(&mut self) -> Halt {
        let name = self.code.procedure.name.as_deref().unwrap_or("a procedure");
        self.fatal_error(format!("{name} is declared elidable, but gave two results for the same arguments")).into()
    }
}
