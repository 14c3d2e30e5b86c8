//! The primitives behind `(tracejit update)`. The expander turns that library's syntax into some of them.

use super::Patch;
use super::transaction::Running;
use crate::state::primitives::MachinePrimitive;
use crate::state::{Handle, Vm};
use std::time::Duration;
use tracejit_compiler::Diagnostic;
use tracejit_runtime::layout::Kind;
use tracejit_runtime::primitives::arguments::{count, index, text};
use tracejit_runtime::{Fallible, Fault, Value};

tracejit_runtime::primitives! {
    External "%previous" (rt, at) => rt.heap.kept()[index(at, rt.heap.kept().len())?];
    External "%instance" (rt, at) => rt.heap.conversions()[index(at, rt.heap.conversions().len())?].0;
    External "%set-replacement!" (rt, at, replacement) => {
        if replacement.is(Kind::Values) {
            return Err(rt.error("a converter must return one value", replacement.elements()).into());
        }
        rt.heap.set_replacement(count(at)?, replacement);
        Value::UNSPECIFIED
    };
}

pub(crate) const MACHINE_PRIMITIVES: &[MachinePrimitive] = &[
    MachinePrimitive::new("%define-converter", 2, None, |vm, args| {
        let converter = (count(args[0])?, procedure(vm, args[1])?);
        running(vm)?.converters.push(converter);
        Ok(Value::UNSPECIFIED)
    }),
    MachinePrimitive::new("%compensate", 1, None, |vm, args| {
        running(vm)?.compensation = Some(procedure(vm, args[0])?);
        Ok(Value::UNSPECIFIED)
    }),
    MachinePrimitive::new("%submit-update", 2, None, |vm, args| {
        let submitted = read_patch(vm, &text(args[0])?, args[1].as_flonum()).and_then(|patch| vm.submit_own(patch));
        submitted.map(|()| Value::UNSPECIFIED).map_err(|refusal| refuse(vm, &refusal))
    }),
    MachinePrimitive::new("%update-pending?", 0, None, |vm, _| match vm.updates.refusal.take() {
        Some(refusal) => Err(refuse(vm, &refusal)),
        None => Ok(Value::boolean(vm.updates.has_caller())),
    }),
];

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
