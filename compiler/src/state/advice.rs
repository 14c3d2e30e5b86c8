//! Guesses at what was meant by a name that is not bound.

use super::Compiler;
use super::editions::is_original;
use super::image::is_internal;
use crate::bytecode::Global;
use crate::environment::{EnvironmentId, PROGRAM};
use crate::source::nearest;
use std::collections::BTreeSet;

impl Compiler {
    /// The sorted names that are bound in `environment`.
    pub fn bound_names(&self, environment: EnvironmentId) -> Vec<String> {
        let sees_defaults = self.sees_defaults || environment == EnvironmentId::INTERACTION;
        self.names_in(&environment.top(), sees_defaults).into_iter().map(String::from).collect()
    }

    fn names_in(&self, top: &str, sees_defaults: bool) -> BTreeSet<&str> {
        let top_level = self.top_level(top);
        let defined = top_level
            .definitions
            .iter()
            .map(|(name, _)| name)
            .filter(|name| name.origin().is_none())
            .map(|name| name.name());
        let defaults = (sees_defaults && top == PROGRAM)
            .then(|| self.image.default_names().chain(self.image.fallbacks().keys().map(|name| &**name)));
        defined.chain(top_level.imports.names()).map(|name| &**name).chain(defaults.into_iter().flatten()).collect()
    }

    /// Advice for a variable that turned out to be unbound: a near spelling, or the library that exports it.
    pub fn unbound_help(&self, global: &Global) -> Option<String> {
        let name = global.name.as_str();
        let bound = self.names_in(&global.owner, self.sees_defaults);
        if bound.contains(name) || global.serial != 0 || self.is_to_be_defined(global) {
            return Some(format!("`{name}` is used before its definition has run"));
        }
        let lower = name.to_lowercase();
        if lower != name && (bound.contains(&*lower) || lower == "import" || self.exporter_help(&lower).is_some()) {
            return Some(format!(
                "names are case-sensitive: write `{lower}`, or begin a program in capitals with the line #!fold-case"
            ));
        }
        self.exporter_help(name).or_else(|| nearest(name, bound.into_iter()))
    }

    /// The standard libraries come first, with `(scheme r5rs)` last among them, and then those that have always been
    /// built in.
    pub(crate) fn public_libraries(&self) -> impl Iterator<Item = &str> {
        let mut names: Vec<&str> = self.libraries.iter().map(|(name, _)| &**name).collect();
        self.image.names().filter(|name| !is_internal(name)).for_each(|name| names.push(name));
        names.sort_by_key(|&name| (!is_original(name), !name.starts_with("(scheme "), name == "(scheme r5rs)", name));
        names.into_iter()
    }

    pub(crate) fn exporter_help(&self, name: &str) -> Option<String> {
        let exports = |library: &&str| {
            let from_source = self.libraries.get(*library).map(|library| &library.exports);
            from_source.or_else(|| self.image.exports(library)).is_some_and(|exports| exports.contains_key(name))
        };
        let library = self.public_libraries().find(exports)?;
        Some(format!("`{name}` is exported by {library}: add (import {library})"))
    }
}
