//! Each folder of `reload/`: `before` is started, `after` is saved over it, and one line of input follows. `out` is the
//! whole output. If there is a file `refused`, the reload fails with its text.

use crate::running::Program;
use crate::scenario::CONFIGURATIONS;
use crate::watch::Watched;
use std::fs;
use std::path::{Path, PathBuf};

fn cases() -> Vec<PathBuf> {
    let folder = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/updates/reload")).unwrap();
    let cases: Vec<_> = folder.map(|entry| entry.unwrap().path()).collect();
    assert!(!cases.is_empty());
    cases
}

pub fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let target = to.join(entry.file_name());
        if entry.path().is_dir() { copy(&entry.path(), &target) } else { _ = fs::copy(entry.path(), target).unwrap() }
    }
}

fn before(case: &Path) -> (tempfile::TempDir, String) {
    let folder = tempfile::tempdir().unwrap();
    copy(&case.join("before"), folder.path());
    (folder, fs::read_to_string(case.join("before/main.scm")).unwrap())
}

fn check_rest(case: &Path, first: &str, program: &mut Program) {
    let second = program.ask("");
    assert_eq!(
        format!("{first}\n{second}\n{}", program.finish()),
        fs::read_to_string(case.join("out")).unwrap(),
        "{case:?}"
    );
}

#[test]
fn by_command() {
    for (case, options) in cases().iter().flat_map(|case| CONFIGURATIONS.iter().map(move |options| (case, options))) {
        let (folder, source) = before(case);
        let mut program = Program::start_in(folder, options, &source);
        let first = program.line();
        copy(&case.join("after"), program.folder.path());
        match fs::read_to_string(case.join("refused")) {
            Ok(text) => program.reload(&[], &[]).says(1, &[text.trim()]),
            Err(_) => program.reload(&[], &[]).says(0, &["committed"]),
        }
        check_rest(case, &first, &mut program);
    }
}

#[test]
fn by_watching() {
    for (case, options) in cases().iter().flat_map(|case| CONFIGURATIONS.iter().map(move |options| (case, options))) {
        let mut watched = Watched::start_in(before(case).0, options);
        let first = watched.program.line();
        copy(&case.join("after"), watched.program.folder.path());
        let report = watched.report();
        match fs::read_to_string(case.join("refused")) {
            Ok(text) => assert!(report.contains("refused") && report.contains(text.trim()), "{report}"),
            Err(_) => assert!(report.contains("committed"), "{report}"),
        }
        check_rest(case, &first, &mut watched.program);
    }
}
