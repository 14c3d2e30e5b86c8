//! What an identifier means at a place in the code.

use super::{Compiler, Meaning, Scopes, Timeline};
use crate::environment::{Binding, Definition, PROGRAM, Special};
use crate::macros::Macro;
use crate::syntax::{Identifier, Name, Scope, identifier_of};
use std::rc::Rc;
use tracejit_runtime::{Runtime, Value};

/// The place that the expander has reached.
#[derive(Clone, Default)]
pub struct Context {
    /// The top level that takes this unit's definitions.
    pub top: Name,
    /// The standard libraries stand behind the program's imports.
    pub sees_defaults: bool,
    pub scopes: Scopes,
    pub timeline: Timeline,
}

impl Context {
    pub fn scope(&self) -> Scope {
        Scope { top: self.top.clone(), depth: self.scopes.depth() }
    }

    pub fn resolve(&self, compiler: &Compiler, identifier: &Identifier) -> Meaning {
        self.resolve_in(compiler, identifier, &self.top, self.scopes.depth())
    }

    fn resolve_in<'a>(
        &self,
        compiler: &Compiler,
        mut identifier: &'a Identifier,
        mut top: &'a Name,
        mut depth: usize,
    ) -> Meaning {
        loop {
            if let Some(meaning) = self.scopes.find(identifier, depth) {
                return meaning;
            }
            if let Some(meaning) = self.timeline.former_meaning(identifier).filter(|_| *top == self.top) {
                return meaning.clone();
            }
            if let Some(binding) = compiler.top_level(top).definitions.get(identifier) {
                return Meaning::TopLevel(binding.clone());
            }
            let Some((base, scope)) = identifier.origin() else { break };
            identifier = base;
            top = &scope.top;
            depth = depth.min(scope.depth);
        }
        let imported = self.imported(compiler, top, identifier.name());
        if let Some(meaning) = self.timeline.upcoming_meaning(identifier.name(), imported.as_ref())
            && *top == self.top
        {
            return meaning.clone();
        }
        imported.map_or_else(|| Meaning::Unbound(top.clone()), Meaning::TopLevel)
    }

    /// What `name` means in `top`, leaving its own definitions aside.
    pub fn imported(&self, compiler: &Compiler, top: &str, name: &str) -> Option<Binding> {
        // No library exports `import`, and a program that begins with it need never decode the defaults.
        let sees_defaults = self.sees_defaults && top == PROGRAM && name != Special::Import.name();
        let defaults = || sees_defaults.then(|| compiler.image.default(name))?;
        compiler.top_level(top).imports.get(name).or_else(defaults).cloned()
    }

    /// What stands in for `name`, which is free in `top`. It counts as free all the same, so that it cannot change what
    /// a program means that gives it a meaning in any way.
    pub fn fallback(&self, compiler: &Compiler, top: &str, name: &str) -> Option<Binding> {
        (self.sees_defaults && top == PROGRAM).then(|| compiler.image.fallbacks().get(name).cloned())?
    }

    /// Whether `used` means here what `literal` means in `scope`.
    pub fn same_binding(&self, compiler: &Compiler, used: &Identifier, literal: &Identifier, scope: &Scope) -> bool {
        let same_name = used.name() == literal.name();
        match (self.resolve(compiler, used), self.resolve_in(compiler, literal, &scope.top, scope.depth)) {
            (Meaning::Variable(one), Meaning::Variable(other)) => one == other,
            (Meaning::Pattern(one, _), Meaning::Pattern(other, _)) => one == other,
            (Meaning::Outside(one, depth), Meaning::Outside(other, other_depth)) => {
                one == other && depth == other_depth
            }
            (Meaning::Macro(one), Meaning::Macro(other)) => Rc::ptr_eq(&one, &other),
            (Meaning::TopLevel(one), Meaning::TopLevel(other)) => one == other,
            (Meaning::Unbound(_), Meaning::Unbound(_) | Meaning::TopLevel(Binding::Special(_))) => same_name,
            // SRFI 26 leaves these unbound, so a portable macro expects to find them so.
            (Meaning::TopLevel(Binding::Special(Special::Slot | Special::RestSlot)), Meaning::Unbound(_)) => same_name,
            _ => false,
        }
    }
}

impl Compiler {
    pub(crate) fn as_macro(&self, meaning: &Meaning) -> Option<Rc<Macro>> {
        match meaning {
            Meaning::Macro(known) => Some(known.clone()),
            Meaning::TopLevel(Binding::Macro(Definition { owner, name, serial })) => {
                self.top_level(owner).macros.get(&(name.clone(), *serial)).cloned()
            }
            _ => None,
        }
    }

    /// Whether some code is running on behalf of a request.
    pub fn is_expanding(&self) -> bool {
        self.use_site.is_some()
    }

    /// `free-identifier=?`, at the use of the macro whose transformer is running, or else at the program's top level.
    pub fn is_same_binding(&self, rt: &Runtime, one: Value, other: Value) -> bool {
        let (Some(one), Some(other)) = (identifier_of(rt, one), identifier_of(rt, other)) else { return false };
        let top_level = || Rc::new(Context { sees_defaults: self.sees_defaults, ..Context::default() });
        let context = self.use_site.clone().unwrap_or_else(top_level);
        let scope = context.scope();
        context.same_binding(self, &one, &other, &scope) || context.same_binding(self, &other, &one, &scope)
    }
}
