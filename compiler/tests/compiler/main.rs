//! Tests of the compiler through its interface, against the small image in `tests/lib`.

mod code;
mod errors;
mod fuzz;
mod libraries;
mod limits;
mod verify;

use std::path::Path;
use std::sync::LazyLock;
use tracejit_compiler::bytecode::Unit;
use tracejit_compiler::{Compiled, Compiler, Diagnostic, Edition, Files, Requests, build_image};

static IMAGE: LazyLock<Vec<u8>> = LazyLock::new(|| {
    build_image(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/lib")).unwrap_or_else(|error| panic!("{error}"))
});

/// A compiler that sees only these files.
fn compiler(files: &[(&str, &[u8])]) -> Compiler {
    let mut compiler = Compiler::new(&IMAGE);
    compiler.set_files(
        Files::Memory(files.iter().map(|&(name, bytes)| (name.into(), bytes.into())).collect()),
        Edition::LATEST,
    );
    compiler
}

/// Compiles a program, and checks all the code against the rules of the bytecode.
fn compile_with(compiler: &mut Compiler, program: impl AsRef<[u8]>) -> Result<Compiled, Diagnostic> {
    let compiled = compiler.compile_program(Path::new("test.scm"), program.as_ref())?;
    compiled.units.iter().for_each(|compiled| verify::unit(&compiled.unit));
    Ok(compiled)
}

fn unit(program: impl AsRef<[u8]>) -> Unit {
    let mut compiled = compile_with(&mut compiler(&[]), program).unwrap_or_else(|error| panic!("{error}"));
    compiled.units.pop().expect("the program is a unit").unit
}

/// The error as `file:line:column: message`, followed by its notes.
fn error_with(files: &[(&str, &[u8])], program: impl AsRef<[u8]>) -> String {
    let Err(error) = compile_with(&mut compiler(files), program) else { panic!("the program compiled") };
    let place = error.location.map_or(String::new(), |location| format!("{location}: "));
    error.notes.iter().fold(place + &error.message, |text, note| format!("{text}; {note}"))
}

fn error(program: impl AsRef<[u8]>) -> String {
    error_with(&[], program)
}

#[track_caller]
fn assert_contains(text: &str, part: &str) {
    assert!(text.contains(part), "expected {part:?} in {text:?}");
}
