//! What a patch leaves behind, or loses, that its author may not expect. This is found just before the commit.

use super::bindings::{Rebinding, qualified};
use crate::code::{Code, Fixed, GlobalCell};
use crate::limits::SEARCHED_OBJECTS;
use crate::stack::Segment;
use crate::state::State;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;
use tracejit_compiler::bytecode::Op;
use tracejit_compiler::{Diagnostic, Plan};
use tracejit_runtime::Value;
use tracejit_runtime::layout::Kind;

fn quoted(names: &[String]) -> String {
    format!("`{}`", names.join("`, `"))
}

pub(super) fn still_active(names: &[String]) -> Option<Diagnostic> {
    let warning = Diagnostic::warning(format!("the old code of {} is still active", quoted(names)));
    (!names.is_empty()).then(|| warning.with_note("a call that has begun ends in the old code, and so does its loop"))
}

/// The variables of replaced libraries that had gathered something, and that start afresh.
pub(super) fn lost_state(state: &State, rebindings: &[Rebinding], plan: &Plan) -> Option<Diagnostic> {
    let has_state = |&&Rebinding { cell, former, assignments }: &&Rebinding| {
        let is_kept = former == cell.value.get() || plan.previous.iter().any(|previous| previous.global == *cell.name);
        let is_changeable = match former.kind() {
            Some(Kind::Procedure) => former.elements()[1..].iter().any(|captured| captured.is(Kind::Box)),
            Some(Kind::Flonum | Kind::Bignum) => false,
            _ => {
                former.is_pointer()
                    && !state.units.iter().any(|unit| unit.constants.iter().any(|own| own.get() == former))
            }
        };
        !cell.name.owner.is_empty() && !is_kept && (assignments > 1 || is_changeable)
    };
    let mut names: Vec<_> = rebindings.iter().filter(has_state).map(|lost| qualified(&lost.cell.name)).collect();
    names.sort();
    let help = "(define name (previous name)) keeps a value, and `tracejit reload` keeps them all";
    (!names.is_empty())
        .then(|| Diagnostic::warning(format!("this resets the state in {}", quoted(&names))).with_help(help))
}

/// The old procedures that the program's data still has.
pub(super) fn still_stored(state: &State, rebindings: &[Rebinding], plan: &Plan) -> Vec<Diagnostic> {
    let is_left = |&&Rebinding { cell, former, .. }: &&Rebinding| {
        let is_redirected = state.rt.heap.conversions().iter().any(|&(old, _)| old == former);
        let is_wanted = plan.previous.iter().any(|previous| previous.global == *cell.name);
        let is_users = Code::of(former).is_some_and(|code| !code.procedure.system);
        is_users && former != cell.value.get() && !is_wanted && !is_redirected
    };
    let mut wanted: FxHashMap<Value, Fixed<GlobalCell>> =
        rebindings.iter().filter(is_left).map(|left| (left.former, left.cell)).collect();
    if !wanted.is_empty() {
        let read = read_as_values(state);
        wanted.retain(|_, cell| read.contains(cell));
    }
    let mut found = search(state, &mut wanted);
    found.sort();
    let help =
        if plan.is_reload { "store the new value there" } else { "store the new one there, or use `tracejit reload`" };
    found.into_iter().map(|message| Diagnostic::warning(message).with_help(help)).collect()
}

/// A procedure that is only ever called cannot have been stored.
fn read_as_values(state: &State) -> FxHashSet<Fixed<GlobalCell>> {
    let mut cells = FxHashSet::default();
    for unit in state.units.iter() {
        let ops =
            unit.bytecode.procedures.iter().filter(|procedure| !procedure.system).flat_map(|procedure| &procedure.code);
        cells.extend(
            ops.filter_map(|op| if let Op::GetGlobal { global, .. } = *op { Some(unit.global(global)) } else { None }),
        );
    }
    cells
}

/// Looks breadth first from the user's variables and from the frames, and gives up on a large heap.
fn search(state: &State, wanted: &mut FxHashMap<Value, Fixed<GlobalCell>>) -> Vec<String> {
    let mut found = Vec::new();
    if wanted.is_empty() {
        return found;
    }
    let mut variables: Vec<_> =
        state.globals.iter().filter(|cell| !state.compiler.is_system(&cell.name.owner)).collect();
    variables.sort_by(|one, other| one.name.name.cmp(&other.name.name));
    let mut pending: VecDeque<_> = variables.into_iter().map(|cell| (cell.value.get(), Some(cell))).collect();
    let slots = state.all_frames().take(SEARCHED_OBJECTS).flat_map(|frame| frame.locals());
    pending.extend(slots.map(|value| (value, None)));
    let mut seen = FxHashSet::default();
    let mut budget = SEARCHED_OBJECTS;
    while let Some((value, root)) = pending.pop_front().filter(|_| budget > 0 && !wanted.is_empty()) {
        if let Some(cell) = wanted.remove(&value) {
            let place = root.map_or("a local variable".into(), |root| format!("`{}`", qualified(&root.name)));
            found.push(format!("the old `{}` is still stored in {place}", qualified(&cell.name)));
        } else if value.is_pointer() && seen.insert(value) {
            let before = pending.len();
            visit_parts(value, budget, |part| pending.push_back((part, root)));
            budget -= (pending.len() - before).min(budget);
        }
    }
    let unsearched = wanted.values().filter(|_| budget == 0);
    found.extend(
        unsearched.map(|cell| format!("the old `{}` may still be stored in the program's data", qualified(&cell.name))),
    );
    found
}

fn visit_parts(value: Value, most: usize, visit: impl FnMut(Value)) {
    match value.kind() {
        None => [value.car(), value.cdr()].into_iter().for_each(visit),
        Some(Kind::Vector | Kind::Box | Kind::Values) => value.elements().iter().copied().take(most).for_each(visit),
        Some(Kind::Procedure) => value.elements()[1..].iter().copied().for_each(visit),
        Some(Kind::Record) if tracejit_runtime::ErrorObject::from_value(value).is_none() => {
            (0..value.record_length()).map(|index| value.field(index)).for_each(visit);
        }
        Some(Kind::Segment) => Segment::of(value).frames().flat_map(|frame| frame.locals()).take(most).for_each(visit),
        Some(_) => {}
    }
}
