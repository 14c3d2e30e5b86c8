//! Compiling at run time.

use crate::code::{Anchored, Code, Storage};
use crate::state::Vm;
use std::path::Path;
use tracejit_compiler::{Diagnostic, EnvironmentId, read_source};
use tracejit_runtime::primitives::arguments::text;
use tracejit_runtime::{Fallible, Fault, Value, describe_io_error, list};

/// The steps that evaluate `expression`.
pub(super) fn compile(vm: &mut Vm, expression: Value, anchor: Value) -> Fallible {
    let compiled = vm.compiler.compile_value(environment(anchor), &vm.rt, expression);
    let steps = compiled.and_then(|compiled| vm.link(compiled, Storage::Heap));
    raising(vm, steps)
}

fn raising<T>(vm: &mut Vm, outcome: Result<T, Diagnostic>) -> Fallible<T> {
    Ok(outcome.map_err(|diagnostic| vm.raise_diagnostic(&diagnostic))?)
}

/// The interaction environment has no anchor.
fn environment(anchor: Value) -> EnvironmentId {
    Code::of(anchor).and_then(|code| code.unit.environment()).unwrap_or(EnvironmentId::INTERACTION)
}

/// The anchor of a new environment, and then the steps that must run before it is used.
pub(super) fn make_environment(vm: &mut Vm, import_sets: Value) -> Fallible {
    let made = vm.compiler.environment(&vm.rt, &list::to_vec(import_sets)?);
    let made = made.and_then(|(id, compiled)| Ok((id, vm.link(compiled, Storage::Heap)?)));
    let (id, steps) = raising(vm, made)?;
    let anchor = vm.units.anchor(&mut vm.rt, Anchored::Environment(id), Storage::Heap);
    Ok(vm.rt.heap.cons(anchor, steps))
}

pub(super) fn open_script(vm: &mut Vm, name: Value, anchor: Value) -> Fallible {
    let path = text(name)?;
    if !vm.rt.system_access {
        return Err(Fault::of_kind("file", "this program has no access to files", &[name]));
    }
    let source =
        read_source(Path::new(&path)).map_err(|error| Fault::of_kind("file", &describe_io_error(&error), &[name]))?;
    let script = vm.compiler.open_for_load(environment(anchor), Path::new(&path), &source);
    raising(vm, script).map(|script| vm.anchor_script(script))
}
