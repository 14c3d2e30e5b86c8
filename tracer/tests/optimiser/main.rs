//! Runs the optimiser on every `PASS/NAME.ir` in this folder.
//!
//! A file holds a trace and then any number of sections. Each starts with `==` and the passes that are on (`all`,
//! `none`, a name, or `-name` to switch one off again), and holds the expected output or the word `unchanged`. Stores
//! are delayed only where `delay-stores` is named, as only a recorder would ask for that. A trace that jumps to gate 0 is
//! a loop. Every input and output must also verify, and parse back from its own text.
//!
//! With `TRACEJIT_BLESS=1` the sections are rewritten with the actual output, to be read before it is committed.

use libtest_mimic::{Arguments, Failed, Trial};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use tracejit_tracer::Passes;
use tracejit_tracer::ir::{Trace, parse, verify};
use tracejit_tracer::optimiser::optimise;

const SECTION: &str = "\n== ";

fn main() -> ExitCode {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/optimiser");
    let files = entries(&root).filter(|path| path.is_dir()).flat_map(|folder| entries(&folder));
    let trials = files.map(|file| {
        let name = file.strip_prefix(&root).expect("it was found there").with_extension("");
        Trial::test(name.display().to_string(), move || check(&file))
    });
    libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit_code()
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).expect("the folder is readable").map(|entry| entry.expect("its entries are readable").path())
}

fn passes(header: &str) -> Result<Passes, Failed> {
    let mut passes = Passes::all(false);
    for word in header.split_whitespace() {
        let is_on = !word.starts_with('-');
        match word.trim_start_matches('-') {
            "all" | "none" => passes = Passes { delay_stores: false, ..Passes::all(word == "all") },
            "delay-stores" => passes.delay_stores = is_on,
            "fold" => passes.fold = is_on,
            "cse" => passes.cse = is_on,
            "forward-loads" => passes.forward_loads = is_on,
            "dead-stores" => passes.dead_stores = is_on,
            "virtuals" => passes.virtuals = is_on,
            "peel" => passes.peel = is_on,
            "skip-rounds" => passes.skip_rounds = is_on,
            "dead-code" => passes.dead_code = is_on,
            other => return Err(format!("unknown pass `{other}`").into()),
        }
    }
    Ok(passes)
}

fn checked_text(trace: &Trace) -> Result<String, Failed> {
    let text = trace.to_string();
    verify(trace).map_err(|fault| format!("{fault}\n{text}"))?;
    let again = parse(&text)?.to_string();
    if again == text { Ok(text) } else { Err(format!("{text}parses back as\n{again}").into()) }
}

fn check(file: &Path) -> Result<(), Failed> {
    let text = fs::read_to_string(file)?;
    let (source, sections) = text.split_once(SECTION).ok_or("the file has no section")?;
    let input = parse(source)?;
    let before = checked_text(&input)?;
    let mut actual = source.to_owned();
    for header in sections.split(SECTION).filter_map(|section| section.lines().next()) {
        let after = checked_text(&optimise(&input, passes(header)?))?;
        actual += &format!("{SECTION}{header}\n{}", if after == before { "unchanged\n" } else { &after });
    }
    if std::env::var_os("TRACEJIT_BLESS").is_some() {
        fs::write(file, &actual)?;
    } else if actual != text {
        return Err(format!("--- expected\n{text}--- actual\n{actual}").into());
    }
    Ok(())
}
