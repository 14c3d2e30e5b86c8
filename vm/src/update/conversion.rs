//! Converting the live instances of record types.
//!
//! No reference is redirected until every converter has returned. So a converter sees only unconverted instances,
//! whatever the order, and may store them in its result: those references are redirected with all the others.

use super::transaction::locate;
use crate::state::{Change, Failure, Handle, Vm};
use std::ops::Range;
use tracejit_compiler::{Diagnostic, Mention, Plan};
use tracejit_runtime::Value;
use tracejit_runtime::heap::Collection;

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
    pub fn begin(vm: &mut Vm, plan: &'plan Plan) -> Result<Conversion<'plan>, Failure> {
        let mut conversion = Conversion { plan, batches: Vec::new() };
        let is_replaced = |index: usize| plan.replaced_types.iter().any(|&other| is_same_type(vm, index, other));
        let staying: Vec<_> = plan.converted_types.iter().copied().filter(|&index| !is_replaced(index)).collect();
        conversion.find_instances(vm, &staying)?;
        Ok(conversion)
    }

    fn find_instances(&mut self, vm: &mut Vm, types: &[usize]) -> Result<(), Failure> {
        if types.is_empty() {
            return Ok(());
        }
        if vm.tracing.objects.keeps_objects() {
            vm.changes.push(Change::UpdateFindsRecords);
        }
        vm.collect(Some(Collection::Major))?;
        for &previous in types {
            let record_type = vm.rt.heap.kept()[previous];
            if self.batches.iter().all(|batch| batch.record_type != record_type) {
                self.batches.push(Batch { previous, record_type, instances: vm.rt.heap.find_instances(record_type) });
            }
        }
        Ok(())
    }

    /// Runs the converters that the patch has defined, and returns how many instances they were given.
    pub fn finish(mut self, vm: &mut Vm) -> Result<usize, Failure> {
        self.find_instances(vm, &self.plan.replaced_types)?;
        let mut work = Vec::new();
        for batch in self.batches.iter().filter(|batch| !batch.instances.is_empty()) {
            work.extend(self.converter(vm, batch)?.map(|converter| (converter, batch)));
        }
        for (converter, batch) in &work {
            let [start, end] = [batch.instances.start, batch.instances.end].map(|index| Value::fixnum(index as i64));
            let driver = vm.update_procedure("convert-instances").value.get();
            vm.call(driver, &[converter.get(), start, end]).map_err(|failure| locate(failure, self.mention(batch)))?;
        }
        self.check_replacements(vm)?;
        Ok(work.iter().map(|(_, batch)| batch.instances.len()).sum())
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

    /// A type that is replaced must have one.
    fn converter(&self, vm: &Vm, batch: &Batch) -> Result<Option<Handle>, Diagnostic> {
        let defined = vm.updates.running.iter().flat_map(|running| &running.converters);
        let mut converters = defined.filter(|(index, _)| is_same_type(vm, *index, batch.previous));
        match (converters.next(), converters.next()) {
            (_, Some(_)) => Err(self.error(batch, |name| format!("`{name}` has more than one converter"))),
            (None, _) if self.is_replaced(batch) => {
                let (count, name) = (batch.instances.len(), &self.mention(batch).name);
                let live = if count == 1 { "1 live instance".into() } else { format!("{count} live instances") };
                let error = self.error(batch, |name| format!("the fields of `{name}` change, and it has {live}"));
                Err(error.with_help(format!("add (define-converter (previous {name}) (lambda (old) ...))")))
            }
            (converter, _) => Ok(converter.map(|(_, converter)| converter.clone())),
        }
    }

    /// A converter may return an instance that is converted itself, as long as that leads somewhere.
    fn check_replacements(&self, vm: &mut Vm) -> Result<(), Diagnostic> {
        let awaits_conversion = |value: Value| self.batches.iter().any(|batch| value.is_record_of(batch.record_type));
        if !vm.rt.heap.conversions().iter().any(|&(_, replacement)| awaits_conversion(replacement)) {
            return Ok(());
        }
        let circular = vm.rt.heap.resolve_chains().err();
        for batch in &self.batches {
            let is_stale = |&(_, replacement): &(Value, Value)| {
                self.batches.iter().any(|other| self.is_replaced(other) && replacement.is_record_of(other.record_type))
            };
            let fault = match circular {
                Some(index) => batch.instances.contains(&index).then_some("instances that are converted to each other"),
                None => (vm.rt.heap.conversions()[batch.instances.clone()].iter().any(is_stale))
                    .then_some("an instance of a type that the patch replaces"),
            };
            if let Some(fault) = fault {
                return Err(self.error(batch, |name| format!("the converter of `{name}` returned {fault}")));
            }
        }
        Ok(())
    }
}

fn is_same_type(vm: &Vm, one: usize, other: usize) -> bool {
    vm.rt.heap.kept()[one] == vm.rt.heap.kept()[other]
}

impl Vm {
    /// Redirects the references in the heap and the globals before the commit, in a way that a rollback undoes.
    pub(super) fn show_replacements(&mut self) -> Result<(), Failure> {
        self.collect(Some(Collection::Minor))?;
        let replacements = self.rt.heap.redirect_undoably();
        for cell in self.globals.iter().collect::<Vec<_>>() {
            if let Some(&replacement) = replacements.get(&cell.value.get()) {
                self.assign(cell, replacement);
            }
        }
        self.rt.identities.epoch += 1;
        Ok(())
    }

    /// Redirects every reference for good, just after the commit.
    pub(super) fn redirect_references(&mut self) {
        // The transaction has made sure that the heap is within its limit, and a later collection checks again.
        let _ = self.collect(Some(Collection::Major));
        self.rt.identities.epoch += 1;
    }
}
