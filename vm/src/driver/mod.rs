//! The virtual machine as a whole.

mod calls;
mod host;
mod requests;
mod roots;
mod run;
mod safepoint;

pub use host::{HostFunction, HostFunctions};
