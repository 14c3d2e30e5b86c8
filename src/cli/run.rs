//! `tracejit run`, and `tracejit FILE`.

use super::options::RunOptions;
use super::program::Program;
use super::repl;
use super::session::Session;
use std::ffi::OsString;
use std::path::Path;
use tracejit_compiler::Cause;
use tracejit_vm::Failure;
use tracejit_vm::Storage;

pub const EXAMPLES: &str = "Examples:
  tracejit run -I lib main.scm --verbose   Options after FILE go to the program
  tracejit run --no-jit main.scm           Interpret only
  tracejit run --log --dump opt main.scm   Watch what is traced";

#[derive(clap::Args)]
pub struct RunArgs {
    /// The program (source, a bytecode file, or - for standard input) and its arguments
    #[arg(required = true, trailing_var_arg = true, value_names = ["FILE", "ARG"], num_args = 1..)]
    #[arg(value_hint = clap::ValueHint::FilePath)]
    command_line: Vec<OsString>,
    #[command(flatten)]
    options: RunOptions,
}

impl RunArgs {
    pub fn run(self) -> Result<u8, Failure> {
        let program = Program::read(Path::new(&self.command_line[0]))?;
        self.run_program(&program)
    }

    /// Here FILE may be missing, or be a command that is misspelt or stands after an option.
    pub fn run_without_command(self) -> Result<u8, Failure> {
        let Some(name) = self.command_line.first().map(Path::new) else { return repl::run(self.options) };
        let program = Program::read(name).map_err(|error| match error.cause {
            Cause::File if name.extension().is_none() => {
                error.with_help("a command comes before any option; `tracejit --help` lists the commands")
            }
            _ => error,
        })?;
        self.run_program(&program)
    }

    fn run_program(self, program: &Program) -> Result<u8, Failure> {
        let words = self.command_line.iter().map(|word| word.to_string_lossy().into_owned()).collect();
        Session::run(self.options, words, |session| {
            let compiled = program.compile(&mut session.vm)?;
            session.execute(compiled, Storage::Literal).map(drop)
        })
    }
}
