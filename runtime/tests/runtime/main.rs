//! Tests of the runtime through its primitives and its Rust interface.

mod collector;
mod data;
mod machine;
mod numbers;
mod ports;
mod properties;
mod unicode;
