//! What identifiers mean.
//!
//! Scopes open and close like a stack, and a local macro cannot be used outside its scope. So the environment of a
//! macro's definition is just a depth in that stack, and each identifier keeps a stack of its own bindings.

use super::{Expander, Special};
use crate::environment::{Binding, PROGRAM};
use crate::syntax::{Identifier, Name, Scope, Syntax};
use crate::syntax_rules::{Host, Macro};
use crate::tree::VariableId;
use rustc_hash::FxHashMap;
use std::rc::Rc;

#[derive(Clone, Debug)]
pub enum Meaning {
    Variable(VariableId),
    Macro(Rc<Macro>),
    TopLevel(Binding),
    /// The name is free in this top level.
    Unbound(Name),
}

#[derive(Default)]
pub struct Scopes {
    /// The bindings of each identifier with their depths, innermost last.
    bindings: FxHashMap<Identifier, Vec<(usize, Meaning)>>,
    /// What each open scope binds.
    open: Vec<Vec<Identifier>>,
}

impl Scopes {
    pub fn depth(&self) -> usize {
        self.open.len()
    }

    pub fn open(&mut self) {
        self.open.push(Vec::new());
    }

    pub fn close_to(&mut self, depth: usize) {
        for identifier in self.open.drain(depth..).flatten() {
            if self.bindings.get_mut(&identifier).is_some_and(|stack| stack.pop().is_some() && stack.is_empty()) {
                self.bindings.remove(&identifier);
            }
        }
    }

    /// Binds in the innermost scope.
    pub fn bind(&mut self, identifier: &Identifier, meaning: Meaning) {
        self.bindings.entry(identifier.clone()).or_default().push((self.open.len(), meaning));
        if let Some(scope) = self.open.last_mut() {
            scope.push(identifier.clone());
        }
    }

    /// The binding of `identifier` in the innermost scope itself.
    pub fn innermost(&self, identifier: &Identifier) -> Option<&Meaning> {
        self.bindings.get(identifier)?.last().filter(|(depth, _)| *depth == self.depth()).map(|(_, meaning)| meaning)
    }

    fn find(&self, identifier: &Identifier, depth: usize) -> Option<&Meaning> {
        let stack = self.bindings.get(identifier)?;
        stack[..stack.partition_point(|(bound_at, _)| *bound_at <= depth)].last().map(|(_, meaning)| meaning)
    }

    /// The variables that the user's code can name here, innermost last.
    pub fn visible_variables(&self) -> Vec<VariableId> {
        let written = self.open.iter().flatten().filter(|identifier| identifier.origin().is_none());
        let mut variables: Vec<_> = written
            .filter_map(|identifier| match self.find(identifier, self.depth()) {
                Some(&Meaning::Variable(variable)) => Some(variable),
                _ => None,
            })
            .collect();
        variables.sort_by_key(|variable| variable.index());
        variables.dedup();
        variables
    }
}

impl Expander<'_> {
    pub(super) fn scope(&self) -> Scope {
        Scope { top: self.top.clone(), depth: self.scopes.depth() }
    }

    pub(super) fn resolve(&self, identifier: &Identifier) -> Meaning {
        self.resolve_in(identifier, &self.top, self.scopes.depth())
    }

    fn resolve_in<'a>(&self, mut identifier: &'a Identifier, mut top: &'a Name, mut depth: usize) -> Meaning {
        loop {
            if let Some(meaning) = self.scopes.find(identifier, depth) {
                return meaning.clone();
            }
            if let Some(meaning) = self.timeline.former_meaning(identifier).filter(|_| *top == self.top) {
                return meaning.clone();
            }
            if let Some(binding) = self.compiler.top_level(top).definitions.get(identifier) {
                return Meaning::TopLevel(binding.clone());
            }
            let Some((base, scope)) = identifier.origin() else { break };
            identifier = base;
            top = &scope.top;
            depth = depth.min(scope.depth);
        }
        let imported = self.imported(top, identifier.name());
        if let Some(meaning) = self.timeline.upcoming_meaning(identifier.name(), imported.as_ref())
            && *top == self.top
        {
            return meaning.clone();
        }
        imported.map_or_else(|| Meaning::Unbound(top.clone()), Meaning::TopLevel)
    }

    /// What `name` means in `top`, leaving its own definitions aside.
    pub(super) fn imported(&self, top: &str, name: &str) -> Option<Binding> {
        // No library exports `import`, and a program that begins with it need never decode the defaults.
        let sees_defaults = self.sees_defaults && top == PROGRAM && name != Special::Import.name();
        let defaults = || sees_defaults.then(|| self.compiler.image.defaults().get(name))?;
        self.compiler.top_level(top).imports.get(name).or_else(defaults).cloned()
    }

    pub(super) fn is_special(&self, syntax: &Syntax, special: Special) -> bool {
        syntax.identifier().is_some_and(|identifier| self.names_special(identifier, special))
    }

    /// An auxiliary keyword also works where it was not imported, as long as its name is free.
    pub(super) fn names_special(&self, identifier: &Identifier, special: Special) -> bool {
        match self.resolve(identifier) {
            Meaning::TopLevel(binding) => binding == Binding::Special(special),
            Meaning::Unbound(_) => &**identifier.name() == special.name(),
            Meaning::Variable(_) | Meaning::Macro(_) => false,
        }
    }
}

impl Host for Expander<'_> {
    fn same_binding(&self, used: &Identifier, literal: &Identifier, scope: &Scope) -> bool {
        let same_name = used.name() == literal.name();
        match (self.resolve(used), self.resolve_in(literal, &scope.top, scope.depth)) {
            (Meaning::Variable(one), Meaning::Variable(other)) => one == other,
            (Meaning::Macro(one), Meaning::Macro(other)) => Rc::ptr_eq(&one, &other),
            (Meaning::TopLevel(one), Meaning::TopLevel(other)) => one == other,
            (Meaning::Unbound(_), Meaning::Unbound(_) | Meaning::TopLevel(Binding::Special(_))) => same_name,
            // SRFI 26 leaves these unbound, so a portable macro expects to find them so.
            (Meaning::TopLevel(Binding::Special(Special::Slot | Special::RestSlot)), Meaning::Unbound(_)) => same_name,
            _ => false,
        }
    }

    fn fresh_stamp(&mut self) -> u64 {
        self.compiler.last_stamp += 1;
        self.compiler.last_stamp
    }

    fn spend(&mut self, steps: usize) -> bool {
        self.steps_left = self.steps_left.saturating_sub(steps);
        self.steps_left > 0
    }
}
