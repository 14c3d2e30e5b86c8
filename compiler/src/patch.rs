//! Patches: source that is compiled against a running program, and what the VM must know before it runs one.

use crate::bytecode::Global;
use crate::environment::{Binding, PROGRAM};
use crate::expander::Expander;
use crate::session::{Session, Sources};
use crate::syntax::{Identifier, Name};
use crate::{Compiled, Compiler, Diagnostic, EnvironmentId, Location};
use std::collections::BTreeSet;
use std::path::Path;

/// A name as it stands in a patch.
#[derive(Clone, Debug)]
pub struct Mention {
    pub name: String,
    pub location: Option<Location>,
}

impl Mention {
    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic { location: self.location.clone(), ..Diagnostic::error(message) }
    }

    /// The same, with a suggestion if one of `candidates` is spelled much like the name.
    pub fn unknown<'a>(&self, message: String, candidates: impl Iterator<Item = &'a str>) -> Diagnostic {
        crate::advice::nearest(&self.name, candidates).into_iter().fold(self.error(message), Diagnostic::with_help)
    }
}

/// A variable whose value from before the update is needed.
#[derive(Clone, Debug)]
pub struct Previous {
    pub global: Global,
    pub mention: Mention,
}

/// A clause of `match-cont`.
#[derive(Clone, Debug)]
pub struct FramePattern {
    /// The label, or the name in `(entry name)`.
    pub place: Mention,
    pub is_entry: bool,
    pub variables: Vec<Mention>,
}

/// What a patch says about its own application. Record types are given as indices into `previous`.
#[derive(Clone, Debug, Default)]
pub struct Plan {
    /// What `(%previous index)` reads.
    pub previous: Vec<Previous>,
    /// The record types that get other fields.
    pub replaced_types: Vec<usize>,
    /// For each of those, the variable of the type that takes its place.
    pub successors: Vec<Global>,
    /// The record types that stay, and get a setter for a field that had none.
    pub thawed_types: Vec<usize>,
    /// The record types that have a converter.
    pub converted_types: Vec<usize>,
    /// The `compensate` form, and the names in it.
    pub compensation: Option<Mention>,
    pub awaited: Vec<Mention>,
    pub patterns: Vec<FramePattern>,
}

/// The part of a [`Session`] that only a patch has.
pub struct Patching {
    pub before: Compiler,
    pub plan: Plan,
    /// The variables that were not defined when the expander met them.
    pub free: Vec<(Global, Mention)>,
    /// The top level and the name of each of the plan's replaced types.
    pub replaced: Vec<(Name, Identifier)>,
}

impl Patching {
    pub fn new(before: &Compiler) -> Patching {
        Patching { before: before.clone(), plan: Plan::default(), free: Vec::new(), replaced: Vec::new() }
    }
}

impl Compiler {
    /// Compiles a patch at the program's top level. Unlike other source, it may not refer to an unbound name, and a
    /// library that it replaces must go on serving its importers.
    pub fn compile_patch(&mut self, path: &Path, bytes: &[u8]) -> Result<(Compiled, Plan), Diagnostic> {
        let mut session = Session { patch: Some(Patching::new(self)), ..Session::default() };
        let mut sources = Sources::default();
        let mut next = self.clone();
        let forms = sources.read(path, bytes, None, false, &mut session.warnings)?;
        let expand = |expander: Expander| expander.unit(&forms, false).map(Some);
        let mut compiled = next.compile(EnvironmentId::INTERACTION, &mut session, &sources, expand)?;
        let Patching { mut plan, free, replaced, .. } = session.patch.expect("the session was made with one");
        if let Some((global, mention)) =
            free.iter().find(|(global, _)| !next.defines(global) && !next.is_to_be_defined(global))
        {
            let error = mention.error(format!("unbound variable: {}", global.name));
            return Err(next.unbound_help(global).into_iter().fold(error, Diagnostic::with_help));
        }
        let globals = compiled.units.last().into_iter().flat_map(|compiled| &compiled.unit.globals);
        let hiding = globals.filter(|global| next.defines(global) && self.would_hide_import(global));
        let hiding: BTreeSet<&str> = hiding.map(|global| global.name.as_str()).collect();
        compiled.warnings.extend(hiding.into_iter().map(hidden_import));
        plan.successors = replaced.iter().map(|(owner, name)| next.record_type_global(owner, name)).collect();
        *self = next;
        Ok((compiled, plan))
    }

    fn record_type_global(&self, owner: &str, name: &Identifier) -> Global {
        let top_level = self.top_level(owner);
        match top_level.record_types.get(name).and_then(|known| top_level.definitions.get(&known.variable)) {
            Some(Binding::Variable(definition, _)) => definition.to_global(),
            _ => unreachable!("nothing else can define the hidden variable of a record type"),
        }
    }

    fn defines(&self, global: &Global) -> bool {
        self.top_level(&global.owner).definitions.contains(&Identifier::new(global.name.as_str()))
    }

    fn would_hide_import(&self, global: &Global) -> bool {
        let is_imported = self.is_imported_by_program(&global.name);
        global.owner == PROGRAM && global.serial == 0 && is_imported && !self.defines(global)
    }
}

fn hidden_import(name: &str) -> Diagnostic {
    Diagnostic::warning(format!("`{name}` was imported, and the code that is loaded keeps using the import"))
        .with_help("to change what a library exports, replace it with `define-library`")
}
