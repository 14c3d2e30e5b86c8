//! `tracejit compile` and `tracejit disasm`, which compile a program and run only its macros' transformers.

use super::options::LibraryOptions;
use super::output::print;
use super::output_file;
use super::program::{Dependencies, Program, listing};
use super::program_file;
use super::status::tell;
use std::path::PathBuf;
use tracejit_compiler::{Compiled, Diagnostic, Edition, Requests};
use tracejit_vm::{Failure, Options, Vm};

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

    fn compile(&self, program: &Program) -> Result<(Compiled, Dependencies), Failure> {
        let mut vm = Vm::new(Options::default())?;
        vm.compiler().set_only_reading();
        let directories = self.libraries.search_path();
        directories.iter().for_each(|directory| vm.compiler().add_search_directory(directory));
        let compiled = program.compile(&mut vm).map(|mut compiled| {
            vm.compile_ahead(&mut compiled);
            compiled
        });
        vm.flush()?;
        let compiled = compiled?;
        compiled.warnings.iter().for_each(tell);
        let found = || Dependencies { directories, files: vm.compiler().files_read(), edition: Edition::LATEST };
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
