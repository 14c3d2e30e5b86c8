//! Changing a running program: by `--updates SOCKET` and the commands that connect to it, or by `--watch`.

pub mod client;
pub mod commands;
mod listener;
mod protocol;
pub mod server;
pub mod watch;

pub use listener::SocketFile;
