//! Tests of the runtime through its primitives and its Rust interface.

mod collector;
mod complex;
mod cycles;
mod data;
mod effects;
mod harness;
mod large_numbers;
mod numbers;
mod ports;
mod properties;
mod unicode;
