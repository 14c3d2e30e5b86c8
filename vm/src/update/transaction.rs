//! Runs a checked patch, and commits it or rolls it back.
//!
//! The patch, its converters and its compensation run as calls from Rust, on top of the program's frames. So no
//! handler of the program sees their errors, and no continuation leads out of them. What they change is in three
//! places, each with its own way back: the heap has a journal, the globals a snapshot, and the compiler a clone.

use super::bindings::Snapshot;
use super::checks::Checked;
use super::conversion::{Conversion, redirect_references, show_replacements};
use super::deadline::Deadline;
use super::{Program, Report};
use crate::code::Storage;
use crate::interpreter::{Linkage, divert, enter_own};
use crate::limits::SUPERSEDED_BYTES;
use crate::state::{Change, Failure, Halt, Handle, State};
use std::time::Instant;
use tracejit_compiler::bytecode::Global;
use tracejit_compiler::{Compiled, Diagnostic, Mention, Plan};
use tracejit_runtime::heap::Collection;
use tracejit_runtime::{Raised, Value};

/// What the patch's own code can reach of its transaction.
pub(super) struct Running {
    pub deadline: Deadline,
    /// By the index of their type among the previous values.
    pub converters: Vec<(usize, Handle)>,
    pub compensation: Option<Handle>,
}

pub(super) struct Applied {
    pub report: Report,
    /// What is to run in place of the program's continuation.
    pub thunk: Option<Handle>,
}

/// Gives an error without a position that of `mention`.
pub(super) fn locate(mut failure: Failure, mention: &Mention) -> Failure {
    if let Failure::Error(error) = &mut failure {
        error.diagnostic.location = error.diagnostic.location.take().or_else(|| mention.location.clone());
    }
    failure
}

/// The position must be at an entry or a loop header if the patch has a compensation. It stays where it is. The
/// only failures are an error and an interruption.
pub(super) fn transact(
    program: &mut dyn Program,
    checked: Checked,
    check_only: bool,
    deadline: &Deadline,
    started: Instant,
) -> Result<Applied, Failure> {
    program.updates().running =
        Some(Running { deadline: deadline.clone(), converters: Vec::new(), compensation: None });
    program.state().outer_extents = Some(program.state().core.extent_depth());
    program.tracing().set_paused(true);
    let outcome = run_or_undo(program, checked, check_only, deadline);
    program.updates().running = None;
    program.state().outer_extents = None;
    program.state().rt.heap.note_external(SUPERSEDED_BYTES);
    let is_waiting = program.updates().is_waiting();
    program.tracing().set_paused(is_waiting);
    match outcome {
        Ok(applied) => Ok(Applied { report: Report { pause: started.elapsed(), ..applied.report }, ..applied }),
        Err(Failure::Exit(_)) => Err(Diagnostic::error("the patch tried to exit from the program").into()),
        Err(Failure::BrokenPipe) => Err(Diagnostic::error("nobody reads what the patch wrote").into()),
        Err(failure) => Err(failure),
    }
}

fn run_or_undo(
    program: &mut dyn Program,
    checked: Checked,
    check_only: bool,
    deadline: &Deadline,
) -> Result<Applied, Failure> {
    let Checked { compiler, mut compiled, plan, .. } = checked;
    let warnings = std::mem::take(&mut compiled.warnings);
    run_system_libraries(program, &mut compiled)?;
    let previous = previous_values(program.state(), &plan)?;
    let former_compiler = std::mem::replace(&mut program.state().compiler, compiler);
    let former_libraries = program.state().linker.unfinished.clone();
    let snapshot = Snapshot::begin_transaction(program.state(), previous);

    let outcome = run_stages(program, compiled, &plan, deadline).map(|(converted, thunk)| {
        let (rebound, defined) = snapshot.changes(program.state());
        let is_committed = !check_only;
        let is_compensated = thunk.is_some();
        let report =
            Report { is_committed, rebound, defined, converted, is_compensated, warnings, ..Report::default() };
        Applied { report, thunk: thunk.filter(|_| is_committed) }
    });
    match &outcome {
        Ok(applied) if applied.report.is_committed => commit(program, snapshot, &plan, applied.report.converted),
        _ => {
            set_successors(program.state(), &plan, |_, _| None);
            snapshot.roll_back(program.state());
            program.state().settle_inheritances(false);
            program.state().compiler = former_compiler;
            program.state().linker.unfinished = former_libraries;
        }
    }
    outcome
}

/// Takes the system libraries out of `compiled`. They run for good, since no program can tell that they have.
fn run_system_libraries(program: &mut dyn Program, compiled: &mut Compiled) -> Result<(), Failure> {
    for name in compiled.units.extract_if(.., |unit| unit.system).filter_map(|unit| unit.library) {
        let library = program.state().compiler.load_library(&name)?;
        program.run(library, Storage::Literal)?;
    }
    Ok(())
}

/// Everything that can fail. Returns how many records were converted, and the compensation's thunk.
fn run_stages(
    program: &mut dyn Program,
    compiled: Compiled,
    plan: &Plan,
    deadline: &Deadline,
) -> Result<(usize, Option<Handle>), Failure> {
    let in_time = || if deadline.has_passed() { Err(Diagnostic::error(deadline.message())) } else { Ok(()) };
    in_time()?;
    let conversion = Conversion::begin(program, plan)?;
    program.run(compiled, Storage::Heap)?;
    let converted = conversion.finish(program)?;
    set_successors(program.state(), plan, |state, global| Some(state.globals.find(global)?.value.get()));
    let compensation = program.updates().running.as_mut().and_then(|running| running.compensation.take());
    let thunk = compensation.zip(plan.compensation.as_ref()).map(|(compensation, form)| {
        compensate(program, &compensation, converted > 0).map_err(|failure| locate(failure, form))
    });
    let thunk = thunk.transpose()?;
    if program.state().rt.heap.may_be_exhausted() {
        // Better the patch than the program at its next collection.
        program.collect(Collection::Major)?;
    }
    in_time()?;
    Ok((converted, thunk))
}

/// Calls `compensation` with the program's continuation, in which it sees the converted records.
fn compensate(program: &mut dyn Program, compensation: &Handle, has_converted: bool) -> Result<Handle, Failure> {
    let stack = program.state().suspend();
    program.state().resume(stack.get());
    if has_converted {
        show_replacements(program)?;
    }
    let driver = super::own_procedure(program.state(), "call-compensation");
    program.call(driver, &[compensation.get(), stack.get()])
}

fn commit(program: &mut dyn Program, snapshot: Snapshot, plan: &Plan, converted: usize) {
    let rt = &mut program.state().rt;
    for id in plan.thawed_types.iter().filter_map(|&index| rt.heap.kept()[index].as_record_type()) {
        rt.record_types.get_mut(id).is_thawed = true;
    }
    snapshot.commit(program.state());
    program.state().settle_inheritances(true);
    if converted > 0 || !plan.thawed_types.is_empty() || !plan.replaced_types.is_empty() {
        program.state().changes.push(Change::UpdateChangedRecordType);
    }
    if converted > 0 {
        redirect_references(program);
    }
}

fn previous_values(state: &State, plan: &Plan) -> Result<Vec<Value>, Diagnostic> {
    let mut values = Vec::new();
    for (index, previous) in plan.previous.iter().enumerate() {
        let value = state.globals.find(&previous.global).map_or(Value::UNBOUND, |cell| cell.value.get());
        let refusal = |why| Err(previous.mention.error(format!("`{}` {why}", previous.mention.name)));
        if value == Value::UNBOUND {
            return refusal("had no value before this update");
        }
        if plan.converted_types.contains(&index) && value.as_record_type().is_none() {
            return refusal("was not a record type");
        }
        values.push(value);
    }
    Ok(values)
}

/// Tells the replaced types what has become of them, so that a predicate that was stored knows the new instances.
fn set_successors(state: &mut State, plan: &Plan, value_of: impl Fn(&State, &Global) -> Option<Value>) {
    for (&index, global) in plan.replaced_types.iter().zip(&plan.successors) {
        let successor = value_of(state, global).filter(|value| value.as_record_type().is_some());
        if let Some(id) = state.rt.heap.kept()[index].as_record_type() {
            state.rt.record_types.get_mut(id).successor = successor;
        }
    }
}

/// Drops the program's frames, and goes on with `thunk` once their extents have been left.
pub(super) fn replace_continuation(state: &mut State, thunk: Value) -> Result<(), Halt> {
    let driver = super::own_procedure(state, "replace-continuation");
    state.fp = state.stack.clear();
    enter_own(state, driver, &[thunk], Linkage::Tail).or_else(|Raised| divert(state))
}
