//! Compiling at run time, and ending a run.

use super::MachinePrimitive;
use crate::code::{Anchored, Code, Storage};
use crate::state::linking::storage_of;
use crate::state::{Failure, Halt, Vm};
use std::path::Path;
use tracejit_compiler::{Cause, Diagnostic, EnvironmentId, LibraryId, read_source};
use tracejit_runtime::primitives::Effects::External;
use tracejit_runtime::primitives::arguments::{count, text};
use tracejit_runtime::{Fallible, Fault, Raised, Value, describe_io_error, list};

pub(super) const MACHINE_PRIMITIVES: &[MachinePrimitive] = &[
    MachinePrimitive::new("%compile", 2, Some(External), |vm, args| {
        let compiled = vm.compiler.compile_value(environment(args[1]), &vm.rt, args[0]);
        let steps = compiled.and_then(|compiled| vm.link(compiled, Storage::Heap));
        raising(vm, steps)
    }),
    MachinePrimitive::new("%load", 2, Some(External), |vm, args| open_script(vm, args[0], args[1])),
    MachinePrimitive::new("%compile-next", 1, None, |vm, args| compile_next(vm, args[0])),
    MachinePrimitive::new("%environment", 1, Some(External), |vm, args| make_environment(vm, args[0])),
    MachinePrimitive::new("%library-unfinished?", 2, Some(External), |vm, args| {
        Ok(Value::boolean(vm.compiler.is_unfinished(&text(args[0])?, library(args[1])?)))
    }),
    MachinePrimitive::new("%finish-library", 2, Some(External), |vm, args| {
        vm.finish_library(&text(args[0])?, library(args[1])?);
        Ok(Value::UNSPECIFIED)
    }),
    MachinePrimitive::new("%finish", 1, None, |vm, args| halt(vm, Halt::Finished(args[0]))),
    MachinePrimitive::new("%uncaught", 1, None, |vm, args| {
        let failure = vm.uncaught(args[0]);
        halt(vm, failure.into())
    }),
];

fn halt(vm: &mut Vm, halt: Halt) -> Fallible {
    vm.halt = Some(halt);
    Err(Raised.into())
}

fn raising<T>(vm: &mut Vm, outcome: Result<T, Diagnostic>) -> Fallible<T> {
    Ok(outcome.map_err(|diagnostic| vm.raise_diagnostic(&diagnostic))?)
}

fn library(id: Value) -> Fallible<LibraryId> {
    count(id).map(|id| LibraryId(id as i64))
}

/// The interaction environment has no anchor.
fn environment(anchor: Value) -> EnvironmentId {
    Code::of(anchor).and_then(|code| code.unit.environment()).unwrap_or(EnvironmentId::INTERACTION)
}

/// The anchor of a new environment, and then the steps that must run before it is used.
fn make_environment(vm: &mut Vm, import_sets: Value) -> Fallible {
    let made = vm.compiler.environment(&vm.rt, &list::to_vec(import_sets)?);
    let made = made.and_then(|(id, compiled)| Ok((id, vm.link(compiled, Storage::Heap)?)));
    let (id, steps) = raising(vm, made)?;
    let anchor = vm.units.anchor(&mut vm.rt, Anchored::Environment(id), Storage::Heap);
    Ok(vm.rt.heap.cons(anchor, steps))
}

fn open_script(vm: &mut Vm, name: Value, anchor: Value) -> Fallible {
    let path = text(name)?;
    if !vm.rt.system_access {
        return Err(Fault::of_kind("file", "this program has no access to files", &[name]));
    }
    let source =
        read_source(Path::new(&path)).map_err(|error| Fault::of_kind("file", &describe_io_error(&error), &[name]))?;
    let script = vm.compiler.open_for_load(environment(anchor), Path::new(&path), &source);
    raising(vm, script).map(|script| vm.anchor_script(script))
}

/// The steps of the next part of a script, or false at its end. Only `load` lets a handler see bad syntax.
fn compile_next(vm: &mut Vm, anchor: Value) -> Fallible {
    let anchored = Code::of(anchor).and_then(|code| code.unit.get().anchored.as_deref());
    let Some(Anchored::Script(script)) = anchored else { return Err(Fault::expected("a script", anchor)) };
    let script = &mut *script.borrow_mut();
    let steps = vm.compiler.compile_next(script).and_then(|compiled| {
        let Some(compiled) = compiled else { return Ok(Value::FALSE) };
        if !script.is_loaded() {
            (vm.inspect)(&compiled);
        }
        vm.link(compiled, storage_of(script))
    });
    match steps {
        Err(diagnostic) if !script.is_loaded() => halt(vm, Failure::from(diagnostic).into()),
        steps => raising(vm, steps),
    }
}

impl Vm {
    /// Fails the running primitive with an error object for `diagnostic`.
    pub fn raise_diagnostic(&mut self, diagnostic: &Diagnostic) -> Raised {
        let kind = match diagnostic.cause {
            Cause::File => "file",
            Cause::Read | Cause::Incomplete => "read",
            Cause::Other => "error",
        };
        let place = diagnostic.location.as_ref().map_or(String::new(), |location| format!("{location}: "));
        self.rt.error_of_kind(kind, &format!("{place}{}", diagnostic.message), &[])
    }
}
