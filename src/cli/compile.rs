//! `tracejit compile` and `tracejit disasm`, which compile a program without running any of it.

use super::options::LibraryOptions;
use super::output::print;
use super::output_file;
use super::program::{Dependencies, Program, listing};
use super::program_file;
use super::status::tell;
use std::path::PathBuf;
use tracejit_compiler::{Compiled, Compiler, Diagnostic};
use tracejit_vm::{Failure, LIBRARY_IMAGE};

pub const EXAMPLES: &str = "Example:
  tracejit compile -I lib main.scm -o main.tjb
  tracejit main.tjb";

#[derive(clap::Args)]
pub struct ProgramArgs {
    /// Source, a bytecode file, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    libraries: LibraryOptions,
}

#[derive(clap::Args)]
pub struct CompileArgs {
    #[command(flatten)]
    input: ProgramArgs,
    /// The file to write
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
}

impl ProgramArgs {
    pub fn disassemble(&self) -> Result<(), Failure> {
        let (compiled, _) = self.compile(&Program::read(&self.file)?)?;
        print(&format!("{}\n", listing(&compiled)))
    }

    fn compile(&self, program: &Program) -> Result<(Compiled, Dependencies), Diagnostic> {
        let mut compiler = Compiler::new(LIBRARY_IMAGE);
        let directories = self.libraries.directories.clone();
        directories.iter().for_each(|directory| compiler.add_search_directory(directory));
        let mut compiled = program.compile(&mut compiler)?;
        compiler.compile_ahead(&mut compiled);
        compiled.warnings.iter().for_each(tell);
        let found = || Dependencies { directories, files: compiler.files_read() };
        Ok((compiled, program.dependencies.clone().unwrap_or_else(found)))
    }
}

impl CompileArgs {
    pub fn run(&self) -> Result<(), Failure> {
        let program = Program::read(&self.input.file)?;
        let (_, dependencies) = self.input.compile(&program)?;
        self.spare_sources(dependencies.files.iter().map(|(path, _)| path).chain([&program.path]))?;
        let bytes = program_file::encode(&program.path, &program.source, &dependencies);
        output_file::write(&self.output, &bytes)
    }

    fn spare_sources<'a>(&self, mut sources: impl Iterator<Item = &'a PathBuf>) -> Result<(), Diagnostic> {
        let Ok(output) = self.output.canonicalize() else { return Ok(()) };
        if output.is_file() && sources.any(|source| source.canonicalize().is_ok_and(|source| source == output)) {
            let message = format!("cannot write {}: it is one of the program's sources", self.output.display());
            return Err(Diagnostic::error(message));
        }
        Ok(())
    }
}
