//! Source to bytecode: hygienic expander, libraries, closure conversion, liveness and bytecode files.
//!
//! This crate is internal to tracejit and has no stable API. It knows nothing of execution.
#![deny(clippy::print_stderr, clippy::print_stdout, reason = "these macros panic on a stream that cannot be written")]

mod advice;
pub mod bytecode;
mod codegen;
mod constants;
mod diagnostic;
mod disassemble;
mod environment;
mod expander;
mod image;
mod limits;
pub mod liveness;
mod parse;
mod patch;
mod session;
mod slot_set;
mod source;
mod syntax;
mod syntax_rules;
mod tree;

pub use diagnostic::{Cause, Diagnostic, Location, Severity};
pub use disassemble::disassemble;
pub use image::build_image;
pub use patch::{FramePattern, Mention, Plan, Previous};
pub use source::{Files, read_source, read_source_from};

use bytecode::Unit;
use environment::{ENVIRONMENT, PROGRAM, TopLevel};
use expander::Expander;
use image::Image;
use patch::Patching;
use rustc_hash::{FxHashMap, FxHashSet};
use session::{Input, Library, Session, Sources};
use std::collections::BTreeMap;
use std::mem::take;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use syntax::{Name, Syntax};
use tracejit_runtime::{Runtime, Value};

/// A top level in which code is compiled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct EnvironmentId(pub i64);

impl EnvironmentId {
    /// The program's top level, which the REPL and patches use too. Until it imports, it sees every library.
    pub const PROGRAM: EnvironmentId = EnvironmentId(0);
    /// `(interaction-environment)`: the program's top level, with every library behind it.
    pub const INTERACTION: EnvironmentId = EnvironmentId(1);
    /// The other ids number their imports in this many low bits, and the calls of [`Compiler::environment`] above.
    const IMPORTS_BITS: u32 = 24;
}

#[derive(Debug, Default)]
pub struct Compiled {
    /// To be run in order: the libraries not handed out before, then the code that was asked for.
    /// A system library is handed out only when some code refers to one of its variables.
    pub units: Vec<CompiledUnit>,
    pub warnings: Vec<Diagnostic>,
    /// What `Constant::Given` indexes in the last unit. Valid until the next collection.
    pub given: Vec<Value>,
}

#[derive(Debug)]
pub struct CompiledUnit {
    /// Its `main` returns the value of the last form.
    pub unit: Unit,
    /// Part of tracejit's own libraries.
    pub system: bool,
    /// The name of the library whose body this is, as in `(scheme base)`.
    pub library: Option<String>,
}

/// Holds the libraries and top levels compiled so far. A clone is cheap, and is a state to roll back to.
/// A compilation that fails changes nothing.
#[derive(Clone)]
pub struct Compiler {
    image: Rc<Image>,
    /// This compiler is building the image.
    system: bool,
    files: Files,
    search_path: Rc<Vec<PathBuf>>,
    files_read: Rc<BTreeMap<PathBuf, Arc<[u8]>>>,
    /// All but those of the image.
    top_levels: Rc<FxHashMap<Name, Rc<TopLevel>>>,
    libraries: Rc<FxHashMap<Name, Library>>,
    /// Numbers the distinct imports of environments. An environment takes no memory of its own until it is changed.
    environment_imports: Rc<FxHashMap<String, i64>>,
    environments_made: i64,
    /// Bodies of libraries, to be handed out with the next unit.
    queue: Vec<(Name, Rc<Unit>)>,
    /// The system libraries that have been.
    handed_out: Rc<FxHashSet<Name>>,
    /// The program has not restricted itself by importing.
    sees_defaults: bool,
    last_stamp: u64,
}

impl Compiler {
    /// `image` comes from [`build_image`]. Its libraries are decoded when they are first needed.
    pub fn new(image: &'static [u8]) -> Compiler {
        let image = Rc::new(Image::open(image));
        Compiler {
            last_stamp: image.last_stamp(),
            image,
            system: false,
            files: Files::Disk,
            search_path: Rc::default(),
            files_read: Rc::default(),
            top_levels: Rc::default(),
            libraries: Rc::default(),
            environment_imports: Rc::default(),
            environments_made: 0,
            queue: Vec::new(),
            handed_out: Rc::default(),
            sees_defaults: true,
        }
    }

    /// Looks for the library `(a b)` at `directory/a/b.sld`, after the directories added before.
    pub fn add_search_directory(&mut self, directory: impl Into<PathBuf>) {
        let directory = directory.into();
        if !self.search_path.contains(&directory) {
            Rc::make_mut(&mut self.search_path).push(directory);
        }
    }

    pub fn set_files(&mut self, files: Files) {
        self.files = files;
    }

    /// The libraries and included files read so far, with their bytes.
    pub fn files_read(&self) -> Vec<(PathBuf, Arc<[u8]>)> {
        BTreeMap::clone(&self.files_read).into_iter().collect()
    }

    /// Compiles a program in [`EnvironmentId::PROGRAM`], and searches its folder for libraries from now on.
    /// `path` names it in messages and need not exist.
    pub fn compile_program(&mut self, path: &Path, bytes: &[u8]) -> Result<Compiled, Diagnostic> {
        let mut next = self.clone();
        next.add_search_directory(path.parent().unwrap_or(Path::new("")));
        let input = Input { is_program: true, ..Input::default() };
        next.compile_text(EnvironmentId::PROGRAM, path, bytes, input).inspect(|_| *self = next)
    }

    /// Compiles further source text, for `load`, the REPL and embedding.
    pub fn compile_source(
        &mut self,
        environment: EnvironmentId,
        path: &Path,
        bytes: &[u8],
    ) -> Result<Compiled, Diagnostic> {
        self.compile_text(environment, path, bytes, Input::default())
    }

    /// Compiles an expression for `eval`. Its unit has no sources, so its positions index nothing.
    pub fn compile_value(
        &mut self,
        environment: EnvironmentId,
        rt: &Runtime,
        form: Value,
    ) -> Result<Compiled, Diagnostic> {
        let mut session = Session::default();
        let forms = [session.given.syntax(rt, form)];
        let input = Input { tail_calls: true, ..Input::default() };
        self.compile(environment, &mut session, &Sources::default(), &forms, input)
    }

    /// Makes the environment of `(environment import-set ...)`. The libraries that it needs are handed out with
    /// the first code compiled in it.
    pub fn environment(&mut self, rt: &Runtime, import_sets: &[Value]) -> Result<EnvironmentId, Diagnostic> {
        let mut session = Session::default();
        let sets: Vec<Syntax> = import_sets.iter().map(|&set| session.given.syntax(rt, set)).collect();
        let key: String = sets.iter().map(|set| format!("{set:#}")).collect();
        if !self.environment_imports.contains_key(&key) {
            let (mut next, number) = (self.clone(), self.environment_imports.len() as i64);
            let mut expander =
                Expander::new(&mut next, &mut session, format!("{ENVIRONMENT}{number}").into(), Sources::default());
            expander.import(&sets.iter().collect::<Vec<_>>()).map_err(|error| *error)?;
            *self = next;
            Rc::make_mut(&mut self.environment_imports).insert(key.clone(), number);
        }
        self.environments_made += 1;
        Ok(EnvironmentId(self.environments_made << EnvironmentId::IMPORTS_BITS | self.environment_imports[&key]))
    }

    /// Hands out the system library called `name`, as in `(scheme base)`, unless it has been before.
    pub fn load_library(&mut self, name: &str) -> Result<Compiled, Diagnostic> {
        if !self.image.contains(name) {
            return Err(Diagnostic::error(format!("library {name} not found")));
        }
        let mut compiled = Compiled::default();
        self.hand_out_system_library(name, &mut compiled.units);
        Ok(compiled)
    }

    fn compile_text(
        &mut self,
        id: EnvironmentId,
        path: &Path,
        bytes: &[u8],
        input: Input,
    ) -> Result<Compiled, Diagnostic> {
        let (mut session, mut sources) = (Session::default(), Sources::default());
        let forms = sources.read(path, bytes, None, false, &mut session.warnings)?;
        self.compile(id, &mut session, &sources, &forms, input)
    }

    fn compile(
        &mut self,
        environment: EnvironmentId,
        session: &mut Session,
        sources: &Sources,
        forms: &[Syntax],
        mut input: Input,
    ) -> Result<Compiled, Diagnostic> {
        input.sees_defaults = environment == EnvironmentId::INTERACTION;
        let warnings = session.warnings.len();
        loop {
            let (mut next, assigned_imports) = (self.clone(), session.assigned_imports.len());
            let expander = Expander::new(&mut next, session, self.top_of(environment), sources.clone());
            let unit = expander.unit(forms, input).map_err(|error| *error)?;
            if session.assigned_imports.len() == assigned_imports {
                *self = next;
                let units = self.hand_out(unit);
                let (warnings, given) = (take(&mut session.warnings), take(&mut session.given.values));
                return Ok(Compiled { units, warnings, given });
            }
            session.warnings.truncate(warnings);
            session.patch = session.patch.is_some().then(|| Patching::new(self));
        }
    }

    fn top_of(&self, EnvironmentId(id): EnvironmentId) -> Name {
        match (id >> EnvironmentId::IMPORTS_BITS, id % (1 << EnvironmentId::IMPORTS_BITS)) {
            (0, _) => PROGRAM.into(),
            (serial, imports) => format!("{ENVIRONMENT}{imports}.{serial}").into(),
        }
    }

    /// Whether `top`, the owner of a variable, is one of tracejit's own libraries.
    pub fn is_system(&self, top: &str) -> bool {
        self.system || self.image.contains(top)
    }

    fn top_level(&self, top: &str) -> &TopLevel {
        self.top_level_from_source(top).map_or_else(|| self.image.top_level(top), Rc::as_ref)
    }

    fn top_level_from_source(&self, top: &str) -> Option<&Rc<TopLevel>> {
        let unchanged = || self.top_levels.get(top.split_once('.').filter(|_| top.starts_with(ENVIRONMENT))?.0);
        self.top_levels.get(top).or_else(unchanged)
    }

    fn top_level_mut(&mut self, top: &Name) -> &mut TopLevel {
        let initial = self.top_level_from_source(top).filter(|_| !self.top_levels.contains_key(top)).cloned();
        Rc::make_mut(
            Rc::make_mut(&mut self.top_levels).entry(top.clone()).or_insert_with(|| initial.unwrap_or_default()),
        )
    }

    fn read_file(&mut self, path: &Path) -> std::io::Result<Arc<[u8]>> {
        let bytes = self.files.read(path)?;
        Rc::make_mut(&mut self.files_read).insert(path.into(), bytes.clone());
        Ok(bytes)
    }
}
