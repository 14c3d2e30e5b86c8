//! The commands, through the real binary.

mod bytecode_files;
mod evaluation;
mod memory;
mod options;
mod process;
mod release;
#[path = "../runner/mod.rs"]
mod runner;
mod source_files;
mod terminal;
