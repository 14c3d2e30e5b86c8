//! Source text that runs at a top level, and so is compiled in parts.
//!
//! A form must see what the forms before it did, so it cannot be compiled until they have run, unless running them
//! changes nothing that the compiler knows. Only `eval` and `load` do change that. A part therefore ends with the first
//! form that may call one of them, and most programs are one part.

use crate::expander::{Expander, Upcoming};
use crate::parse::{Cursor, Parser};
use crate::session::{Session, Sources};
use crate::{Compiled, Compiler, Diagnostic, EnvironmentId, Files, Severity, source};
use std::mem::{replace, take};
use std::path::Path;
use std::rc::Rc;

/// The forms of a text that have yet to be compiled.
#[derive(Debug)]
pub struct Script {
    environment: EnvironmentId,
    /// Only the text itself.
    sources: Sources,
    files: Rc<Files>,
    warnings: Vec<Diagnostic>,
    pub(crate) is_program: bool,
    /// Each form is a part, and is not even read before its turn, as `load` requires.
    pub(crate) is_stepwise: bool,
    /// `None` at the end.
    pub(crate) cursor: Option<Cursor>,
    /// Known from the end of the first part on.
    pub(crate) upcoming: Option<Rc<Upcoming>>,
}

impl Script {
    /// Whether it is the rest of the program's own file.
    pub fn is_program(&self) -> bool {
        self.is_program
    }

    /// Whether `load` opened it.
    pub fn is_loaded(&self) -> bool {
        self.is_stepwise
    }

    /// About how much memory it holds.
    pub fn bytes(&self) -> usize {
        self.sources.first().held_bytes() + self.upcoming.as_ref().map_or(0, |upcoming| upcoming.bytes())
    }

    pub(crate) fn parser(&self) -> Option<Parser> {
        Some(Parser::new(self.sources.first(), 0, self.cursor?))
    }
}

impl Compiler {
    /// Compiles a program in [`EnvironmentId::PROGRAM`], and searches its folder for libraries from now on.
    /// `path` names it in messages and need not exist.
    pub fn compile_program(&mut self, path: &Path, bytes: &[u8]) -> Result<Compiled, Diagnostic> {
        let script = Script { is_program: true, ..self.open(EnvironmentId::PROGRAM, path, bytes)? };
        let search_path = self.search_path.clone();
        self.add_search_directory(path.parent().unwrap_or(Path::new("")));
        let outcome = self.compile_first(script);
        if outcome.is_err() {
            self.search_path = search_path;
        }
        outcome
    }

    /// Compiles further source text, for the REPL and embedding.
    pub fn compile_source(
        &mut self,
        environment: EnvironmentId,
        path: &Path,
        bytes: &[u8],
    ) -> Result<Compiled, Diagnostic> {
        self.compile_first(self.open(environment, path, bytes)?)
    }

    /// A file for `load`, of which nothing is compiled yet.
    pub fn open_for_load(&self, environment: EnvironmentId, path: &Path, bytes: &[u8]) -> Result<Script, Diagnostic> {
        Ok(Script { is_stepwise: true, ..self.open(environment, path, bytes)? })
    }

    /// Compiles the next part of `script`, unless it is at its end. A part that fails is used up too.
    pub fn compile_next(&mut self, script: &mut Script) -> Result<Option<Compiled>, Diagnostic> {
        if !script.parser().is_some_and(|parser| parser.has_more()) {
            return Ok(None);
        }
        self.compile_part(script).map(Some)
    }

    /// Adds the rest of `compiled` to it, as it would be if running changed nothing. That need not be so, and an error
    /// is therefore only a warning. The result is for reading, and not for running.
    pub fn compile_ahead(&mut self, compiled: &mut Compiled) {
        let Some(script) = compiled.rest.take() else { return };
        let mut script = Script { is_stepwise: true, ..script };
        while let Some(part) = self.compile_next(&mut script).transpose() {
            match part {
                Ok(part) => {
                    compiled.units.extend(part.units);
                    compiled.warnings.extend(part.warnings);
                }
                Err(error) => compiled.warnings.push(
                    Diagnostic { severity: Severity::Warning, ..error }
                        .with_note("this is an error, unless an earlier `load` or `eval` gives it a meaning"),
                ),
            }
        }
    }

    fn open(&self, environment: EnvironmentId, path: &Path, bytes: &[u8]) -> Result<Script, Diagnostic> {
        let (source, warning) = source::decode(path, bytes)?;
        Ok(Script {
            environment,
            sources: Sources::of(source, path),
            files: self.files.clone(),
            warnings: Vec::from_iter(warning),
            is_program: false,
            is_stepwise: false,
            cursor: Some(Cursor::default()),
            upcoming: None,
        })
    }

    fn compile_first(&mut self, mut script: Script) -> Result<Compiled, Diagnostic> {
        let compiled = self.compile_part(&mut script)?;
        let has_more = script.parser().is_some_and(|parser| parser.has_more());
        Ok(Compiled { rest: has_more.then_some(script), ..compiled })
    }

    fn compile_part(&mut self, script: &mut Script) -> Result<Compiled, Diagnostic> {
        let mut session = Session {
            warnings: take(&mut script.warnings),
            is_program: script.is_program,
            folds_imports: script.is_program && !self.may_evaluate,
            form_limit: script.is_stepwise.then_some(1),
            ..Session::default()
        };
        let files = replace(&mut self.files, script.files.clone());
        let environment = script.environment;
        let sources = script.sources.clone();
        let start = script.cursor;
        let compiled = self.compile(environment, &mut session, &sources, |expander: Expander| {
            script.cursor = start;
            expander.part(script)
        });
        self.files = files;
        compiled
    }
}
