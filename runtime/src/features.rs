//! The feature identifiers of `cond-expand` and `(features)`.

use std::env::consts::{ARCH, FAMILY, OS};

/// The built-in SRFIs, and the optional parts of SRFI 115.
const LIBRARIES: &str = "srfi-0 srfi-1 srfi-2 srfi-4 srfi-6 srfi-8 srfi-9 srfi-11 srfi-13 srfi-14 srfi-16 srfi-18 srfi-23 \
    srfi-26 srfi-27 srfi-28 srfi-39 srfi-41 srfi-48 srfi-60 srfi-64 srfi-69 srfi-87 srfi-95 srfi-98 srfi-106 srfi-111 srfi-113 \
    srfi-115 srfi-125 srfi-127 srfi-128 srfi-130 srfi-132 srfi-133 srfi-134 srfi-143 srfi-144 srfi-145 srfi-151 \
    srfi-158 srfi-170 srfi-180 srfi-211 srfi-227 regexp-backrefs regexp-look-around regexp-non-greedy regexp-unicode";

pub fn features() -> impl Iterator<Item = &'static str> {
    let language = ["r7rs", "exact-closed", "exact-complex", "ieee-float", "full-unicode", "ratios", "tracejit"];
    let processor = if ARCH == "x86_64" { "x86-64" } else { ARCH };
    let system = if OS == "macos" { "darwin" } else { OS };
    let byte_order = if cfg!(target_endian = "big") { "big-endian" } else { "little-endian" };
    language.into_iter().chain(["posix", FAMILY, system, processor, "lp64", byte_order]).chain(LIBRARIES.split(' '))
}
