//! Finds the names of a top level that mean something else after a reload.

use crate::bytecode::Global;
use crate::environment::{Binding, Definition, PROGRAM};
use crate::expander::Expander;
use crate::macros::Macro;
use crate::state::outline::{Facts, Form, Target};
use crate::state::{Compiler, Meaning};
use crate::syntax::{Identifier, Name, Syntax};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

fn binding<'a>(compiler: &'a Compiler, top: &str, name: &Identifier) -> Option<&'a Binding> {
    let top_level = compiler.top_level(top);
    let default = || (compiler.sees_defaults && top == PROGRAM).then(|| compiler.image.default(name.name()))?;
    top_level.definitions.get(name).or_else(|| top_level.imports.get(name.name())).or_else(default)
}

fn variables(facts: &Facts) -> impl Iterator<Item = &Definition> {
    facts
        .uses
        .iter()
        .filter_map(|used| if let Target::Variable(variable) = &used.target { Some(variable) } else { None })
}

impl Expander<'_> {
    /// `edited` are the names whose definitions have come, gone or changed, and `loaded` the forms from before.
    pub(super) fn add_stale_names(
        &self,
        stale: &mut FxHashSet<Name>,
        edited: &FxHashSet<Identifier>,
        loaded: &[Form],
        untouched: &[(Syntax, Rc<Facts>)],
    ) {
        let (Some(patch), Some(reloading)) = (&self.session.patch, &self.session.reload) else { return };
        let (before, after, top) = (&patch.before, &*self.compiler, &*self.context.top);
        let mut candidates: Vec<_> = edited.iter().filter(|name| name.origin().is_none()).cloned().collect();
        let [old_imports, new_imports] = [before, after].map(|compiler| &compiler.top_level(top).imports);
        if old_imports != new_imports || !reloading.changed_macros.is_empty() {
            candidates.extend(old_imports.names().chain(new_imports.names()).cloned().map(Identifier::new));
        }
        if top == PROGRAM && before.sees_defaults != after.sees_defaults {
            candidates.extend(after.image.default_names().map(Identifier::new));
        }
        let used = loaded.iter().flat_map(|form| variables(&form.facts));
        let own_uses = std::cell::LazyCell::new(|| -> FxHashSet<&Name> {
            used.filter(|variable| &*variable.owner == top).map(|variable| &variable.name).collect()
        });
        let is_stale = |name: &Identifier| match (binding(before, top, name), binding(after, top, name)) {
            (_, Some(Binding::Macro(keyword))) if reloading.changed_macros.contains(keyword) => true,
            (Some(Binding::Variable(old, _)), Some(Binding::Variable(new, _))) => old != new,
            // Code refers to a name that is free as to a variable of its own.
            (Some(Binding::Variable(own, _)), None) | (None, Some(Binding::Variable(own, _))) if &*own.owner == top => {
                false
            }
            (None, Some(import)) if !import.is_syntax() => own_uses.contains(name.name()),
            (old, new) => old != new,
        };
        stale.extend(candidates.into_iter().filter(is_stale).map(|name| name.name().clone()));

        for defined in untouched.iter().flat_map(|(_, facts)| &facts.defines).filter(|one| one.binding.is_syntax()) {
            if let Some(Macro::Transformer(transformer)) =
                after.as_macro(&Meaning::TopLevel(defined.binding.clone())).as_deref()
                && self.reaches_change(&transformer.unit.globals)
            {
                stale.insert(defined.name.name().clone());
            }
        }
    }

    /// Whether code that uses `globals` can come to a variable that this reload defines.
    fn reaches_change(&self, globals: &[Global]) -> bool {
        let Some(reloading) = &self.session.reload else { return false };
        let all = self.compiler.forms().map(|form| &*form.facts);
        let mut definers: FxHashMap<&Definition, &Facts> =
            all.flat_map(|facts| facts.defines.iter().filter_map(move |one| Some((one.variable()?, facts)))).collect();
        let mut pending: Vec<Definition> = globals.iter().map(Definition::of).collect();
        while let Some(variable) = pending.pop() {
            if reloading.has_changed(&variable) {
                return true;
            }
            pending.extend(definers.remove(&variable).into_iter().flat_map(variables).cloned());
        }
        false
    }
}
