//! Compiling at run time, and ending a run.

use super::MachinePrimitive;
use crate::units::Storage;
use crate::{Halt, Vm};
use std::path::Path;
use tracejit_compiler::{Cause, Compiled, Diagnostic, EnvironmentId, read_source};
use tracejit_runtime::primitives::Effects::External;
use tracejit_runtime::primitives::arguments::{count, text};
use tracejit_runtime::{Fallible, Fault, Raised, Value, describe_io_error, list};

pub(super) const MACHINE_PRIMITIVES: &[MachinePrimitive] = &[
    MachinePrimitive::new("%compile", 2, Some(External), |vm, args| {
        let compiled = vm.compiler.compile_value(environment(args[1])?, &vm.rt, args[0]);
        bodies(vm, compiled)
    }),
    MachinePrimitive::new("%load", 2, Some(External), |vm, args| compile_file(vm, args[0], args[1])),
    MachinePrimitive::new("%environment", 1, Some(External), |vm, args| {
        let made = vm.compiler.environment(&vm.rt, &list::to_vec(args[0])?);
        Ok(Value::fixnum(made.map_err(|diagnostic| vm.raise_diagnostic(&diagnostic))?.0))
    }),
    MachinePrimitive::new("%interaction-environment", 0, Some(External), |_, _| {
        Ok(Value::fixnum(EnvironmentId::INTERACTION.0))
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

fn environment(id: Value) -> Fallible<EnvironmentId> {
    count(id).map(|id| EnvironmentId(id as i64))
}

fn compile_file(vm: &mut Vm, name: Value, id: Value) -> Fallible {
    let path = text(name)?;
    if !vm.rt.system_access {
        return Err(Fault::of_kind("file", "this program has no access to files", &[name]));
    }
    let source =
        read_source(Path::new(&path)).map_err(|error| Fault::of_kind("file", &describe_io_error(&error), &[name]))?;
    let compiled = vm.compiler.compile_source(environment(id)?, Path::new(&path), &source);
    bodies(vm, compiled)
}

/// The list of thunks that run what was compiled.
fn bodies(vm: &mut Vm, compiled: Result<Compiled, Diagnostic>) -> Fallible {
    let linked = compiled.and_then(|compiled| vm.link(compiled, Storage::Heap));
    Ok(linked.map_err(|diagnostic| vm.raise_diagnostic(&diagnostic))?)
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
