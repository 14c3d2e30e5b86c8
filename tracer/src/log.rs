//! Logs, dumps and warnings, on standard error.
//!
//! They are a by-product of the run, so one that cannot be written is dropped and the program goes on. The names in
//! them are the program's, and must not reach a terminal as commands.

use std::fmt::Display;
use std::io::Write;

/// Writes one line.
pub fn line(text: impl Display) {
    write(&format!("{}\n", printable(text)));
}

/// Writes `code`, whose names are printable, under a comment.
pub fn listing(title: impl Display, code: impl Display) {
    write(&format!("; {}\n{code}\n", printable(title)));
}

/// `text` with each character that controls a terminal, or the direction of its text, spelt by its code.
pub(crate) fn printable(text: impl Display) -> String {
    let mut shown = String::new();
    for c in text.to_string().chars() {
        if c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            shown += &format!("\\x{:x};", u32::from(c));
        } else {
            shown.push(c);
        }
    }
    shown
}

/// One write, so that the compile thread's text never lands inside another.
fn write(text: &str) {
    let _ = std::io::stderr().write_all(text.as_bytes());
}
