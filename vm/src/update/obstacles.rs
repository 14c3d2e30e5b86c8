//! What keeps a patch from being applied at the position.

use super::LIBRARY;
use super::hazards::{Hazard, first_ahead, hazards_of};
use super::superseded::active_places;
use crate::code::{Code, Fixed};
use crate::limits::{LISTED_FRAMES, SHALLOW_FRAMES};
use crate::state::State;
use crate::state::backtrace::Place;
use rustc_hash::FxHashMap;
use tracejit_compiler::bytecode::{Global, Op, Unit};
use tracejit_compiler::{Compiled, Diagnostic, Plan};

/// When a patch may be applied.
pub(super) struct Needs {
    /// One of these must have just been entered, unless there are none.
    pub entries: Vec<String>,
    /// No procedure of these may be active.
    idle_libraries: Vec<String>,
    /// No frame may be about to use these.
    hazards: Vec<Hazard>,
    /// These must have been defined, or the program would overwrite what the patch does.
    definitions: Vec<Global>,
    /// How many safepoints to pass before the stack is searched again.
    respite: usize,
}

/// The indices of the globals that the top level of `unit` defines or assigns.
fn set_by(unit: &Unit) -> impl Iterator<Item = usize> {
    unit.procedures[unit.main as usize].code.iter().filter_map(|op| match *op {
        Op::DefineGlobal { global, .. } | Op::SetGlobal { global, .. } => Some(global as usize),
        _ => None,
    })
}

/// A frame that a patch cannot be applied under.
enum Blocker<'needs> {
    /// It is in this library, whose types the patch converts.
    Library(Place),
    /// It is old code, and a reload would make it fail.
    Doomed(Place, &'needs Hazard),
}

impl Needs {
    fn heeds_frames(&self) -> bool {
        !self.idle_libraries.is_empty() || !self.hazards.is_empty()
    }

    /// One item for each active place.
    fn blockers<'a>(&'a self, state: &'a State) -> impl Iterator<Item = Option<Blocker<'a>>> {
        let mut known = FxHashMap::default();
        active_places(state).map(move |place @ (code, _)| {
            if code.unit.library.as_ref().is_some_and(|library| self.idle_libraries.contains(library)) {
                return Some(Blocker::Library(place));
            }
            let may_be_doomed = !self.hazards.is_empty() && !code.procedure.system;
            let hazard =
                may_be_doomed.then(|| *known.entry(place).or_insert_with(|| first_ahead(state, place, &self.hazards)));
            hazard.flatten().map(|hazard| Blocker::Doomed(place, hazard))
        })
    }
}

/// The variables that the units of `compiled` define or assign at their top levels.
pub(super) fn variables_set(compiled: &Compiled) -> impl Iterator<Item = &Global> {
    let units = compiled.units.iter().filter(|compiled| !compiled.system).map(|compiled| &compiled.unit);
    units.flat_map(|unit| set_by(unit).map(|index| &unit.globals[index]))
}

pub(super) fn needs_of(state: &State, compiled: &Compiled, plan: &Plan) -> Needs {
    let changed_types = plan.replaced_types.iter().chain(&plan.converted_types);
    let owners = changed_types.map(|&index| plan.previous[index].global.owner.trim_end_matches('\''));
    let idle_libraries = owners.filter(|owner| !owner.is_empty() && plan.compensation.is_none() && !plan.is_reload);
    Needs {
        hazards: if plan.compensation.is_none() { hazards_of(state, plan) } else { Vec::new() },
        entries: plan.awaited.iter().map(|mention| mention.name.clone()).collect(),
        idle_libraries: idle_libraries.map(String::from).collect(),
        definitions: definitions_to_come(state, compiled, plan),
        respite: 0,
    }
}

/// The variables that the patch sets, or needs the previous value of, and that the program has yet to define.
fn definitions_to_come(state: &State, compiled: &Compiled, plan: &Plan) -> Vec<Global> {
    let touched = variables_set(compiled).chain(plan.previous.iter().map(|previous| &previous.global));
    let is_to_come = |global: &&Global| {
        let defines = |unit: &Unit| set_by(unit).any(|index| unit.globals[index] == **global);
        let is_compiled = || state.units.iter().any(|unit| unit.is_of_program.get() && defines(&unit.bytecode));
        let is_mentioned = state.globals.find(global).is_some();
        !is_defined(state, global) && (state.compiler.is_to_be_defined(global) || (is_mentioned && is_compiled()))
    };
    touched.filter(is_to_come).cloned().collect()
}

fn is_defined(state: &State, global: &Global) -> bool {
    state.globals.find(global).is_some_and(|cell| cell.is_bound())
}

fn undefined<'needs>(state: &State, needs: &'needs Needs) -> Option<&'needs Global> {
    needs.definitions.iter().find(|global| !is_defined(state, global))
}

/// Whether the position is in the user's code, or where a system library stands still for an update. Elsewhere
/// in those, a table or the continuation may be half rebuilt.
pub(super) fn is_between_operations(state: &State) -> bool {
    !state.code.procedure.system || state.is_at_pause() && has_started_program(state) || is_in_apply_update(state)
}

/// System libraries run before the user's code, and must be whole before a patch uses them.
fn has_started_program(state: &State) -> bool {
    let is_loading = |code: Fixed<Code>| code.procedure.system && code.unit.main() == code;
    !state.stack.frames(state.fp).take(SHALLOW_FRAMES).any(|frame| is_loading(frame.site.code))
}

pub(super) fn is_in_apply_update(state: &State) -> bool {
    state.code.unit.library.as_deref() == Some(LIBRARY)
        && state.pc == 0
        && state.code.entry.entry_name() == Some("await-update")
}

/// Whether a patch with these needs may be applied at this entry or loop header.
pub(super) fn meets(state: &State, needs: &mut Needs) -> bool {
    let is_entered =
        needs.entries.is_empty() || state.code.site_at(state.pc).is_some_and(|site| site.is_entry_of(&needs.entries));
    if !is_entered || undefined(state, needs).is_some() {
        return false;
    }
    if !needs.heeds_frames() {
        return true;
    }
    if needs.respite > 0 && Code::of(state.core.pass_safepoint.value.get()) != Some(state.code) {
        needs.respite -= 1;
        return false;
    }
    let blocker = needs.blockers(state).position(|blocker| blocker.is_some());
    needs.respite = blocker.unwrap_or(0).saturating_sub(SHALLOW_FRAMES);
    blocker.is_none()
}

/// The refusal of a patch that frames are in the way of, if any are.
pub(super) fn frames_in_the_way(state: &State, needs: &Needs) -> Option<Diagnostic> {
    let mut blockers = needs.heeds_frames().then(|| needs.blockers(state))?.flatten().peekable();
    let refusal = Diagnostic::error(match blockers.peek()? {
        Blocker::Library((code, _)) => {
            format!("the patch converts types of {}, whose procedures are active", code.unit.library.as_deref()?)
        }
        Blocker::Doomed(_, hazard) => format!("old code is active that would {hazard}"),
    });
    let mut blockers = blockers.map(|(Blocker::Library(place) | Blocker::Doomed(place, _))| place);
    let listed = blockers.by_ref().take(LISTED_FRAMES).map(crate::state::backtrace::line);
    let mut refusal = listed.fold(refusal, |refusal, line| refusal.with_note(format!("in the way: {line}")));
    if let more @ 1.. = blockers.count() {
        refusal = refusal.with_note(format!("and {more} more frames"));
    }
    Some(refusal.with_help("a patch with `compensate` deals with such frames itself, and does not wait for them"))
}

/// Why a patch with these needs is still waiting.
pub(super) fn obstacle(state: &State, needs: &Needs) -> Diagnostic {
    if let Some(global) = undefined(state, needs) {
        return Diagnostic::error(format!("the program has not reached its definition of `{}`", global.name));
    }
    frames_in_the_way(state, needs).unwrap_or_else(|| {
        Diagnostic::error(match (&needs.entries[..], &needs.idle_libraries[..]) {
            ([], []) => "the program passed no safepoint in its own code".into(),
            ([], libraries) => format!("procedures of {} were active all the time", libraries.join(" and ")),
            (entries, _) => format!("the program did not enter `{}`", entries.join("` or `")),
        })
    })
}
