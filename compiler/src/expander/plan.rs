//! What the VM must know before it runs a patch.

use crate::bytecode::Global;
use crate::source::{Diagnostic, Location, nearest};
use crate::state::Compiler;
use crate::syntax::{Identifier, Name};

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

    pub fn wrong_call(&self, arguments: usize) -> Diagnostic {
        let plural = if arguments == 1 { "" } else { "s" };
        self.error(format!("`{}` is called with {arguments} argument{plural}, which it does not take", self.name))
    }

    /// The same, with a suggestion if one of `candidates` is spelled much like the name.
    pub fn unknown<'a>(&self, message: String, candidates: impl Iterator<Item = &'a str>) -> Diagnostic {
        nearest(&self.name, candidates).into_iter().fold(self.error(message), Diagnostic::with_help)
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

/// A procedure whose definition a reload has changed.
#[derive(Clone, Debug)]
pub struct Renewal {
    pub global: Global,
    /// How many arguments it requires now, and whether it takes more. A `case-lambda` has none.
    pub arity: Option<(usize, bool)>,
}

/// A call that a reload brings, or whose procedure it defines.
#[derive(Clone, Debug)]
pub struct Call {
    pub global: Global,
    pub arguments: usize,
    pub mention: Mention,
    /// The program had such a call before.
    pub is_old: bool,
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
    /// Only a reload has any of the following.
    pub is_reload: bool,
    pub renewed: Vec<Renewal>,
    pub calls: Vec<Call>,
    /// The names that the source no longer defines.
    pub removed: Vec<Global>,
    /// The variables that are not evaluated again, though a name in their definition means something else now.
    pub kept: Vec<Global>,
    /// The expressions that are new or edited.
    pub not_run: Vec<Location>,
}

/// The part of a session that only a patch has.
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
