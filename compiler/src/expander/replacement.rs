//! A library that a patch replaces must go on serving the code that was compiled against it.
//!
//! That code names the library's variables by their inner names, has its macros expanded, and has whatever it
//! re-exported built in. So each export must keep its variable, or be copied into it.

use super::{Expanded, Expander};
use crate::bytecode::{Op, Position, Unit};
use crate::environment::{Binding, Definition, Exports, TopLevel};
use crate::state::Stage;
use crate::syntax::{Identifier, Name};
use crate::tree::Expr;
use std::collections::BTreeMap;

/// The variables of a replaced library that importers use, each with the binding that it must now follow.
type Forwards = Vec<(Definition, Binding)>;

impl Expander<'_> {
    /// Checks the new `exports` and `body` of the library `name`, if it replaces one that has run. If an exported
    /// variable has a new inner name, the export keeps the old variable, and the result is a unit that fills those.
    pub(super) fn check_replacement(
        mut self,
        name: &str,
        exports: &mut Exports,
        body: &Unit,
        at: Position,
    ) -> Expanded<Option<Unit>> {
        let replaced = self.session.patch.as_ref().and_then(|patch| patch.before.libraries.get(name));
        let Some(old) = replaced.filter(|old| old.stage != Stage::Dormant).map(|old| old.exports.clone()) else {
            return Ok(None);
        };
        let old: BTreeMap<&Name, &Binding> = old.iter().collect();
        let missing: Vec<_> = old.keys().filter(|name| !exports.contains_key(**name)).map(|name| &***name).collect();
        if !missing.is_empty() {
            let message = format!("the new {name} does not export `{}`", missing.join("`, `"));
            return Err(self.error_with_help(message, at, "it must export at least what the old one did"));
        }
        let mut forwards = Forwards::new();
        for (export, old) in old {
            self.check_export(old, &exports[export], body, &mut forwards)
                .map_err(|why| self.error(format!("the new {name} cannot replace the export `{export}`: {why}"), at))?;
            exports.insert(export.clone(), old.clone());
        }
        let copies: Vec<_> = forwards.into_iter().filter_map(|(old, new)| self.copy(old, new, at)).collect();
        (!copies.is_empty()).then(|| self.finish(copies, false)).transpose()
    }

    fn check_export(
        &self,
        old: &Binding,
        new: &Binding,
        body: &Unit,
        forwards: &mut Forwards,
    ) -> Result<(), &'static str> {
        const IS_MACRO: &str = "an exported macro may not change, because its uses are already expanded";
        match (old, new) {
            (Binding::Macro(old), Binding::Macro(new)) if old == new && old.owner == self.context.top => {
                self.is_same_macro(old).then_some(()).ok_or(IS_MACRO)
            }
            (Binding::Variable(old, _), Binding::Variable(new, _)) if old == new => Ok(()),
            _ if old == new => Ok(()),
            (Binding::Macro(_) | Binding::Special(_), _) => Err(IS_MACRO),
            (_, Binding::Macro(_) | Binding::Special(_)) => Err("it was a variable, and is now syntax"),
            (Binding::Variable(old, _), _) if old.owner == self.context.top => {
                let is_taken = forwards.iter().any(|(other, source)| other == old && source != new);
                if is_taken || self.defines_variable(old) {
                    return Err("its former inner name now stands for something else");
                }
                if matches!(new, Binding::Variable(new, _) if self.may_change(new, body)) {
                    return Err("importers could not follow this variable; define it here under its former inner name");
                }
                forwards.push((old.clone(), new.clone()));
                Ok(())
            }
            _ => Err("it was another library's, and importers use that directly"),
        }
    }

    fn defines_variable(&self, definition: &Definition) -> bool {
        let definitions = &self.compiler.top_level(&self.context.top).definitions;
        definitions.iter().any(|(_, binding)| matches!(binding, Binding::Variable(own, _) if own == definition))
    }

    /// Whether `variable` may get another value without this library being replaced.
    fn may_change(&self, variable: &Definition, body: &Unit) -> bool {
        let wanted = variable.to_global();
        let assigns = |op: &Op| matches!(*op, Op::SetGlobal { global, .. } if body.globals[global as usize] == wanted);
        let is_foreign = variable.owner != self.context.top && !self.compiler.is_system(&variable.owner);
        is_foreign || body.procedures.iter().flat_map(|procedure| &procedure.code).any(assigns)
    }

    /// Whether `exported` and the library's macros that it expands into are as they were.
    fn is_same_macro(&self, exported: &Definition) -> bool {
        let Some(old) = self.top_level_before(&self.context.top) else { return true };
        let new = self.compiler.top_level(&self.context.top);
        let rules_of = |top_level: &TopLevel, name: &Name| match top_level.definitions.get(&Identifier::new(&**name))? {
            Binding::Macro(known) => top_level.macros.get(&(known.name.clone(), known.serial)).cloned(),
            _ => None,
        };
        let mut names = vec![exported.name.clone()];
        let mut compared = 0;
        while let Some(name) = names.get(compared) {
            compared += 1;
            match (rules_of(old, name), rules_of(new, name)) {
                (None, None) => {}
                (Some(old), Some(new)) if old.is_like(&new) => {
                    let unseen: Vec<_> = old
                        .identifiers()
                        .into_iter()
                        .map(Identifier::name)
                        .filter(|name| !names.contains(name))
                        .collect();
                    names.extend(unseen.into_iter().cloned());
                }
                _ => return false,
            }
        }
        true
    }

    fn copy(&mut self, to: Definition, from: Binding, at: Position) -> Option<crate::tree::ExprId> {
        let value = self.tree.add(Expr::value_of(from)?, at);
        Some(self.tree.add(Expr::DefineGlobal(to, value), at))
    }
}
