//! Calls from Rust into Scheme.
//!
//! Each call into Scheme runs on an empty stack. If Scheme code is already running, its frames wait in the heap
//! meanwhile, and a continuation that would cross the Rust frame between is an error.

use crate::code::Storage;
use crate::interpreter::{self, Linkage};
use crate::state::{Failure, Halt, Handle, Vm};
use std::path::Path;
use tracejit_compiler::{Compiled, Diagnostic, EnvironmentId};
use tracejit_runtime::{Raised, Value};

/// How deep calls between Scheme and Rust may nest. Each takes native stack.
const MAX_DEPTH: usize = 200;

impl Vm {
    /// Compiles and runs a program, and returns the value of its last form. `path` names it in messages.
    pub fn run_program(&mut self, path: &Path, source: &[u8]) -> Result<Handle, Failure> {
        let compiled = self.compiler.compile_program(path, source)?;
        self.run_compiled(compiled, Storage::Literal)
    }

    /// Runs further source text at the same top level, whatever became of the code before it.
    pub fn eval_source(&mut self, path: &Path, source: &[u8]) -> Result<Handle, Failure> {
        let compiled = self.compiler.compile_source(EnvironmentId::INTERACTION, path, source)?;
        self.run_compiled(compiled, Storage::Heap)
    }

    /// Runs source text at a new top level that imports `(scheme base)` and `(scheme write)`, whatever the user
    /// defines.
    pub fn eval_apart(&mut self, path: &Path, source: &[u8]) -> Result<Handle, Failure> {
        let import_sets = ["base", "write"].map(|name| {
            let name = ["scheme", name].map(|part| self.rt.symbol(part));
            self.rt.heap.list(&name)
        });
        let (environment, _) = self.compiler.environment(&self.rt, &import_sets)?;
        let compiled = self.compiler.compile_source(environment, path, source)?;
        self.run_compiled(compiled, Storage::Heap)
    }

    /// Runs `compiled`, and then the rest of its text. `storage` is for the user's code.
    pub fn run_compiled(&mut self, mut compiled: Compiled, storage: Storage) -> Result<Handle, Failure> {
        let rest = compiled.rest.take().map_or(Value::FALSE, |script| self.anchor_script(script));
        let steps = self.link(compiled, storage)?;
        self.call(self.core.run_parts.value.get(), &[steps, rest])
    }

    /// Calls `procedure` to its end. This may be done while Scheme code runs, at any position.
    pub fn call(&mut self, procedure: Value, arguments: &[Value]) -> Result<Handle, Failure> {
        if self.depth >= MAX_DEPTH {
            return Err(
                Diagnostic::error(format!("calls between Scheme and Rust nest more than {MAX_DEPTH} deep")).into()
            );
        }
        let suspended = (self.depth > 0).then(|| self.suspend());
        self.suspended.extend(suspended.clone());
        let [is_nested, is_patch] = [suspended.is_some(), self.is_updating()].map(Value::boolean);
        let extents = Value::fixnum(self.core.extent_depth() as i64);
        let arguments = [procedure, self.rt.heap.list(arguments), is_nested, is_patch];
        let outcome = self.run_on_empty_stack(self.core.call_from_host.value.get(), &arguments);
        if outcome.is_err() {
            self.abandon_extents(extents);
        }
        if let Some(stack) = suspended {
            self.suspended.pop();
            self.resume(stack.get());
        }
        outcome
    }

    pub(crate) fn run_on_empty_stack(&mut self, procedure: Value, arguments: &[Value]) -> Result<Handle, Failure> {
        self.depth += 1;
        let halt = self.start(procedure, arguments).err().unwrap_or_else(|| self.interpret());
        self.depth -= 1;
        self.tracing.apply(&mut self.changes);
        self.fp = self.stack.clear();
        match halt {
            Halt::Finished(value) => Ok(self.root(value)),
            Halt::Failed(failure) => Err(failure),
        }
    }

    /// Empties the stack and enters `procedure`, which is one of the core library's.
    fn start(&mut self, procedure: Value, arguments: &[Value]) -> Result<(), Halt> {
        self.fp = self.stack.clear();
        self.set_position(self.stack.underflow.code, 0);
        interpreter::enter_own(self, procedure, arguments, Linkage::Tail).or_else(|Raised| interpreter::divert(self))
    }

    /// Undoes the bindings of parameters and handlers that a failed run left, down to the extent at `depth`. It
    /// goes step by step, so no limit or interrupt can stop it.
    fn abandon_extents(&mut self, depth: Value) {
        let mut outcome = self.start(self.core.abandon_extents.value.get(), &[depth]);
        while outcome.is_ok() {
            outcome = self.step();
        }
        self.fp = self.stack.clear();
    }

    /// Flushes every port, as a program's end requires.
    pub fn flush(&mut self) -> Result<(), Failure> {
        self.rt.ports.flush_all().map_err(|error| match error.is_broken_pipe() {
            true => Failure::BrokenPipe,
            false => Diagnostic::error(error.to_string()).into(),
        })
    }
}
