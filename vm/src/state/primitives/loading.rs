//! Opens the file of a `load`.

use crate::code::Code;
use crate::state::State;
use std::path::Path;
use tracejit_compiler::{EnvironmentId, read_source};
use tracejit_runtime::primitives::arguments::text;
use tracejit_runtime::{Fallible, Fault, Value, describe_io_error};

/// The interaction environment has no anchor.
pub fn environment_of(anchor: Value) -> EnvironmentId {
    Code::of(anchor).and_then(|code| code.unit.environment()).unwrap_or(EnvironmentId::INTERACTION)
}

pub(super) fn open_script(state: &mut State, name: Value, anchor: Value) -> Fallible {
    let path = text(name)?;
    if !state.rt.system_access {
        return Err(Fault::of_kind("file", "this program has no access to files", &[name]));
    }
    let source =
        read_source(Path::new(&path)).map_err(|error| Fault::of_kind("file", &describe_io_error(&error), &[name]))?;
    let script = state.compiler.open_for_load(environment_of(anchor), Path::new(&path), &source);
    let script = script.map_err(|diagnostic| state.raise_diagnostic(&diagnostic))?;
    Ok(state.anchor_script(script))
}
