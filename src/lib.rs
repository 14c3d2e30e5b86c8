//! An R7RS Scheme with a meta-tracing JIT, to embed in Rust programs.
//!
//! An [`Engine`] evaluates source to Rust types, calls Scheme procedures and lets Scheme call Rust functions.
//!
//! ```
//! use tracejit::{Engine, Value};
//!
//! let mut engine = Engine::new()?;
//! engine.register("shout", |text: String| text.to_uppercase())?;
//! engine.eval::<()>("(define (greet name) (shout (string-append \"hello, \" name)))")?;
//!
//! let greet: Value = engine.get("greet")?;
//! assert_eq!(engine.call::<String>(&greet, ("world",))?, "HELLO, WORLD");
//! # Ok::<(), tracejit::Error>(())
//! ```
//!
//! Engines share nothing. Each stays on the thread that made it, and any number may run side by side.
#![deny(clippy::print_stderr, clippy::print_stdout, reason = "these macros panic on a stream that cannot be written")]
#![deny(missing_docs)]

mod embedding;

pub use embedding::context::{Context, Value};
pub use embedding::conversion::{Arguments, FromScheme, IntoScheme};
pub use embedding::engine::{Builder, Engine, Interrupter};
pub use embedding::error::{Error, ErrorKind, Result};
pub use embedding::function::Function;

/// Runs the examples of the guide as tests.
#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
struct Guide;
