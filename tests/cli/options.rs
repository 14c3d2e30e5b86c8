//! `run` and its options, help and completions.

use crate::process::{Folder, await_stderr, finish, press_ctrl_c};
use serde_json::Value;
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;

const SUM: &str = "(display (do ((i 0 (+ i 1)) (sum 0 (+ sum i))) ((= i 100000) sum)))";
const TOTAL: &str = "4999950000";

fn statistics(folder: &Folder) -> Value {
    serde_json::from_slice(&fs::read(folder.path("stats.json")).unwrap()).unwrap()
}

fn statistics_of_sum(options: &[&str]) -> Value {
    let folder = Folder::with(&[("sum.scm", SUM)]);
    let common = ["run", "--stats-json", "stats.json", "--disable", "background"];
    folder.run(&[&common, options, &["sum.scm"]].concat()).prints(TOTAL);
    statistics(&folder)
}

#[test]
fn a_file_runs_with_or_without_the_command_and_gets_what_follows_it() {
    let folder = Folder::with(&[("echo.scm", "#!/usr/bin/env tracejit\n(write (command-line))")]);
    for start in [&["run"][..], &[], &["--no-jit"], &["run", "--hot", "1"]] {
        let outcome = folder.run(&[start, &["echo.scm", "run", "--help", "-I"]].concat());
        outcome.prints(r#"("echo.scm" "run" "--help" "-I")"#);
    }
    folder.feed(&["run", "-", "x"], "(write (command-line))").prints(r#"("-" "x")"#);
}

#[test]
fn a_file_name_need_not_be_utf8() {
    let folder = Folder::with(&[]);
    let name = OsStr::from_bytes(b"caf\xe9.scm");
    fs::write(folder.path("").join(name), "(display 1)").unwrap();
    finish(folder.command(&[name]).spawn().unwrap(), "").prints("1");
}

#[test]
fn bad_usage_is_status_2_and_names_the_choices() {
    let folder = Folder::with(&[("sum.scm", SUM)]);
    for (option, value, hint) in [
        ("--hot", "0", "1.."),
        ("--hot-exit", "0", "1.."),
        ("--engine", "turbo", "jit, trace, interp"),
        ("--disable", "fold,nothing", "guard-traces, merge"),
        ("--dump", "all", "bytecode, ir, opt, clif, asm"),
        ("--max-heap", "0", "512M"),
        ("--max-stack", "99999999999T", "512M"),
        ("--stress", "often", "--stress <SEED>"),
        ("--frobnicate", "1", "unexpected argument"),
    ] {
        assert_eq!(folder.run(&["run", option, value, "sum.scm"]).fails(2, hint).stdout, "");
    }
    folder.run(&["run"]).fails(2, "<FILE>");
}

#[test]
fn a_program_is_not_taken_for_the_file_to_write() {
    let folder = Folder::with(&[("sum.scm", SUM)]);
    folder.run(&["--report", "sum.scm"]).fails(2, "names a program");
    folder.run(&["--stats-json", "sum.scm"]).fails(2, "names a program");
    folder.run(&["sum.scm"]).prints(TOTAL);
}

#[test]
fn a_missing_file_is_status_1() {
    let folder = Folder::with(&[]);
    folder.run(&["run", "none.scm"]).fails(1, "cannot read none.scm");
    folder.run(&["rnu", "none.scm"]).fails(1, "lists the commands");
}

#[test]
fn the_options_choose_what_is_traced_and_compiled() {
    let acts = |options: &[&str]| {
        let statistics = statistics_of_sum(options);
        (statistics["traces"]["label"] != 0, statistics["code_bytes"] != 0)
    };
    assert_eq!(acts(&[]), (true, true));
    assert_eq!(acts(&["--engine", "trace"]), (true, false));
    assert_eq!(acts(&["--no-jit", "--engine", "jit"]), (true, true));
    assert_eq!(acts(&["--engine", "jit", "--no-jit"]), (false, false));
    assert_eq!(acts(&["--hot", "1000000"]), (false, false));
    assert_eq!(acts(&["--max-traces", "0"]), (false, false));
    assert_eq!(acts(&["--disable", "auto-loops,fold"]), (false, false));
}

#[test]
fn the_json_has_exactly_the_documented_keys() {
    let statistics = statistics_of_sum(&[]);
    let keys = |object: &Value| object.as_object().unwrap().keys().cloned().collect::<Vec<_>>().join(" ");
    assert_eq!(keys(&statistics), "allocated_bytes code_bytes collections exits_to_interpreter regions seconds traces");
    assert_eq!(keys(&statistics["traces"]), "aborted guard invalidated label merge");
    assert_eq!(keys(&statistics["collections"]), "major minor");
    assert_eq!(keys(&statistics["seconds"]), "compile gc interpreter longest_pause native total");
    let seconds = |key: &str| statistics["seconds"][key].as_f64().unwrap();
    assert!(seconds("native") + seconds("interpreter") + seconds("gc") <= seconds("total"));
}

#[test]
fn statistics_are_written_however_the_program_ends() {
    for (ending, status) in [("(car 5)", 1), ("(exit 7)", 7), ("(emergency-exit 3)", 3)] {
        let folder = Folder::with(&[("end.scm", &format!("{SUM} {ending}"))]);
        folder.run(&["--stats", "--stats-json", "stats.json", "end.scm"]).fails(status, " label, ");
        assert_ne!(statistics(&folder)["traces"]["label"], 0);
    }
}

#[test]
fn ctrl_c_is_status_130_after_the_statistics() {
    let program = format!("{SUM} (display \"ready\n\" (current-error-port)) (let loop () (loop))");
    let folder = Folder::with(&[("spin.scm", &program)]);
    let mut child = folder.command(&["--stats-json", "stats.json", "spin.scm"]).spawn().unwrap();
    assert_eq!(await_stderr(&mut child), "ready\n");
    press_ctrl_c(&child);
    let outcome = finish(child, "");
    assert_eq!((outcome.status, &*outcome.stdout), (Some(130), TOTAL));
    assert_ne!(statistics(&folder)["traces"]["label"], 0);
}

#[test]
fn statistics_that_cannot_be_written_are_an_error() {
    let outcome = Folder::with(&[("sum.scm", SUM)]).run(&["--stats-json", "/dev/full", "sum.scm"]);
    assert_eq!(outcome.fails(1, "cannot write /dev/full").stdout, TOTAL);
}

#[test]
fn inspection_leaves_standard_output_to_the_program() {
    let folder = Folder::with(&[("sum.scm", SUM)]);
    folder.run(&["--dump", "bytecode", "sum.scm"]).prints(TOTAL).tells("; sum.scm:1: (display");
    folder.run(&["--log", "sum.scm"]).prints(TOTAL).tells("sum.scm:1:");
    folder.run(&["--stats", "sum.scm"]).prints(TOTAL).tells("interpreter");
}

#[test]
fn help_has_examples_and_completions_know_the_options() {
    let folder = Folder::with(&[]);
    for arguments in [&["--help"][..], &["run", "--help"], &["eval", "-h"], &["help", "compile"]] {
        assert!(folder.run(arguments).stdout.contains("\nExample"), "{arguments:?}");
    }
    for shell in ["bash", "zsh", "fish"] {
        let script = folder.run(&["completions", shell]).stdout;
        assert!(["disasm", "hot-exit", "guard-traces"].iter().all(|word| script.contains(word)), "{shell}");
    }
}

#[test]
fn the_help_of_a_command_starts_with_its_line_in_the_list() {
    let folder = Folder::with(&[]);
    let help = folder.run(&["--help"]).stdout;
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let commands: Vec<_> = listed.filter_map(|line| line.trim().split_once(' ')).collect();
    assert!(commands.len() > 5, "{help}");
    for (name, description) in commands {
        assert_eq!(folder.run(&["help", name]).stdout.lines().next(), Some(description.trim()));
    }
}
