//! Source to bytecode: hygienic expander, libraries, closure conversion, liveness and bytecode files.
//!
//! This crate is internal to tracejit and has no stable API. It knows nothing of execution.
#![deny(clippy::print_stderr, clippy::print_stdout, reason = "these macros panic on a stream that cannot be written")]

mod advice;
pub mod bytecode;
mod codegen;
mod collection;
mod constants;
mod diagnostic;
mod disassemble;
mod environment;
mod expander;
mod image;
mod layered;
mod libraries;
mod limits;
pub mod liveness;
mod parse;
mod patch;
mod script;
mod session;
mod slot_set;
mod source;
mod syntax;
mod syntax_rules;
mod tree;

pub use codegen::with_plain_calls;
pub use diagnostic::{Cause, Diagnostic, Location, Severity};
pub use disassemble::disassemble;
pub use image::build_image;
pub use libraries::LibraryId;
pub use patch::{FramePattern, Mention, Plan, Previous};
pub use script::Script;
pub use source::{Files, read_source, read_source_from};

use bytecode::{Global, Unit};
use environment::{ENVIRONMENT, PROGRAM, TopLevel};
use expander::{Expanded, Expander, Upcoming};
use image::Image;
use layered::Layered;
use libraries::Library;
use patch::Patching;
use rustc_hash::FxHashSet;
use session::{Session, Sources};
use std::collections::BTreeMap;
use std::mem::take;
use std::path::PathBuf;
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

    /// The result of `environment` that is the owner of a variable, if it is one.
    pub fn of_owner(owner: &str) -> Option<EnvironmentId> {
        owner.strip_prefix(ENVIRONMENT)?.parse().ok().map(EnvironmentId)
    }

    fn top(self) -> Name {
        match self {
            EnvironmentId::PROGRAM | EnvironmentId::INTERACTION => PROGRAM.into(),
            EnvironmentId(number) => format!("{ENVIRONMENT}{number}").into(),
        }
    }
}

/// What must run is the system libraries among `units`, then the bodies that are `needed`, then the last unit.
#[derive(Debug, Default)]
pub struct Compiled {
    /// The libraries not handed out before, then the code that was asked for. A system library is handed out only when
    /// some code refers to one of its variables.
    pub units: Vec<CompiledUnit>,
    /// The libraries that were compiled too, but that nothing needs yet.
    pub dormant: Vec<CompiledUnit>,
    /// The libraries from source whose bodies have yet to return, each after its imports.
    pub needed: Vec<String>,
    /// The forms that cannot be compiled until these units have run.
    pub rest: Option<Script>,
    pub warnings: Vec<Diagnostic>,
    /// What `Constant::Given` indexes. Valid until the next collection.
    pub given: Vec<Value>,
    /// About how much was added to [`Compiler::table_bytes`].
    pub table_bytes: usize,
}

#[derive(Debug)]
pub struct CompiledUnit {
    /// Its `main` returns the value of the last form.
    pub unit: Unit,
    /// Part of tracejit's own libraries.
    pub system: bool,
    /// The name of the library whose body this is, as in `(scheme base)`.
    pub library: Option<String>,
    /// That library, if it was compiled from source.
    pub body_of: Option<LibraryId>,
}

/// Holds the libraries and top levels compiled so far. A clone is cheap, and is a state to roll back to.
/// A compilation that fails changes nothing.
#[derive(Clone)]
pub struct Compiler {
    image: Rc<Image>,
    /// This compiler is building the image.
    system: bool,
    files: Rc<Files>,
    search_path: Rc<Vec<PathBuf>>,
    files_read: Rc<BTreeMap<PathBuf, Arc<[u8]>>>,
    /// All but those of the image.
    top_levels: Layered<Name, TopLevel>,
    libraries: Layered<Name, Library>,
    /// The names that code of the program's top level refers to, and that meant nothing when it was compiled.
    free_names: Layered<Name, ()>,
    /// What the parts of the program that are not compiled yet will define.
    upcoming: Option<Rc<Upcoming>>,
    /// Some code may call the compiler when it runs.
    may_evaluate: bool,
    last_environment: EnvironmentId,
    /// The system libraries that have been handed out.
    handed_out: Rc<FxHashSet<Name>>,
    /// The program has not restricted itself by importing.
    sees_defaults: bool,
    /// The program's own file has an `import`, at its head or later.
    program_imports: bool,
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
            files: Rc::default(),
            search_path: Rc::default(),
            files_read: Rc::default(),
            top_levels: Layered::default(),
            libraries: Layered::default(),
            free_names: Layered::default(),
            upcoming: None,
            may_evaluate: false,
            last_environment: EnvironmentId::INTERACTION,
            handed_out: Rc::default(),
            sees_defaults: true,
            program_imports: false,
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
        self.files = Rc::new(files);
    }

    /// The libraries and included files that the program has needed so far, with their bytes.
    pub fn files_read(&self) -> Vec<(PathBuf, Arc<[u8]>)> {
        BTreeMap::clone(&self.files_read).into_iter().collect()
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
        self.compile(environment, &mut session, &Sources::default(), |expander| expander.unit(&forms, true).map(Some))
    }

    /// Makes the environment of `(environment import-set ...)`. The libraries that it needs run before the first code
    /// that is compiled in it. It lasts until [`Compiler::sweep`] hears of its death.
    pub fn environment(
        &mut self,
        rt: &Runtime,
        import_sets: &[Value],
    ) -> Result<(EnvironmentId, Compiled), Diagnostic> {
        let mut next = self.clone();
        let mut session = Session::default();
        let sets: Vec<Syntax> = import_sets.iter().map(|&set| session.given.syntax(rt, set)).collect();
        next.last_environment.0 += 1;
        let id = next.last_environment;
        let top = next.last_environment.top();
        let mut expander = Expander::new(&mut next, &mut session, top.clone(), Sources::default());
        expander.import(&sets.iter().collect::<Vec<_>>()).map_err(|error| *error)?;
        next.top_level_mut(&top).libraries = take(&mut session.imported);
        Ok((id, self.commit(next, &mut session, None)))
    }

    /// Compiles one unit with `expand`, which is called again if the session must restart.
    fn compile(
        &mut self,
        environment: EnvironmentId,
        session: &mut Session,
        sources: &Sources,
        mut expand: impl FnMut(Expander) -> Expanded<Option<Unit>>,
    ) -> Result<Compiled, Diagnostic> {
        let top = environment.top();
        let warnings = session.warnings.len();
        loop {
            let mut next = self.clone();
            session.imported.clone_from(&self.top_level(&top).libraries);
            let expander = Expander::new(&mut next, session, top.clone(), sources.clone());
            let unit = expand(expander.open(environment == EnvironmentId::INTERACTION)).map_err(|error| *error)?;
            if !take(&mut session.must_restart) {
                return Ok(self.commit(next, session, unit));
            }
            session.warnings.truncate(warnings);
            session.bodies.clear();
            session.patch = session.patch.is_some().then(|| Patching::new(self));
        }
    }

    fn commit(&mut self, next: Compiler, session: &mut Session, unit: Option<Unit>) -> Compiled {
        *self = next;
        let compiled = self.hand_out(session, unit);
        self.settle();
        compiled
    }

    fn settle(&mut self) {
        self.top_levels.settle_with(TopLevel::settle);
        self.libraries.settle();
        self.free_names.settle();
    }

    /// Whether `top`, the owner of a variable, is one of tracejit's own libraries.
    pub fn is_system(&self, top: &str) -> bool {
        self.system || self.image.contains(top)
    }

    /// Whether a part of the program that has yet to be compiled defines `global`.
    pub fn is_to_be_defined(&self, global: &Global) -> bool {
        let is_written = global.owner == PROGRAM && global.serial == 0;
        is_written && self.upcoming.as_ref().is_some_and(|upcoming| upcoming.has_variable(&global.name))
    }

    fn is_imported_by_program(&self, name: &str) -> bool {
        self.program_imports && self.top_level(PROGRAM).imports.get(name).is_some()
    }

    fn top_level(&self, top: &str) -> &TopLevel {
        self.top_levels.get(top).unwrap_or_else(|| self.image.top_level(top))
    }

    fn top_level_mut(&mut self, top: &Name) -> &mut TopLevel {
        self.top_levels.entry(top).get_or_insert_default()
    }
}
