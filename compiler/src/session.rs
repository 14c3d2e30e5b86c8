//! One request to the compiler, and its sources.

use crate::bytecode::{Position, Source};
use crate::parse::{Cursor, Given, Parser};
use crate::patch::Patching;
use crate::syntax::{Name, Syntax};
use crate::{CompiledUnit, Diagnostic, source};
use std::collections::BTreeSet;
use std::path::Path;
use std::rc::Rc;

/// What the units of one request share.
#[derive(Default)]
pub struct Session {
    pub warnings: Vec<Diagnostic>,
    pub given: Given,
    /// The libraries being compiled, outermost first, each with the libraries that it has imported.
    pub loading: Vec<(Name, Vec<Name>)>,
    /// The code of the libraries that have been compiled.
    pub bodies: Vec<CompiledUnit>,
    /// The libraries from source that must have run before the request's own code does.
    pub imported: Vec<Name>,
    /// About how much the request has added to the compiler's tables.
    pub table_bytes: usize,
    /// It is for the program's own file, so the files that it reads are part of the program.
    pub is_program: bool,
    /// No code can be expected to redefine the imports that the unit inherits. See
    /// [`Tree::folds_imports`](crate::tree::Tree).
    pub folds_imports: bool,
    pub patch: Option<Patching>,
    /// The imported names that the unit assigns.
    pub assigned_imports: BTreeSet<Name>,
    /// How many forms of a script the unit may take.
    pub form_limit: Option<usize>,
    /// What the unit may assume has changed, which the code that was expanded before did not know.
    pub must_restart: bool,
}

/// The files of one unit.
#[derive(Clone, Debug, Default)]
pub struct Sources(Vec<File>);

#[derive(Clone, Debug)]
struct File {
    source: Source,
    /// The name in `source` is for messages, and may have lost bytes.
    path: Rc<Path>,
    included_at: Option<Position>,
}

impl Sources {
    pub fn of(source: Source, path: &Path) -> Sources {
        Sources(vec![File { source, path: path.into(), included_at: None }])
    }

    pub fn first(&self) -> &Source {
        &self.0[0].source
    }

    pub fn read(
        &mut self,
        path: &Path,
        bytes: &[u8],
        included_at: Option<Position>,
        fold_case: bool,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Vec<Syntax>, Diagnostic> {
        let (source, warning) = source::decode(path, bytes)?;
        warnings.extend(warning);
        let mut parser = Parser::new(&source, self.0.len() as u32, Cursor { offset: 0, fold_case });
        let forms = std::iter::from_fn(|| parser.next_form().transpose()).collect::<Result<_, _>>()?;
        self.0.push(File { source, path: path.into(), included_at });
        Ok(forms)
    }

    /// The file that holds `at`, the one that included it, and so on.
    pub fn includers(&self, at: Position) -> impl Iterator<Item = &Path> {
        std::iter::successors(self.file(at), |file| self.file(file.included_at?)).map(|file| &*file.path)
    }

    fn file(&self, at: Position) -> Option<&File> {
        self.0.get(at.source as usize)
    }

    pub fn directory(&self, at: Position) -> &Path {
        self.file(at).and_then(|file| file.path.parent()).unwrap_or(Path::new(""))
    }

    pub fn locate(&self, diagnostic: Diagnostic, at: Position) -> Diagnostic {
        match self.file(at) {
            Some(file) => diagnostic.at(&file.source, at.start..at.end),
            None => diagnostic,
        }
    }

    pub fn into_vec(self) -> Vec<Source> {
        self.0.into_iter().map(|file| file.source).collect()
    }
}
