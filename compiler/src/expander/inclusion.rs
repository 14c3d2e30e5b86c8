//! The forms that stand for other forms: `begin`, `include`, `include-ci` and `cond-expand`.

use super::{Expanded, Expander, Special};
use crate::bytecode::{Constant, Position};
use crate::limits::MAX_FILE_NESTING;
use crate::macros::Expansion;
use crate::source::{Cause, Diagnostic};
use crate::syntax::{Syntax, read_file};
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

/// Why a reload does not take an empty file for one whose definitions have all been removed.
pub const HALF_SAVED: &str = "it is empty, as if it were being saved";

impl Expander<'_> {
    /// The forms that take the place of `form`.
    pub(super) fn spliced(&mut self, special: Special, form: &Syntax) -> Expanded<Vec<Syntax>> {
        let operands = &self.list(special, form)?[1..];
        self.spend(operands.len());
        match special {
            Special::CondExpand => self.chosen_clause(operands),
            Special::Include | Special::IncludeCi => {
                let files = operands.iter().map(|name| self.include(special, name));
                Ok(files.collect::<Expanded<Vec<_>>>()?.into_iter().flatten().collect())
            }
            _ => Ok(operands.iter().copied().cloned().collect()),
        }
    }

    fn include(&mut self, special: Special, operand: &Syntax) -> Expanded<Vec<Syntax>> {
        let (Some(Constant::String(name)), at) = (operand.atom(), operand.at) else {
            return Err(self.malformed(special, operand));
        };
        let beside = self.sources.directory(at).join(name);
        let found = self.read_file(&beside).map(|bytes| (beside.as_path(), bytes));
        let (path, bytes) = found
            .or_else(|error| self.read_file(name.as_ref()).map(|bytes| (name.as_ref(), bytes)).or(Err(error)))
            .map_err(|error| self.file_error(format!("cannot include {}: {error}", beside.display()), at))?;
        if self.sources.includers(at).any(|includer| includer == path) {
            return Err(self.error(format!("{} includes itself", path.display()), at));
        }
        if self.sources.includers(at).count() > MAX_FILE_NESTING {
            return Err(self.error(format!("files are included past the limit of {MAX_FILE_NESTING} levels"), at));
        }
        self.spend(bytes.len() / 16 + 100);
        Ok(read_file(
            &mut self.sources,
            path,
            &bytes,
            Some(at),
            special == Special::IncludeCi,
            self.session.familiar(),
            &mut self.session.warnings,
        )?)
    }

    pub(super) fn read_file(&mut self, path: &Path) -> std::io::Result<Arc<[u8]>> {
        let bytes = match self.compiler.origin.as_ref().filter(|_| self.session.is_program) {
            Some(origin) => origin.read(&self.compiler.files, path)?,
            None => self.compiler.files.read(path)?,
        };
        let had_text = self.compiler.files_read.get(path).is_some_and(|known| !known.is_empty());
        if self.session.reload.is_some() && had_text && bytes.is_empty() {
            return Err(std::io::Error::other(HALF_SAVED));
        }
        if self.session.is_program {
            Rc::make_mut(&mut self.compiler.files_read).insert(path.into(), bytes.clone());
        }
        Ok(bytes)
    }

    pub(super) fn file_error(&self, message: String, at: Position) -> Box<Diagnostic> {
        Box::new(self.error(message, at).with_cause(Cause::File))
    }

    fn chosen_clause(&mut self, clauses: &[&Syntax]) -> Expanded<Vec<Syntax>> {
        for clause in clauses {
            let [requirement, forms @ ..] = &self.list(Special::CondExpand, clause)?[..] else {
                return Err(self.malformed(Special::CondExpand, clause));
            };
            if requirement.symbol() == Some("else")
                || self.is_special(requirement, Special::Else)
                || self.is_met(requirement)?
            {
                return Ok(forms.iter().copied().cloned().collect());
            }
        }
        Ok(Vec::new())
    }

    fn is_met(&mut self, requirement: &Syntax) -> Expanded<bool> {
        if let Some(feature) = requirement.symbol() {
            return Ok(self.compiler.edition.has_feature(feature));
        }
        let parts = self.list(Special::CondExpand, requirement)?;
        self.nested(requirement.at, |this| match (parts.first().and_then(|head| head.symbol()), &parts[..]) {
            (Some("and"), [_, all @ ..]) => all.iter().try_fold(true, |met, one| Ok(met && this.is_met(one)?)),
            (Some("or"), [_, any @ ..]) => any.iter().try_fold(false, |met, one| Ok(met || this.is_met(one)?)),
            (Some("not"), [_, one]) => Ok(!this.is_met(one)?),
            (Some("library"), [_, name]) => this.library_exists(name),
            _ => Err(this.error(format!("malformed feature requirement: {requirement}"), requirement.at)),
        })
    }
}
