//! Finds the definitions of a top level that no code can name any more.
//!
//! A name that a macro introduced can be written only by a macro that has it in a template. So the hidden definitions
//! that count are those which the macros with written names lead to.

use super::{Binding, Definition, TopLevel};
use crate::syntax::{Identifier, Name};
use rustc_hash::FxHashSet;

impl TopLevel {
    /// The aliases that code may yet use.
    fn aliases_in_use(&self) -> FxHashSet<Identifier> {
        let template_names = |name: &Identifier| match self.definitions.get(name) {
            Some(Binding::Macro(Definition { name, serial, .. })) => self.macros.get(&(name.clone(), *serial)),
            _ => None,
        };
        let type_variable = |name: &Identifier| self.record_types.get(name).map(|record_type| &record_type.variable);
        let written = self.definitions.iter().map(|(name, _)| name).filter(|name| name.origin().is_none());
        let mut pending: Vec<&Identifier> = written.collect();
        let mut reached = FxHashSet::default();
        while let Some(name) = pending.pop() {
            let in_rules = template_names(name).into_iter().flat_map(|rules| rules.identifiers());
            let next = in_rules.chain(type_variable(name)).chain(name.origin().map(|(base, _)| base));
            pending.extend(next.filter(|&next| next.origin().is_some() && reached.insert(next.clone())));
        }
        reached
    }

    pub fn forget_unnameable(&mut self) {
        let aliases = self.aliases_in_use();
        let is_nameable = |name: &Identifier| name.origin().is_none() || aliases.contains(name);
        self.definitions.retain(|name, _| is_nameable(name));
        self.record_types.retain(|name, _| is_nameable(name));
        let keyword = |(_, binding): (_, &Binding)| match binding {
            Binding::Macro(definition) => Some((definition.name.clone(), definition.serial)),
            _ => None,
        };
        let keywords: FxHashSet<(Name, u32)> = self.definitions.iter().filter_map(keyword).collect();
        self.macros.retain(|keyword, _| keywords.contains(keyword));
    }
}
