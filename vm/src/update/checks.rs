//! Everything that is known to be wrong with a patch before any of it runs. Checking changes nothing.

use super::hazards::hazards_of;
use super::obstacles::{Needs, needs_of};
use super::trial::Trial;
use super::{Kind, LIBRARY, Patch, Program};
use crate::code::Code;
use crate::state::{State, Threads, accepts};
use tracejit_compiler::bytecode::{Op, Procedure, Safepoint, Unit};
use tracejit_compiler::{Call, Compiled, Compiler, Diagnostic, FramePattern, Mention, Plan, Requests};

/// A patch that has passed. It is good until the program runs again, since that may compile other code.
pub(super) struct Checked {
    /// What the VM's compiler becomes.
    pub compiler: Compiler,
    pub compiled: Compiled,
    pub plan: Plan,
    pub needs: Needs,
}

/// A safepoint at which `match-cont` and `compensate` can find a frame.
struct Place<'unit> {
    name: &'unit str,
    is_entry: bool,
    procedure: &'unit Procedure,
    safepoint: &'unit Safepoint,
}

impl Place<'_> {
    fn variables(&self) -> impl Iterator<Item = &str> {
        self.procedure.variables_at(self.safepoint).into_iter().map(|variable| variable.name.as_str())
    }

    fn has(&self, variable: &Mention) -> bool {
        self.variables().any(|name| name == variable.name)
    }
}

fn places_in(procedure: &Procedure) -> impl Iterator<Item = Place<'_>> {
    procedure.safepoints.iter().filter_map(|safepoint| {
        let op = &procedure.code[safepoint.pc as usize];
        let name = if *op == Op::Entry { &procedure.name } else { &safepoint.label };
        Some(Place { name: name.as_deref()?, is_entry: matches!(op, Op::Entry | Op::Loop), procedure, safepoint })
    })
}

fn places<'unit>(units: impl Iterator<Item = &'unit Unit>) -> impl Iterator<Item = Place<'unit>> {
    units.flat_map(|unit| &unit.procedures).filter(|procedure| !procedure.system).flat_map(places_in)
}

/// The places called `name`, of which there must be one.
fn find<'a>(places: &'a [Place<'a>], name: &Mention, is_entry: bool) -> Result<Vec<&'a Place<'a>>, Diagnostic> {
    let of_its_kind = || places.iter().filter(|place| place.is_entry == is_entry);
    let found: Vec<_> = of_its_kind().filter(|place| place.name == name.name).collect();
    if found.is_empty() {
        let what = if is_entry { "procedure or named let called" } else { "call site labelled" };
        let message = format!("the program has no {what} `{}`", name.name);
        return Err(name.unknown(message, of_its_kind().map(|place| place.name)));
    }
    Ok(found)
}

/// Several places may have one name. One of them must have all the variables.
fn check_pattern(places: &[Place], pattern: &FramePattern) -> Result<(), Diagnostic> {
    let mut candidates = find(places, &pattern.place, pattern.is_entry)?;
    for variable in &pattern.variables {
        if !candidates.iter().any(|place| place.has(variable)) {
            let names: Vec<_> = candidates[0].variables().collect();
            let message = format!("a frame at `{}` has no variable `{}`", pattern.place.name, variable.name);
            let note = format!("it has {}", if names.is_empty() { "none".into() } else { names.join(", ") });
            return Err(variable.unknown(message, names.into_iter()).with_note(note));
        }
        candidates.retain(|place| place.has(variable));
    }
    Ok(())
}

pub(super) fn check_patch(program: &mut dyn Program, patch: &Patch) -> Result<Checked, Diagnostic> {
    let mut trial = Trial::new(program);
    let outcome = match &patch.kind {
        Kind::Source | Kind::Names => trial.compile_patch(&patch.path, &patch.source),
        Kind::Reload => trial.compile_reload(),
        Kind::Entry { library } => trial.compile_entry(library.as_deref(), &patch.path, &patch.source),
    };
    let mut compiler = trial.end();
    let (mut compiled, plan) = outcome?;
    let state = program.state();
    check_places(state, &compiled, &plan)?;
    let hazards = hazards_of(state, &plan);
    if let Some(call) =
        plan.calls.iter().find(|call| hazards.iter().any(|hazard| hazard.spoils(state, &call.global, call.arguments)))
    {
        return Err(call.mention.wrong_call(call.arguments));
    }
    if let Some(form) = plan.compensation.as_ref().filter(|_| plan.awaited.is_empty())
        && state.threads.as_ref().is_some_and(Threads::are_several)
    {
        return Err(form.error("the program has several threads, so `compensate` must name where one is to be stopped"));
    }
    if matches!(patch.kind, Kind::Entry { .. }) {
        compiled.units.splice(..0, compiler.load_library(super::entries::LIBRARY)?.units);
    }
    if plan.compensation.is_some() || !plan.converted_types.is_empty() {
        compiled.units.extend(compiler.load_library(LIBRARY)?.units);
    }
    let needs = needs_of(state, &compiled, &plan);
    Ok(Checked { compiler, compiled, plan, needs })
}

/// A compensation waits for code that is loaded. A pattern may also be meant for the patch's own frames, but
/// beside a compensation it is taken to mean the loaded code wherever that has its name.
fn check_places(state: &State, compiled: &Compiled, plan: &Plan) -> Result<(), Diagnostic> {
    if plan.patterns.is_empty() && plan.compensation.is_none() {
        return Ok(());
    }
    let mut known: Vec<_> = places(state.units.iter().map(|unit| &unit.get().bytecode)).collect();
    plan.awaited.iter().try_for_each(|name| find(&known, name, true).map(drop))?;
    let is_loaded = |own: &Place| known.iter().any(|place| (place.name, place.is_entry) == (own.name, own.is_entry));
    let own = places(compiled.units.iter().map(|compiled| &compiled.unit));
    let own: Vec<_> = own.filter(|own| plan.compensation.is_none() || !is_loaded(own)).collect();
    known.extend(own);
    plan.patterns.iter().try_for_each(|pattern| check_pattern(&known, pattern))
}

/// The calls of a reload that are right as things stand, or that it brings.
pub(super) fn calls_to_keep_right<'plan>(state: &State, plan: &'plan Plan) -> Vec<&'plan Call> {
    plan.calls.iter().filter(|call| !call.is_old || !is_wrong(state, call)).collect()
}

/// Only the value of its variable tells, so this is the one check that comes after a reload has run.
pub(super) fn is_wrong(state: &State, call: &Call) -> bool {
    let value = state.globals.find(&call.global).map(|cell| cell.value.get());
    value.is_some_and(|value| Code::of(value).is_some() && !accepts(value, call.arguments))
}
