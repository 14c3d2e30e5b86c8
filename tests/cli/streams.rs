//! Standard streams and file ports that are full, broken or of the wrong direction.

use crate::process::{Folder, Outcome, finish};
use std::fs::{self, File};
use std::process::Stdio;

const LOOP: &str = "(do ((i 0 (+ i 1))) ((= i 20000)))";

fn full() -> Stdio {
    File::create("/dev/full").unwrap().into()
}

fn read_only() -> Stdio {
    File::open("/dev/null").unwrap().into()
}

/// A socket that is shut down, since a process that another test starts could inherit the reader of a pipe.
fn broken() -> Stdio {
    let (writer, _) = std::os::unix::net::UnixStream::pair().unwrap();
    writer.shutdown(std::net::Shutdown::Both).unwrap();
    std::os::fd::OwnedFd::from(writer).into()
}

fn run(folder: &Folder, arguments: &[&str], stdout: Stdio, stderr: Stdio) -> Outcome {
    finish(folder.command(arguments).stdout(stdout).stderr(stderr).spawn().unwrap(), "")
}

#[test]
fn logs_and_warnings_that_cannot_be_written_do_not_stop_the_program() {
    let folder = Folder::with(&[]);
    fs::write(folder.path("latin.scm"), [LOOP.as_bytes(), b"(display \"caf\xe9\")"].concat()).unwrap();
    let arguments = ["--log", "--stats", "--dump=bytecode,ir,opt,clif,asm", "--disable=background", "latin.scm"];
    for stderr in [full, broken, read_only] {
        run(&folder, &arguments, Stdio::piped(), stderr()).prints("café");
    }
}

#[test]
fn a_failure_keeps_its_status_without_standard_error() {
    let folder = Folder::with(&[]);
    for (arguments, status) in [(&["eval", "(car 1)"][..], 1), (&["--hot=0"], 2), (&["update", "none", "none"], 1)] {
        assert_eq!(run(&folder, arguments, Stdio::piped(), full()).status, Some(status), "{arguments:?}");
    }
}

#[test]
fn a_broken_standard_error_is_a_file_error_while_the_output_has_a_reader() {
    let folder = Folder::with(&[]);
    let note = "(display 'note (current-error-port))";
    assert_eq!(run(&folder, &["eval", note], Stdio::piped(), broken()).status, Some(1));
    let guarded = format!("(guard (e ((file-error? e) 'handled)) {note})");
    run(&folder, &["eval", &guarded], Stdio::piped(), broken()).prints("handled\n");
    run(&folder, &["eval", note], broken(), broken()).prints("");
}

#[test]
fn every_command_fails_on_lost_output_and_is_quiet_without_a_reader() {
    let folder = Folder::with(&[("a.scm", "(display 1)")]);
    let compile = ["compile", "a.scm", "-o", "/dev/stdout"];
    for arguments in [&["a.scm"][..], &["eval", "1"], &["disasm", "a.scm"], &["completions", "bash"], &compile] {
        for stdout in [full, read_only] {
            run(&folder, arguments, stdout(), Stdio::piped()).fails(1, "cannot write");
        }
        assert_eq!(run(&folder, arguments, broken(), Stdio::piped()).prints("").stderr, "");
    }
    for arguments in [["--help"], ["--version"]] {
        run(&folder, &arguments, full(), Stdio::piped()).fails(1, "cannot write");
        run(&folder, &arguments, broken(), Stdio::piped()).prints("");
    }
}

#[test]
fn lost_output_is_a_failure_whoever_handles_the_error() {
    let folder = Folder::with(&[]);
    let swallowing = "(display 1) (guard (e (#t #f)) (flush-output-port)) (exit 0)";
    run(&folder, &["eval", swallowing], full(), Stdio::piped()).fails(1, "could not be written");
    finish(folder.command(&["repl"]).stdout(full()).spawn().unwrap(), "1\n").fails(1, "cannot write");
    folder.feed(&["repl"], "(display 1 (open-output-file \"/dev/full\"))\n").fails(1, "cannot write to /dev/full");
}

#[test]
fn input_that_cannot_be_read_is_an_error() {
    let folder = Folder::with(&[]);
    for arguments in [&["eval", "(read-line)"][..], &["repl"], &["run", "-"]] {
        let output = folder.command(arguments).stdin(File::open("/").unwrap()).output().unwrap();
        assert_eq!(output.status.code(), Some(1), "{arguments:?}");
    }
}

#[test]
fn dead_ports_give_back_their_descriptors_before_an_open_fails() {
    let program = "(define (open-all)
                     (let loop ((ports '()))
                       (let ((port (guard (e ((file-error? e) #f)) (open-input-file \"/dev/null\"))))
                         (if port (loop (cons port ports)) (length ports)))))
                   (let* ((first (open-all)) (second (open-all)) (third (open-all)))
                     (and (< 10 first) (= first second third)))";
    for engine in ["--no-jit", "--hot=1"] {
        let folder = Folder::with(&[]);
        let limited = folder.command_after("ulimit -n 40", &["eval", engine, program]).spawn();
        finish(limited.unwrap(), "").prints("#t\n");
    }
}
