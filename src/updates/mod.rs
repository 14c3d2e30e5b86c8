//! Live updates over a Unix socket: `--updates SOCKET` on one side, and `tracejit update` on the other.

pub mod client;
mod listener;
mod protocol;
pub mod server;

pub use listener::SocketFile;
