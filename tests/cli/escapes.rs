//! Control characters in names, source and paths never reach the terminal from tracejit itself.

use crate::process::{Folder, Outcome};

const FILE: &str = "a\x1b[1m\u{9b}.scm";
const SOURCE: &str = "(define-record-type |t\x1b| (make x) is? (x get))
    (define |g\x07| 1)
    (define (|f\x1b[31m\u{9b}\u{202e}\\n| |v\x1b|) ; \x1b[2J \u{9b}
      (do ((i 0 (+ i |g\x07|))) ((= i 5000)))
      (set! |g\x07| '|s\x1b|)
      (error \"m\x1b\" |v\x1b| (make 1) \"\u{9b}\") 1)
    (|f\x1b[31m\u{9b}\u{202e}\\n| |f\x1b[31m\u{9b}\u{202e}\\n|)";
const NAME: &str = r"f\x1b;[31m\x9b;\x202e;\xa;";

#[track_caller]
fn assert_spelt_out(outcome: &Outcome, expected: &str) {
    let shown = format!("{}{}", outcome.stdout, outcome.stderr);
    assert!(!shown.contains(|c: char| c != '\n' && c.is_control() || c == '\u{202e}'), "{shown:?}");
    assert!(shown.contains(expected), "no {expected} in {shown}");
}

#[test]
fn reports_listings_and_logs_spell_out_control_characters() {
    let folder = Folder::with(&[(FILE, SOURCE)]);
    assert_spelt_out(&folder.run(&[FILE]), &format!(r"  {NAME} at a\x1b;[1m\x9b;.scm:6:7"));
    assert_spelt_out(&folder.run(&["disasm", FILE]), &format!("{NAME}: 1 arguments"));
    let inspected = folder.run(&["--log", "--dump=bytecode,ir,opt,clif,asm", "--disable=background", FILE]);
    assert_spelt_out(&inspected, &format!("(loop in {NAME})"));
}

#[test]
fn messages_and_written_values_spell_out_control_characters() {
    let folder = Folder::with(&[]);
    assert_spelt_out(&folder.run(&["run", FILE]), r"cannot read a\x1b;[1m");
    assert_spelt_out(&folder.run(&["update", "socket", FILE]), r"cannot read a\x1b;[1m");
    assert_spelt_out(&folder.run(&["disasm", "a.scm", FILE]), "unexpected argument");
    assert_spelt_out(&folder.run(&["eval", "(import (|l\x1b|))"]), r"l\x1b;");
    assert_spelt_out(&folder.run(&["eval", "(define (|f\x1b|) 1) |f\x1b|"]), r"#<procedure f\x1b;>");
}

#[test]
fn the_table_of_bench_spells_out_control_characters() {
    let folder = Folder::with(&[(FILE, "(car 1)")]);
    assert_spelt_out(&folder.run(&["bench", "--runs=1", "."]), r"./a\x1b;[1m\x9b;.scm on interp failed");
}

#[test]
fn what_the_program_displays_is_left_alone() {
    Folder::with(&[]).run(&["eval", "(display '(\"\x1b[1m\" |\x1b|))"]).prints("(\x1b[1m \x1b)");
}
