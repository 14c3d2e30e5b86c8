//! `tracejit bench`, through the real binary.

mod bench;
#[path = "../jit/folder.rs"]
mod folder;
#[path = "../runner/mod.rs"]
mod runner;
