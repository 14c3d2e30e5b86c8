//! Starts the binary under test the way that Cargo starts the tests: under the target's emulator, if it has one.

use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT};
use std::process::Command;
use std::sync::{Arc, Once};

pub const TRACEJIT: &str = env!("CARGO_BIN_EXE_tracejit");

/// The emulator's command line, or nothing.
pub fn emulator() -> String {
    heed_signals();
    let architecture = std::env::consts::ARCH.to_uppercase();
    std::env::var(format!("CARGO_TARGET_{architecture}_UNKNOWN_LINUX_GNU_RUNNER")).unwrap_or_default()
}

/// Tests that run in the background or under `nohup` ignore some signals. A child would inherit that, but not a
/// handler.
fn heed_signals() {
    static HANDLERS: Once = Once::new();
    HANDLERS.call_once(|| {
        for signal in [SIGHUP, SIGINT, SIGQUIT] {
            signal_hook::flag::register_conditional_default(signal, Arc::new(true.into())).unwrap();
        }
    });
}

pub fn command(binary: &str) -> Command {
    let emulator = emulator();
    let words: Vec<&str> = emulator.split_whitespace().chain([binary]).collect();
    let mut command = Command::new(words[0]);
    command.args(&words[1..]);
    command
}
