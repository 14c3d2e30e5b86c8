//! Converting the live instances of record types.
//!
//! No reference is redirected until every converter has returned. So a converter sees only unconverted instances,
//! whatever the order, and may store them in its result: those references are redirected with all the others.

use super::Program;
use super::transaction::locate;
use crate::state::{Change, Failure, Handle};
use std::ops::Range;
use tracejit_compiler::{Diagnostic, Mention, Plan};
use tracejit_runtime::Value;
use tracejit_runtime::heap::{Collection, Heap};

pub(super) struct Conversion<'plan> {
    plan: &'plan Plan,
    batches: Vec<Batch>,
}

/// The instances of one type.
struct Batch {
    /// The index of the type among the previous values.
    previous: usize,
    record_type: Value,
    /// Their indices among the heap's conversions.
    instances: Range<usize>,
}

impl<'plan> Conversion<'plan> {
    /// Finds the instances of the types that have a converter although they stay. That must be done before the
    /// patch runs, since the instances that it makes could not be told from them.
    pub fn begin(program: &mut dyn Program, plan: &'plan Plan) -> Result<Conversion<'plan>, Failure> {
        let mut conversion = Conversion { plan, batches: Vec::new() };
        let types = program.state().rt.heap.kept();
        let is_replaced = |index: usize| plan.replaced_types.iter().any(|&other| types[index] == types[other]);
        let staying: Vec<_> = plan.converted_types.iter().copied().filter(|&index| !is_replaced(index)).collect();
        conversion.find_instances(program, &staying)?;
        Ok(conversion)
    }

    fn find_instances(&mut self, program: &mut dyn Program, types: &[usize]) -> Result<(), Failure> {
        if types.is_empty() {
            return Ok(());
        }
        if program.tracing().keeps_objects() {
            program.state().changes.push(Change::UpdateFindsRecords);
        }
        program.collect(Collection::Major)?;
        for &previous in types {
            let record_type = program.state().rt.heap.kept()[previous];
            if self.batches.iter().all(|batch| batch.record_type != record_type) {
                self.batches.push(Batch {
                    previous,
                    record_type,
                    instances: program.state().rt.heap.find_instances(record_type),
                });
            }
        }
        Ok(())
    }

    /// Runs the converters that the patch has defined, and returns how many instances they were given.
    pub fn finish(mut self, program: &mut dyn Program) -> Result<usize, Failure> {
        self.find_instances(program, &self.plan.replaced_types)?;
        let mut work = Vec::new();
        let mut by_name = 0;
        for batch in self.batches.iter().filter(|batch| !batch.instances.is_empty()) {
            match self.converter(program, batch)? {
                Some(converter) => work.push((converter, batch)),
                None if self.is_replaced(batch) => by_name += self.convert_by_name(program, batch)?,
                None => {}
            }
        }
        for (converter, batch) in &work {
            let [start, end] = [batch.instances.start, batch.instances.end].map(|index| Value::fixnum(index as i64));
            let driver = super::own_procedure(program.state(), "convert-instances");
            program
                .call(driver, &[converter.get(), start, end])
                .map_err(|failure| locate(failure, self.mention(batch)))?;
        }
        self.check_replacements(&mut program.state().rt.heap)?;
        Ok(work.iter().map(|(_, batch)| batch.instances.len()).sum::<usize>() + by_name)
    }

    /// What a reload does without a converter. A new field is false. Returns how many instances there were.
    fn convert_by_name(&self, program: &mut dyn Program, batch: &Batch) -> Result<usize, Failure> {
        let state = program.state();
        let mut replaced = self.plan.replaced_types.iter().zip(&self.plan.successors);
        let successor = replaced.find(|(previous, _)| **previous == batch.previous).map(|(_, global)| global);
        let successor =
            successor.and_then(|global| state.globals.find(global)).map_or(Value::FALSE, |cell| cell.value.get());
        let fields_of =
            |record_type: Value| record_type.as_record_type().map(|id| &state.rt.record_types.get(id).fields);
        let Some((old, new)) = fields_of(batch.record_type).zip(fields_of(successor)) else {
            return Err(self.error(batch, |name| format!("`{name}` is no record type any more")).into());
        };
        let sources: Vec<_> = new.iter().map(|field| old.iter().position(|other| other == field)).collect();
        let mut fields = Vec::new();
        for index in batch.instances.clone() {
            let heap = &mut program.state().rt.heap;
            let (instance, _) = heap.conversions()[index];
            fields.clear();
            fields.extend(sources.iter().map(|source| source.map_or(Value::FALSE, |at| instance.field(at))));
            let replacement = heap.record(successor, &fields);
            heap.set_replacement(index, replacement);
            program.collect_if_due()?;
        }
        Ok(batch.instances.len())
    }

    fn is_replaced(&self, batch: &Batch) -> bool {
        self.plan.replaced_types.contains(&batch.previous)
    }

    fn mention(&self, batch: &Batch) -> &Mention {
        &self.plan.previous[batch.previous].mention
    }

    fn error(&self, batch: &Batch, message: impl FnOnce(&str) -> String) -> Diagnostic {
        let mention = self.mention(batch);
        mention.error(message(&mention.name))
    }

    /// A type that a patch replaces must have one.
    fn converter(&self, program: &mut dyn Program, batch: &Batch) -> Result<Option<Handle>, Diagnostic> {
        let types = program.state().rt.heap.kept().to_vec();
        let defined = program.updates().running.iter().flat_map(|running| &running.converters);
        let mut converters = defined.filter(|(index, _)| types[*index] == types[batch.previous]);
        match (converters.next(), converters.next()) {
            (_, Some(_)) => Err(self.error(batch, |name| format!("`{name}` has more than one converter"))),
            (None, _) if self.is_replaced(batch) && !self.plan.is_reload => {
                let count = batch.instances.len();
                let name = &self.mention(batch).name;
                let live = if count == 1 { "1 live instance".into() } else { format!("{count} live instances") };
                let error = self.error(batch, |name| format!("the fields of `{name}` change, and it has {live}"));
                Err(error.with_help(format!("add (define-converter (previous {name}) (lambda (old) ...))")))
            }
            (converter, _) => Ok(converter.map(|(_, converter)| converter.clone())),
        }
    }

    /// A converter may return an instance that is converted itself, as long as that leads somewhere.
    fn check_replacements(&self, heap: &mut Heap) -> Result<(), Diagnostic> {
        let awaits_conversion = |value: Value| self.batches.iter().any(|batch| value.is_record_of(batch.record_type));
        if !heap.conversions().iter().any(|&(_, replacement)| awaits_conversion(replacement)) {
            return Ok(());
        }
        let circular = heap.resolve_chains().err();
        for batch in &self.batches {
            let is_stale = |&(_, replacement): &(Value, Value)| {
                self.batches.iter().any(|other| self.is_replaced(other) && replacement.is_record_of(other.record_type))
            };
            let fault = match circular {
                Some(index) => batch.instances.contains(&index).then_some("instances that are converted to each other"),
                None => (heap.conversions()[batch.instances.clone()].iter().any(is_stale))
                    .then_some("an instance of a type that the patch replaces"),
            };
            if let Some(fault) = fault {
                return Err(self.error(batch, |name| format!("the converter of `{name}` returned {fault}")));
            }
        }
        Ok(())
    }
}

/// Redirects the references in the heap and the globals before the commit, in a way that a rollback undoes.
pub(super) fn show_replacements(program: &mut dyn Program) -> Result<(), Failure> {
    program.collect(Collection::Major)?;
    let replacements = program.state().rt.heap.redirect_undoably();
    for cell in program.state().globals.iter().collect::<Vec<_>>() {
        if let Some(&replacement) = replacements.get(&cell.value.get()) {
            program.state().assign(cell, replacement);
        }
    }
    program.state().rt.identities.epoch += 1;
    Ok(())
}

/// Redirects every reference for good, just after the commit.
pub(super) fn redirect_references(program: &mut dyn Program) {
    // The transaction has made sure that the heap is within its limit, and a later collection checks again.
    let _ = program.collect(Collection::Major);
    program.state().rt.identities.epoch += 1;
}
