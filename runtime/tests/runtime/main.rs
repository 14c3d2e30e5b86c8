//! Tests of the runtime through its primitives and its Rust interface.

mod collector;
mod complex;
mod data;
mod effects;
mod large_numbers;
mod machine;
mod numbers;
mod ports;
mod properties;
mod unicode;
