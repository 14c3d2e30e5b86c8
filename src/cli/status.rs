//! Exit statuses, and the report that goes with each.

use std::fmt::Display;
use std::os::fd::AsFd;
use tracejit_runtime::port::write_all;
use tracejit_runtime::text::printable_lines;
use tracejit_vm::Failure;

pub const FAILED: u8 = 1;
pub const BAD_USAGE: u8 = 2;
pub const INTERRUPTED: u8 = 130;

/// Tells the user of `failure`, and returns the exit status.
pub fn report(failure: Failure) -> u8 {
    match failure {
        Failure::Error(error) => {
            tell(error);
            FAILED
        }
        Failure::Exit(status) => status as u8,
        Failure::Interrupted => INTERRUPTED,
        Failure::BrokenPipe => 0,
    }
}

/// Writes a line on standard error. If that is gone, the status is all that is left to report with.
pub fn tell(message: impl Display) {
    let _ = write_all(std::io::stderr().as_fd(), printable_lines(&format!("{message}\n")).as_bytes());
}
