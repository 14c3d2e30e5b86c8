//! Live update. Patches come by `apply-update` or through the socket of the real binary, or straight into a VM.

mod checks;
mod compensations;
mod connect;
mod continuations;
mod example;
mod leftovers;
mod libraries;
mod macros;
mod records;
mod reload;
mod reload_cases;
mod rollback;
#[path = "../runner/mod.rs"]
mod runner;
mod running;
mod safepoints;
mod scenario;
mod socket;
mod threads;
mod traces;
mod watch;
