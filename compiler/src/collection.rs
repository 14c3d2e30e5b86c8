//! Forgets what no code can name any more, and measures what is left.
//!
//! A name that a macro introduced can be written only by a macro that has it in a template. So the hidden definitions
//! that count are those which the macros with written names lead to.

use crate::bytecode::Global;
use crate::environment::{Binding, Definition, ENVIRONMENT, PROGRAM, TopLevel, exports_bytes};
use crate::syntax::{Identifier, Name};
use crate::{Compiler, EnvironmentId};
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

    fn forget_unnameable(&mut self) {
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

impl Compiler {
    /// Forgets the hidden definitions that no code can name any more, and returns the hidden variables that remain.
    pub fn sweep_hidden_names(&mut self) -> FxHashSet<Global> {
        let is_open = |top: &str| top == PROGRAM || top.starts_with(ENVIRONMENT);
        let hiding = self.top_levels.iter().filter(|(_, top_level)| top_level.last_serial > 0);
        let mut variables = FxHashSet::default();
        for top in hiding.map(|(top, _)| top.clone()).collect::<Vec<_>>() {
            if is_open(&top) {
                self.top_level_mut(&top).forget_unnameable();
            }
            variables.extend(self.top_level(&top).definitions.iter().filter_map(|(_, binding)| match binding {
                Binding::Variable(definition, _) if definition.serial != 0 => Some(definition.to_global()),
                _ => None,
            }));
        }
        self.settle();
        variables
    }

    /// Forgets the environments that are dead, and the free names of which no code is left.
    pub fn sweep(&mut self, is_alive: impl Fn(EnvironmentId) -> bool, is_mentioned: impl Fn(&Global) -> bool) {
        self.top_levels.retain(|top, _| EnvironmentId::of_owner(top).is_none_or(&is_alive));
        let global = |name: &Name| Global { owner: PROGRAM.into(), name: name.to_string(), serial: 0 };
        self.free_names.retain(|name, ()| is_mentioned(&global(name)));
        self.settle();
    }

    /// About how much memory the top levels and the libraries take.
    pub fn table_bytes(&self) -> usize {
        let top_levels = self.top_levels.iter().map(|(name, top_level)| name.len() + top_level.bytes());
        let libraries = self.libraries.iter().map(|(_, library)| exports_bytes(&library.exports));
        top_levels.chain(libraries).sum()
    }
}
