//! The virtual machine as a whole.

mod host;
mod roots;
mod safepoint;

pub use host::HostFunction;
