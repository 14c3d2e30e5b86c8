//! The thresholds of the library, each with its reason.

/// How many characters of a value an error shows. The value may be huge, or circular.
pub const SHOWN_CHARACTERS: usize = 200;
