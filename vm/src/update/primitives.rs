//! The primitives behind `(tracejit update)`. The expander turns that library's syntax into some of them.

use super::delivery::submit_own;
use super::transaction::Running;
use super::{Patch, Program};
use crate::state::{Handle, State};
use std::time::Duration;
use tracejit_compiler::Diagnostic;
use tracejit_compiler::bytecode::Global;
use tracejit_runtime::layout::Kind;
use tracejit_runtime::primitives::arguments::{count, symbol, text};
use tracejit_runtime::{Fallible, Fault, Value};

/// `(%define-converter index converter)`, for the type with that index among the previous values.
pub(crate) fn define_converter(program: &mut dyn Program, index: Value, converter: Value) -> Fallible {
    let converter = (count(index)?, procedure(program, converter)?);
    running(program)?.converters.push(converter);
    Ok(Value::UNSPECIFIED)
}

/// `(%renew procedure owner name serial)`
pub(crate) fn renew(program: &mut dyn Program, args: &[Value]) -> Fallible {
    let state = program.state();
    let name = |value| symbol(value).map(|id| state.rt.symbols.name(id).to_string());
    let global = Global { owner: name(args[1])?, name: name(args[2])?, serial: count(args[3])? as u32 };
    Ok(super::renewal::renew(state, args[0], &global))
}

/// `(%compensate compensation)`
pub(crate) fn compensate(program: &mut dyn Program, compensation: Value) -> Fallible {
    let compensation = procedure(program, compensation)?;
    running(program)?.compensation = Some(compensation);
    Ok(Value::UNSPECIFIED)
}

/// `(%submit-update path seconds)`
pub(crate) fn submit(program: &mut dyn Program, path: Value, seconds: Value) -> Fallible {
    let submitted =
        read_patch(program.state(), &text(path)?, seconds.as_flonum()).and_then(|patch| submit_own(program, patch));
    submitted.map(|()| Value::UNSPECIFIED).map_err(|refusal| refuse(program, &refusal))
}

/// `(%update-pending?)`, which raises the refusal of the caller's patch.
pub(crate) fn is_pending(program: &mut dyn Program) -> Fallible {
    match program.updates().refusal.take() {
        Some(refusal) => Err(refuse(program, &refusal)),
        None => Ok(Value::boolean(program.updates().has_caller())),
    }
}

fn procedure(program: &mut dyn Program, value: Value) -> Fallible<Handle> {
    if value.is(Kind::Procedure) { Ok(program.state().root(value)) } else { Err(Fault::expected("a procedure", value)) }
}

fn running(program: &mut dyn Program) -> Fallible<&mut Running> {
    program.updates().running.as_mut().ok_or_else(|| Fault::new("the update is over", &[]))
}

fn read_patch(state: &State, path: &str, seconds: Option<f64>) -> Result<Patch, Diagnostic> {
    if state.is_updating() || state.compiler.is_expanding() {
        return Err(Diagnostic::error("an update cannot be applied from within another, or a macro"));
    }
    if !state.rt.system_access {
        return Err(Diagnostic::error("this program has no access to files"));
    }
    let source = tracejit_compiler::read_source(path.as_ref())
        .map_err(|error| Diagnostic::error(format!("cannot read {path}: {error}")))?;
    let timeout = seconds.map(|seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
    Ok(Patch { timeout: timeout.unwrap_or(Patch::DEFAULT_TIMEOUT), ..Patch::new(path, source) })
}

/// Raises an update error, whose message has the position and the notes of `refusal`.
fn refuse(program: &mut dyn Program, refusal: &Diagnostic) -> Fault {
    let place = refusal.location.as_ref().map_or(String::new(), |location| format!("{location}: "));
    let message = refusal.notes.iter().fold(place + &refusal.message, |message, note| format!("{message}\n{note}"));
    program.state().rt.error_of_kind("update", &message, &[]).into()
}
