//! Compiling at run time.

use crate::code::{Anchored, Code, Storage};
use crate::state::State;
use std::path::Path;
use tracejit_compiler::{Diagnostic, EnvironmentId, read_source};
use tracejit_runtime::primitives::arguments::text;
use tracejit_runtime::{Fallible, Fault, Value, describe_io_error, list};

/// The steps that evaluate `expression`.
pub(super) fn compile(state: &mut State, expression: Value, anchor: Value) -> Fallible {
    let compiled = state.compiler.compile_value(environment(anchor), &state.rt, expression);
    let steps = compiled.and_then(|compiled| state.link(compiled, Storage::Heap));
    raising(state, steps)
}

fn raising<T>(state: &mut State, outcome: Result<T, Diagnostic>) -> Fallible<T> {
    Ok(outcome.map_err(|diagnostic| state.raise_diagnostic(&diagnostic))?)
}

/// The interaction environment has no anchor.
fn environment(anchor: Value) -> EnvironmentId {
    Code::of(anchor).and_then(|code| code.unit.environment()).unwrap_or(EnvironmentId::INTERACTION)
}

/// The anchor of a new environment, and then the steps that must run before it is used.
pub(super) fn make_environment(state: &mut State, import_sets: Value) -> Fallible {
    let made = state.compiler.environment(&state.rt, &list::to_vec(import_sets)?);
    let made = made.and_then(|(id, compiled)| Ok((id, state.link(compiled, Storage::Heap)?)));
    let (id, steps) = raising(state, made)?;
    let anchor = state.units.anchor(&mut state.rt, Anchored::Environment(id), Storage::Heap);
    Ok(state.rt.heap.cons(anchor, steps))
}

pub(super) fn open_script(state: &mut State, name: Value, anchor: Value) -> Fallible {
    let path = text(name)?;
    if !state.rt.system_access {
        return Err(Fault::of_kind("file", "this program has no access to files", &[name]));
    }
    let source =
        read_source(Path::new(&path)).map_err(|error| Fault::of_kind("file", &describe_io_error(&error), &[name]))?;
    let script = state.compiler.open_for_load(environment(anchor), Path::new(&path), &source);
    raising(state, script).map(|script| state.anchor_script(script))
}
