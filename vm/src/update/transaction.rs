//! Runs a checked patch, and commits it or rolls it back.
//!
//! The patch, its converters and its compensation run as calls from Rust, on top of the program's frames. So no
//! handler of the program sees their errors, and no continuation leads out of them. What they change is in three
//! places, each with its own way back: the heap has a journal, the globals a snapshot, and the compiler a clone.

use super::bindings::Snapshot;
use super::checks::{Checked, calls_to_keep_right, is_wrong};
use super::conversion::{Conversion, redirect_references, show_replacements};
use super::deadline::Deadline;
use super::entries::run_entry;
use super::report::{active_procedures, add_leftovers, describe};
use super::{Kind, Patch, Program, Report};
use crate::code::{Code, Storage, closure};
use crate::interpreter::{Linkage, divert, enter_own};
use crate::limits::{RELOADED_LITERAL_BYTES, SUPERSEDED_BYTES};
use crate::state::{Change, Failure, Halt, Handle, State};
use std::time::Instant;
use tracejit_compiler::bytecode::{Constant, Global};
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
/// only failures are an error and an interruption. The report of one that `is_sent` from outside tells what it leaves.
pub(super) fn transact(
    program: &mut dyn Program,
    checked: Checked,
    patch: &Patch,
    is_sent: bool,
    deadline: &Deadline,
    started: Instant,
) -> Result<Applied, Failure> {
    program.updates().running =
        Some(Running { deadline: deadline.clone(), converters: Vec::new(), compensation: None });
    program.state().outer_extents = Some(program.state().core.extent_depth());
    program.tracing().set_paused(true);
    let outcome = run_or_undo(program, checked, patch, is_sent, deadline);
    program.updates().running = None;
    program.state().outer_extents = None;
    program.state().changes.push(Change::UpdateEnded);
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
    patch: &Patch,
    is_sent: bool,
    deadline: &Deadline,
) -> Result<Applied, Failure> {
    let Checked { compiler, mut compiled, plan, .. } = checked;
    let warnings = std::mem::take(&mut compiled.warnings);
    run_system_libraries(program, &mut compiled)?;
    let previous = previous_values(program.state(), &plan)?;
    let is_reviewed = is_sent && plan.compensation.is_none();
    let active = if is_reviewed { active_procedures(program.state(), &compiled) } else { Vec::new() };
    let former_compiler = std::mem::replace(&mut program.state().compiler, compiler);
    let former_libraries = program.state().linker.unfinished.clone();
    let snapshot = Snapshot::begin_transaction(program.state(), previous);

    let outcome = run_stages(program, compiled, &patch.kind, &plan, deadline).map(|(converted, thunk)| {
        let is_committed = !patch.check_only;
        let report = Report { is_committed, converted, is_compensated: thunk.is_some(), warnings, ..Report::default() };
        let rebindings = snapshot.rebindings(program.state());
        let mut report = describe(&rebindings, &plan, report);
        if is_sent {
            add_leftovers(program.state(), &rebindings, patch, &plan, active, &mut report);
        }
        Applied { report, thunk: thunk.filter(|_| is_committed) }
    });
    match &outcome {
        Ok(applied) if applied.report.is_committed => commit(program, snapshot, &plan),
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

/// Reloaded code folds its quoted data as the program's first code does, until that has taken too much.
fn run_reload(program: &mut dyn Program, compiled: Compiled, plan: &Plan) -> Result<(), Failure> {
    let calls = calls_to_keep_right(program.state(), plan);
    let constants = compiled.units.iter().flat_map(|compiled| &compiled.unit.constants);
    let bytes = program.updates().literal_bytes + constants.map(Constant::bytes).sum::<usize>();
    let storage = if bytes <= RELOADED_LITERAL_BYTES { Storage::Reloaded } else { Storage::Heap };
    if storage == Storage::Reloaded {
        program.updates().literal_bytes = bytes;
    }
    program.run(compiled, storage)?;
    let wrong = calls.into_iter().find(|call| is_wrong(program.state(), call));
    wrong.map_or(Ok(()), |call| Err(call.mention.wrong_call(call.arguments).into()))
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
    kind: &Kind,
    plan: &Plan,
    deadline: &Deadline,
) -> Result<(usize, Option<Handle>), Failure> {
    let in_time = || if deadline.has_passed() { Err(Diagnostic::error(deadline.message())) } else { Ok(()) };
    in_time()?;
    let conversion = Conversion::begin(program, plan)?;
    match kind {
        Kind::Source | Kind::Names => drop(program.run(compiled, Storage::Heap)?),
        Kind::Reload => run_reload(program, compiled, plan)?,
        Kind::Entry { .. } => run_entry(program, compiled)?,
    }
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

fn commit(program: &mut dyn Program, snapshot: Snapshot, plan: &Plan) {
    let rt = &mut program.state().rt;
    let converted = rt.heap.conversions().len();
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

/// A procedure that a reload changes in place is copied.
fn previous_values(state: &mut State, plan: &Plan) -> Result<Vec<Value>, Diagnostic> {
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
        let is_renewed = plan.renewed.iter().any(|renewal| renewal.global == previous.global);
        values.push(match Code::of(value).filter(|_| is_renewed) {
            Some(code) => closure(&mut state.rt, &code, &value.elements()[1..]),
            None => value,
        });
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
