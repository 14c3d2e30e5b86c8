//! The virtual machine: interpreter, frames, continuations and the libraries that are written in Scheme.
//!
//! This crate is internal to tracejit and has no stable API. It knows nothing of Cranelift.
#![deny(clippy::print_stderr, clippy::print_stdout, reason = "these macros panic on a stream that cannot be written")]

mod backtrace;
pub mod code;
mod constants;
mod core_library;
mod failure;
mod fixed;
pub mod globals;
mod handles;
mod host;
mod inheritance;
pub mod interpreter;
pub mod interrupts;
mod linking;
mod machine;
pub mod primitives;
mod recorder;
mod roots;
mod safepoint;
pub mod stack;
pub mod tracing;
pub mod units;
pub mod update;

pub use failure::{Error, Failure, Halt};
pub use fixed::Fixed;
pub use handles::Handle;
pub use host::HostFunction;
pub use machine::{LIBRARY_IMAGE, Options, Vm};
