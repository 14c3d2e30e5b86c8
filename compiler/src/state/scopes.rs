//! The local scopes around a place in the code.
//!
//! Scopes open and close like a stack, and a local macro cannot be used outside its scope. So the environment of a
//! macro's definition is just a depth in that stack, and each identifier keeps a stack of its own bindings.

use crate::environment::Binding;
use crate::macros::Macro;
use crate::syntax::{Identifier, Name};
use crate::tree::VariableId;
use rustc_hash::FxHashMap;
use std::rc::Rc;

#[derive(Clone, Debug)]
pub enum Meaning {
    Variable(VariableId),
    /// A variable of `syntax-case`, with the number of ellipses over it.
    Pattern(VariableId, usize),
    /// Either of those around the transformer that is being compiled, with the depth of its scope.
    Outside(VariableId, usize),
    Macro(Rc<Macro>),
    TopLevel(Binding),
    /// The name is free in this top level.
    Unbound(Name),
}

#[derive(Clone, Default)]
pub struct Scopes {
    /// The bindings of each identifier with their depths, innermost last.
    bindings: FxHashMap<Identifier, Vec<(usize, Meaning)>>,
    /// What each open scope binds.
    open: Vec<Vec<Identifier>>,
    /// How many of them are around the transformer that is being compiled.
    floor: usize,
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

    /// Puts the variables that are bound now out of reach, and returns what undoes that.
    pub fn raise_floor(&mut self) -> usize {
        std::mem::replace(&mut self.floor, self.open.len())
    }

    pub fn lower_floor(&mut self, floor: usize) {
        self.floor = floor;
    }

    /// What `identifier` means inside the first `depth` scopes.
    pub fn find(&self, identifier: &Identifier, depth: usize) -> Option<Meaning> {
        let stack = self.bindings.get(identifier)?;
        Some(match *stack[..stack.partition_point(|(bound_at, _)| *bound_at <= depth)].last()? {
            (depth, Meaning::Variable(variable) | Meaning::Pattern(variable, _)) if depth <= self.floor => {
                Meaning::Outside(variable, depth)
            }
            (_, ref meaning) => meaning.clone(),
        })
    }

    /// The variables that the user's code can name here, innermost last.
    pub fn visible_variables(&self) -> Vec<VariableId> {
        let written = self.open.iter().flatten().filter(|identifier| identifier.origin().is_none());
        let mut variables: Vec<_> = written
            .filter_map(|identifier| match self.find(identifier, self.depth()) {
                Some(Meaning::Variable(variable)) => Some(variable),
                _ => None,
            })
            .collect();
        variables.sort_by_key(|variable| variable.index());
        variables.dedup();
        variables
    }
}
