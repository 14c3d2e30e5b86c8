//! One request to the compiler: its sources, and the libraries that are handed out with its code.

use crate::bytecode::{Position, Source, Unit};
use crate::environment::Exports;
use crate::parse::{Given, parse};
use crate::patch::Patching;
use crate::syntax::{Name, Syntax};
use crate::{CompiledUnit, Compiler, Diagnostic, source};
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
    /// The imported names that the program assigns.
    pub assigned_imports: BTreeSet<Name>,
    pub patch: Option<Patching>,
}

/// How a unit's forms are to be taken.
#[derive(Clone, Copy, Default)]
pub struct Input {
    /// If it begins with `import`, it sees only what it imports.
    pub is_program: bool,
    pub sees_defaults: bool,
    /// The last form is in tail position, as `eval` requires. Otherwise backtraces show the top level.
    pub tail_calls: bool,
}

/// The files of one unit.
#[derive(Clone, Default)]
pub struct Sources(Vec<File>);

#[derive(Clone)]
struct File {
    source: Source,
    /// The name in `source` is for messages, and may have lost bytes.
    path: Rc<Path>,
    included_at: Option<Position>,
}

impl Sources {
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
        let forms = parse(&source, self.0.len() as u32, fold_case)?;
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

/// A library that was compiled from source.
#[derive(Clone)]
pub struct Library {
    pub exports: Rc<Exports>,
    /// Those of its imports that were compiled from source.
    pub imports: Vec<Name>,
    /// Its body, until something imports it.
    pub waiting: Option<Rc<Unit>>,
}

impl Compiler {
    /// A library that replaces one which has run is run at once.
    pub(crate) fn add_library(&mut self, name: Name, library: Library) {
        let replaced = Rc::make_mut(&mut self.libraries).insert(name.clone(), library);
        if replaced.is_some_and(|replaced| replaced.waiting.is_none()) {
            self.instantiate(&name);
        }
    }

    /// Queues the body of a library from source after those of its imports, unless it has been queued before.
    pub(crate) fn instantiate(&mut self, name: &Name) {
        if self.libraries.get(name).is_none_or(|library| library.waiting.is_none()) {
            return;
        }
        let Some(library) = Rc::make_mut(&mut self.libraries).get_mut(name) else { return };
        let (unit, imports) = (library.waiting.take(), library.imports.clone());
        crate::limits::with_stack(|| imports.iter().for_each(|import| self.instantiate(import)));
        self.queue.extend(unit.map(|unit| (name.clone(), unit)));
    }

    /// The queued libraries and then `unit`, each after the system libraries whose variables it uses.
    pub(crate) fn hand_out(&mut self, unit: Unit) -> Vec<CompiledUnit> {
        let mut units = Vec::new();
        for (name, unit) in std::mem::take(&mut self.queue) {
            let (unit, library) = (Rc::unwrap_or_clone(unit), Some(name.to_string()));
            self.hand_out_unit(CompiledUnit { unit, system: self.system, library }, &mut units);
        }
        self.hand_out_unit(CompiledUnit { unit, system: false, library: None }, &mut units);
        units
    }

    fn hand_out_unit(&mut self, compiled: CompiledUnit, units: &mut Vec<CompiledUnit>) {
        compiled.unit.globals.iter().for_each(|global| self.hand_out_system_library(&global.owner, units));
        units.push(compiled);
    }

    pub(crate) fn hand_out_system_library(&mut self, name: &str, units: &mut Vec<CompiledUnit>) {
        if !self.handed_out.contains(name)
            && let Some(unit) = self.image.unit(name)
        {
            Rc::make_mut(&mut self.handed_out).insert(name.into());
            self.hand_out_unit(CompiledUnit { unit, system: true, library: Some(name.into()) }, units);
        }
    }
}
