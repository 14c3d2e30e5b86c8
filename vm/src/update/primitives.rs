//! The primitives behind `(tracejit update)`. The expander turns that library's syntax into some of them.

use super::Patch;
use super::transaction::Running;
use crate::state::{Handle, Vm};
use std::time::Duration;
use tracejit_compiler::Diagnostic;
use tracejit_runtime::layout::Kind;
use tracejit_runtime::primitives::arguments::{count, text};
use tracejit_runtime::{Fallible, Fault, Value};

/// `(%define-converter index converter)`, for the type with that index among the previous values.
pub fn define_converter(vm: &mut Vm, index: Value, converter: Value) -> Fallible {
    let converter = (count(index)?, procedure(vm, converter)?);
    running(vm)?.converters.push(converter);
    Ok(Value::UNSPECIFIED)
}

/// `(%compensate compensation)`
pub fn compensate(vm: &mut Vm, compensation: Value) -> Fallible {
    let compensation = procedure(vm, compensation)?;
    running(vm)?.compensation = Some(compensation);
    Ok(Value::UNSPECIFIED)
}

/// `(%submit-update path seconds)`
pub fn submit(vm: &mut Vm, path: Value, seconds: Value) -> Fallible {
    let submitted = read_patch(vm, &text(path)?, seconds.as_flonum()).and_then(|patch| vm.submit_own(patch));
    submitted.map(|()| Value::UNSPECIFIED).map_err(|refusal| refuse(vm, &refusal))
}

/// `(%update-pending?)`, which raises the refusal of the caller's patch.
pub fn is_pending(vm: &mut Vm) -> Fallible {
    match vm.updates.refusal.take() {
        Some(refusal) => Err(refuse(vm, &refusal)),
        None => Ok(Value::boolean(vm.updates.has_caller())),
    }
}

fn procedure(vm: &mut Vm, value: Value) -> Fallible<Handle> {
    if value.is(Kind::Procedure) { Ok(vm.root(value)) } else { Err(Fault::expected("a procedure", value)) }
}

fn running(vm: &mut Vm) -> Fallible<&mut Running> {
    vm.updates.running.as_mut().ok_or_else(|| Fault::new("the update is over", &[]))
}

fn read_patch(vm: &Vm, path: &str, seconds: Option<f64>) -> Result<Patch, Diagnostic> {
    if vm.is_updating() {
        return Err(Diagnostic::error("an update cannot be applied from within another"));
    }
    if !vm.rt.system_access {
        return Err(Diagnostic::error("this program has no access to files"));
    }
    let source = tracejit_compiler::read_source(path.as_ref())
        .map_err(|error| Diagnostic::error(format!("cannot read {path}: {error}")))?;
    let timeout = seconds.map(|seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
    Ok(Patch { timeout: timeout.unwrap_or(Patch::DEFAULT_TIMEOUT), ..Patch::new(path, source) })
}

/// Raises an update error, whose message has the position and the notes of `refusal`.
fn refuse(vm: &mut Vm, refusal: &Diagnostic) -> Fault {
    let place = refusal.location.as_ref().map_or(String::new(), |location| format!("{location}: "));
    let message = refusal.notes.iter().fold(place + &refusal.message, |message, note| format!("{message}\n{note}"));
    vm.rt.error_of_kind("update", &message, &[]).into()
}
