//! Native code for people and profilers.

use std::fmt::Write as _;
use std::io::Write as _;
use std::os::unix::fs::OpenOptionsExt;
use yaxpeax_arch::{Arch, Decoder, LengthedInstruction, U8Reader};
#[cfg(not(target_arch = "x86_64"))]
use yaxpeax_arm::armv8::a64::ARMv8 as Host;
#[cfg(target_arch = "x86_64")]
use yaxpeax_x86::long_mode::Arch as Host;

/// One line for each instruction, with its address. Constants after the code come out as nonsense or `?`.
pub fn disassemble(code: &[u8], address: usize) -> String {
    let decoder = <Host as Arch>::Decoder::default();
    let mut text = String::new();
    let mut rest = code;
    while !rest.is_empty() {
        let (length, line) = match decoder.decode(&mut U8Reader::new(rest)) {
            Ok(instruction) => (0u64 + instruction.len(), instruction.to_string()),
            Err(_) => (0u64 + <Host as Arch>::Instruction::min_size(), "?".to_owned()),
        };
        _ = writeln!(text, "{:x}  {line}", address + code.len() - rest.len());
        rest = rest.get(length as usize..).unwrap_or_default();
    }
    text
}

/// `perf` looks for the names of generated code in this one place.
pub fn add_to_perf_map(address: usize, bytes: usize, name: &str) -> std::io::Result<()> {
    let mut options = std::fs::OpenOptions::new();
    options.create(true).append(true).custom_flags(libc::O_NOFOLLOW);
    let line = format!("{address:x} {bytes:x} {}\n", name.replace('\n', " "));
    options.open(format!("/tmp/perf-{}.map", std::process::id()))?.write_all(line.as_bytes())
}
