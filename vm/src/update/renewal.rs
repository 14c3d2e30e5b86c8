//! Gives a top-level procedure its new code wherever it is stored, during a reload.

use crate::code::{Code, CodeKind, Fixed, closure};
use crate::state::{Change, State};
use tracejit_compiler::bytecode::Global;
use tracejit_runtime::Value;

/// The variable is to be defined as the result. That is its present procedure, changed in place, where both are plain
/// lambdas. Otherwise the commit redirects the references, which takes a major collection.
pub(super) fn renew(state: &mut State, new: Value, global: &Global) -> Value {
    let old = state.globals.find(global).map_or(Value::UNBOUND, |cell| cell.value.get());
    let (Some(old_code), Some(new_code)) = (Code::of(old), Code::of(new)) else { return new };
    // The program may have assigned another procedure. And a frame reads what it has captured through its closure.
    let is_users = |code: Fixed<Code>| {
        let is_built_in = |library: &String| state.compiler.is_system(library) && !global.owner.starts_with(library);
        matches!(code.kind, CodeKind::Bytecode) && !code.unit.library.as_ref().is_some_and(is_built_in)
    };
    let is_own = Code::name_of(old) == Some(&global.name) && Code::clauses_or_self(old).all(is_users);
    let is_plain = |code: &Code| matches!(code.kind, CodeKind::Bytecode) && code.procedure.captured == 0;
    if !is_own || !state.rt.heap.in_transaction() {
        return new;
    }
    if is_plain(&old_code) && is_plain(&new_code) {
        let keeper = closure(&mut state.rt, &old_code, &[]);
        state.rt.heap.keep(keeper);
        // The barrier knows nothing of code, and a cycle may scan the closure before this write or before its undoing.
        [old_code, new_code].iter().for_each(|code| state.units.reach(code));
        state.rt.heap.set_field(old, 0, new.field(0));
        state.changes.push(Change::Renewed(old_code));
        return old;
    }
    if is_plain(&old_code) || matches!(old_code.kind, CodeKind::CaseLambda) {
        state.rt.heap.add_conversion(old, new);
    }
    new
}
