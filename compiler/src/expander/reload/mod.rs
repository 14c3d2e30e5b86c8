//! Brings a top level that has run in line with its source.
//!
//! Each form is compared with those of the [`Outline`](crate::state::outline::Outline). One that is found there is not
//! even expanded, unless it is *stale*: it mentions a name that means something else now, such as a macro that has
//! changed. So the top level keeps all that the other forms have given it, hidden names included.

mod comparison;
mod staleness;
mod statements;

use super::top_level::Declared;
use super::{Expanded, Expander, Special};
use crate::bytecode::{Global, Unit};
use crate::environment::{Binding, Definition, Imports};
use crate::limits::MAX_EXPANSION_STEPS;
use crate::state::Compiler;
use crate::state::outline::{Defined, Facts, Form, Outline, Purpose, Role};
use crate::syntax::{Familiar, Identifier, NOWHERE, Name, Syntax};
use crate::tree::ExprId;
use comparison::Comparison;
use rustc_hash::{FxHashMap, FxHashSet};
use std::mem::take;
use std::rc::Rc;

/// The part of a session that only a reload has.
#[derive(Default)]
pub struct Reloading {
    pub familiar: Rc<Familiar>,
    /// The names of each top level whose meaning is known to change.
    stale: FxHashMap<Name, FxHashSet<Name>>,
    /// The libraries that have been looked at.
    pub visited: FxHashSet<Name>,
    changed_macros: FxHashSet<Definition>,
    changed_variables: FxHashSet<Definition>,
}

impl Reloading {
    pub fn new(compiler: &Compiler) -> Reloading {
        let mut familiar = Familiar::default();
        for Form { location, facts } in compiler.forms().filter(|form| form.facts.purpose != Purpose::Declaration) {
            location.iter().for_each(|location| familiar.add(location, facts.fingerprint));
        }
        Reloading { familiar: Rc::new(familiar), ..Reloading::default() }
    }

    pub fn restart(&mut self) {
        *self = Reloading { familiar: self.familiar.clone(), stale: take(&mut self.stale), ..Reloading::default() };
    }

    pub fn has_changed(&self, variable: &Definition) -> bool {
        self.changed_variables.contains(variable)
    }
}

/// Why a reload expands a form.
pub(super) struct Revision {
    /// Otherwise it is only stale, or has to be taken in every time.
    is_edited: bool,
    /// The form that it was.
    former: Option<Rc<Facts>>,
    /// What that defined under hidden names, and this one has yet to.
    hidden: Vec<Defined>,
    /// The variables that it defines and that were procedures.
    renewed: Vec<Definition>,
}

impl Revision {
    pub fn former(&self) -> Option<&Facts> {
        self.former.as_deref()
    }
}

impl Expander<'_> {
    fn reloading(&mut self) -> &mut Reloading {
        self.session.reload.as_mut().expect("only a reload gets here")
    }

    /// The code that evaluates what has changed in the program, whose `forms` these are.
    pub fn reload_program(mut self, forms: Vec<Syntax>) -> Expanded<Option<Unit>> {
        (self.compiler.sees_defaults, self.context.sees_defaults) = (true, true);
        self.compiler.program_imports = false;
        self.forget_imports();
        let code = self.revise(forms, Declared::new(true))?;
        self.finish(code, false).map(Some)
    }

    /// The same for the body of a library, unless there is nothing to evaluate.
    pub(super) fn reload_library(mut self, body: Vec<Syntax>) -> Expanded<Option<Unit>> {
        let code = self.revise(body, Declared::new(false))?;
        if code.is_empty() {
            self.finish_outline();
            return Ok(None);
        }
        self.finish(code, false).map(Some)
    }

    pub(super) fn forget_imports(&mut self) {
        self.own_top_level().imports = Imports::default();
    }

    fn revise(&mut self, forms: Vec<Syntax>, mut declared: Declared) -> Expanded<Vec<ExprId>> {
        self.begin_outline();
        let Outline { forms: loaded, mut removed, ahead, .. } = self.own_outline().clone();
        removed.retain(|facts| self.is_undefined(facts));
        self.own_outline().forms.clear();
        let mut comparison = Comparison::new(&loaded, &removed, ahead);
        self.take_in_source(forms, &mut comparison, &mut declared)?;
        let top = self.context.top.clone();
        let mut stale = self.reloading().stale.remove(&top).unwrap_or_default();
        stale.extend(comparison.ambiguous_keywords());

        let mut edited: FxHashSet<Identifier> = comparison.dropped().map(|defined| defined.name.clone()).collect();
        edited.iter().for_each(|name| self.own_top_level().definitions.remove(name));
        let mut untouched = Vec::new();
        for (form, known) in take(&mut comparison.source) {
            // A name that is defined twice ends up with its last definition.
            let is_sole = |facts: &Rc<Facts>| !facts.defines.iter().any(|defined| edited.contains(&defined.name));
            let known = known.filter(is_sole);
            let is_stale = !stale.is_empty() && form.names().any(|name| stale.contains(name));
            if let Some(facts) = known.as_ref().filter(|facts| facts.purpose == Purpose::Ordinary && !is_stale) {
                let location = self.sources.location(form.at);
                self.own_outline().forms.push(Form { location, facts: facts.clone() });
                untouched.push((form, facts.clone()));
                continue;
            }
            let same = known.clone().or_else(|| comparison.returned(&form).filter(is_sole));
            let former = same.clone().or_else(|| comparison.former_of(&form));
            for defined in self.declare_again(form, same.is_none(), former, &comparison, &mut declared)? {
                if defined.role == Role::Keyword {
                    stale.insert(defined.name.name().clone());
                }
                edited.extend(known.is_none().then_some(defined.name));
            }
        }

        self.add_stale_names(&mut stale, &edited, &loaded, &untouched);
        let must_restart =
            !stale.is_empty() && untouched.iter().any(|(form, _)| form.names().any(|name| stale.contains(name)));
        self.reloading().stale.insert(top, stale);
        if must_restart {
            self.session.must_restart = true;
            return Err(self.error("the reload starts again", NOWHERE));
        }
        self.note_removed(&comparison);
        let gone = removed.iter().chain(comparison.unpaired_forms()).filter(|facts| self.is_undefined(facts));
        self.own_outline().removed = gone.cloned().collect();
        self.expand_statements(Declared::new(false))
    }

    /// Takes in imports and libraries at once, since they tell what the other forms are.
    fn take_in_source(
        &mut self,
        forms: Vec<Syntax>,
        comparison: &mut Comparison,
        declared: &mut Declared,
    ) -> Expanded<()> {
        for form in forms.into_iter().filter(|form| !comparison.is_ahead(form)).collect::<Vec<_>>() {
            self.steps_left = MAX_EXPANSION_STEPS;
            let mut pending = vec![form];
            while let Some(form) = self.next_written(&mut pending)? {
                let is = |special| form.pair().is_some_and(|(head, _)| self.is_special(head, special));
                if form.familiar().is_none() && (is(Special::Import) || is(Special::DefineLibrary)) {
                    self.declare_written(form, declared)?;
                } else {
                    declared.is_at_head = false;
                    comparison.add(form);
                }
            }
        }
        Ok(())
    }

    /// The first pass over a form that is new, edited or stale. Returns what it defines.
    fn declare_again(
        &mut self,
        form: Syntax,
        is_edited: bool,
        former: Option<Rc<Facts>>,
        comparison: &Comparison,
        declared: &mut Declared,
    ) -> Expanded<Vec<Defined>> {
        let is_hidden = |defined: &&Defined| defined.name.origin().is_some() && defined.role != Role::RecordType;
        let hidden = former.iter().flat_map(|former| &former.defines).filter(is_hidden).cloned().collect();
        self.steps_left = MAX_EXPANSION_STEPS;
        self.begin_draft(&form, Some(Revision { is_edited, former, hidden, renewed: Vec::new() }));
        self.declare_scanned(form, declared)?;
        let draft = self.draft().expect("it has just been begun");
        let defines = draft.facts.defines.clone();
        let procedures = defines.iter().filter(|defined| defined.role == Role::Procedure);
        let renewed = procedures.filter_map(Defined::variable).filter(|variable| comparison.was_procedure(variable));
        draft.revision.iter_mut().for_each(|revision| revision.renewed = renewed.clone().cloned().collect());
        let reloading = self.reloading();
        for defined in &defines {
            match &defined.binding {
                Binding::Macro(keyword) => _ = reloading.changed_macros.insert(keyword.clone()),
                _ => reloading.changed_variables.extend(defined.variable().cloned()),
            }
        }
        Ok(defines)
    }

    /// Lets a hidden `name` that is about to be defined be the one that the form's former expansion had.
    pub(super) fn adopt_hidden_name(&mut self, name: &Identifier, role: Role) {
        let is_alike =
            |former: &Defined| name.origin().is_some() && (former.name.name(), former.role) == (name.name(), role);
        if let Some(revision) = self.draft().and_then(|draft| draft.revision.as_mut())
            && let Some(index) = revision.hidden.iter().position(is_alike)
        {
            let former = revision.hidden.remove(index);
            self.own_top_level().definitions.remove(&former.name);
            self.own_top_level().definitions.insert(name.clone(), former.binding);
        }
    }

    /// Whether a form has defined names that the user wrote, and none of them has a definition now.
    fn is_undefined(&self, facts: &Facts) -> bool {
        let definitions = &self.compiler.top_level(&self.context.top).definitions;
        let mut written = facts.defines.iter().map(|one| &one.name).filter(|name| name.origin().is_none()).peekable();
        written.peek().is_some() && written.all(|name| !definitions.contains(name))
    }

    fn note_removed(&mut self, comparison: &Comparison) {
        let written = comparison.dropped().map(|defined| &defined.name).filter(|name| name.origin().is_none());
        let removed = written.filter(|name| self.own_binding(name).is_none());
        let global =
            |name: &Identifier| Global { owner: self.context.top.to_string(), name: name.to_string(), serial: 0 };
        let removed: Vec<_> = removed.map(global).collect();
        self.patching().plan.removed.extend(removed);
    }
}
