//! What is told of an update.

use super::bindings::{Rebinding, qualified};
use super::obstacles::variables_set;
use super::superseded::Superseded;
use super::{Kind, Patch, leftovers};
use crate::state::State;
use std::fmt;
use std::time::Duration;
use tracejit_compiler::{Compiled, Diagnostic, Plan};
use tracejit_runtime::Value;

/// What an update did, or would have done. The names of a library's variables follow the library's.
#[derive(Clone, Debug, Default)]
pub struct Report {
    /// False for a patch that was only checked.
    pub is_committed: bool,
    /// The variables that had a value and got another, sorted.
    pub rebound: Vec<String>,
    /// Those that had none.
    pub defined: Vec<String>,
    /// Those that a reload found no definition of any more.
    pub removed: Vec<String>,
    /// Those that it did not evaluate again, though they use a macro or an import that has changed.
    pub kept: Vec<String>,
    /// The positions of the edited expressions that it did not run.
    pub not_run: Vec<String>,
    /// The procedures that it has changed, and that have frames in their old code.
    pub active: Vec<String>,
    /// How many records were converted.
    pub converted: usize,
    pub is_compensated: bool,
    /// How long the program stood still.
    pub pause: Duration,
    pub warnings: Vec<Diagnostic>,
    /// What an entry of a REPL has written, and its values.
    pub output: Option<String>,
}

/// A few lines without the warnings, and without a final newline.
impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", if self.is_committed { "committed" } else { "checked, and rolled back" })?;
        writeln!(f, "rebound: {}", if self.rebound.is_empty() { "nothing".into() } else { self.rebound.join(", ") })?;
        let lists = [
            ("defined", &self.defined),
            ("removed", &self.removed),
            ("not evaluated again, because its text is the same", &self.kept),
            ("not run, because it is an expression that has changed", &self.not_run),
            ("still active in the old code", &self.active),
        ];
        for (heading, items) in lists.into_iter().filter(|(_, items)| !items.is_empty()) {
            writeln!(f, "{heading}: {}", items.join(", "))?;
        }
        writeln!(f, "converted: {} object{}", self.converted, if self.converted == 1 { "" } else { "s" })?;
        if self.is_compensated {
            writeln!(f, "compensated: the continuation")?;
        }
        write!(f, "pause: {:.3} ms", self.pause.as_secs_f64() * 1e3)
    }
}

/// The procedures that `compiled` defines again, and that have frames now.
pub(super) fn active_procedures(state: &State, compiled: &Compiled) -> Vec<String> {
    let mut names: Vec<_> =
        Superseded::of(state, variables_set(compiled)).active(state).into_iter().map(qualified).collect();
    names.sort();
    names
}

pub(super) fn describe(rebindings: &[Rebinding], plan: &Plan, report: Report) -> Report {
    let sorted = |mut names: Vec<String>| {
        names.sort();
        names.dedup();
        names
    };
    let names = |is_new: bool| {
        let chosen = rebindings.iter().filter(|rebinding| (rebinding.former == Value::UNBOUND) == is_new);
        sorted(chosen.map(|rebinding| qualified(&rebinding.cell.name)).collect())
    };
    let mut not_run: Vec<_> = plan.not_run.iter().map(ToString::to_string).collect();
    not_run.dedup();
    let (removed, kept) =
        (sorted(plan.removed.iter().map(qualified).collect()), sorted(plan.kept.iter().map(qualified).collect()));
    Report { rebound: names(false), defined: names(true), removed, kept, not_run, ..report }
}

pub(super) fn add_leftovers(
    state: &State,
    rebindings: &[Rebinding],
    patch: &Patch,
    plan: &Plan,
    active: Vec<String>,
    report: &mut Report,
) {
    match patch.kind {
        Kind::Reload => report.active = active,
        _ => report.warnings.extend(leftovers::still_active(&active)),
    }
    if patch.kind == Kind::Source {
        report.warnings.extend(leftovers::lost_state(state, rebindings, plan));
    }
    report.warnings.extend(leftovers::still_stored(state, rebindings, plan));
}
