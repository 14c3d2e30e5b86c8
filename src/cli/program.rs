//! A program as the user names it: source, a file from `tracejit compile`, or `-` for standard input.

use super::program_file;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use tracejit_compiler::{
    Cause, Compiled, Diagnostic, Edition, Files, Requests, disassemble, read_source, read_source_from,
};
use tracejit_vm::{Failure, Vm};

pub struct Program {
    /// Names the source in messages, and tells where its included files are.
    pub path: PathBuf,
    pub source: Vec<u8>,
    /// Without these, libraries and included files come from the disk.
    pub dependencies: Option<Dependencies>,
}

/// All that the compiler needs besides the program's own source.
#[derive(Clone)]
pub struct Dependencies {
    /// Those of `-I` and `TRACEJIT_PATH`.
    pub directories: Vec<PathBuf>,
    pub files: Vec<(PathBuf, Arc<[u8]>)>,
    /// What was built in when they were found.
    pub edition: Edition,
}

impl Program {
    pub fn read(name: &Path) -> Result<Program, Diagnostic> {
        let (path, bytes) = match name.to_str() {
            Some("-") => (Path::new("<stdin>"), read_source_from(io::stdin())),
            _ => (name, read_source(name)),
        };
        let unreadable = |error| Diagnostic::error(format!("cannot read {}: {error}", path.display()));
        let source = bytes.map_err(|error| unreadable(error).with_cause(Cause::File))?;
        if !program_file::is_recognised(path, &source) {
            return Ok(Program { path: path.into(), source, dependencies: None });
        }
        program_file::decode(&source).map_err(|defect| {
            Diagnostic::error(format!("cannot load {}: {defect}", path.display())).with_help(defect.help())
        })
    }

    /// What the running program compiles later, by `load` or an update, always comes from the disk.
    pub fn compile(&self, vm: &mut Vm) -> Result<Compiled, Failure> {
        if let Some(Dependencies { directories, files, edition }) = self.dependencies.clone() {
            directories.into_iter().for_each(|directory| vm.compiler().add_search_directory(directory));
            vm.compiler().set_files(Files::Memory(files), edition);
        }
        let compiled = vm.compile_program(&self.path, &self.source);
        vm.compiler().set_files(Files::Disk, Edition::LATEST);
        compiled.map_err(|error| vm.compile_failure(error))
    }
}

/// The bytecode of the user's libraries and program, without a final newline.
pub fn listing(compiled: &Compiled) -> String {
    let parts = compiled.linked.iter().chain(&compiled.units).filter(|compiled| !compiled.system).map(|compiled| {
        let heading = compiled.library.as_ref().map_or("program".into(), |name| format!("library {name}"));
        format!(";;; {heading}\n\n{}", disassemble(&compiled.unit).trim_end())
    });
    parts.collect::<Vec<_>>().join("\n\n")
}
