//! Live update. Patches come by `apply-update` or through the socket of the real binary, or straight into a VM.

mod checks;
mod compensations;
mod continuations;
mod libraries;
mod macros;
mod records;
mod rollback;
#[path = "../runner/mod.rs"]
mod runner;
mod safepoints;
mod scenario;
mod socket;
mod traces;
