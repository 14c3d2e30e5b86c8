//! Signals that are ignored, and those that end a program which cannot reach a safepoint.

use crate::process::{Folder, await_stderr, finish, send};
use nix::sys::signal::Signal::{self, SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use nix::sys::stat::Mode;
use std::os::unix::process::ExitStatusExt;
use std::time::Duration;
use wait_timeout::ChildExt;

const READY: &str = "(display \"ready\n\" (current-error-port))";
const IGNORE: &str = "trap '' INT TERM HUP QUIT CHLD";
/// Longer than the time within which two signals are one Ctrl-C.
const BETWEEN_PRESSES: Duration = Duration::from_millis(200);

#[test]
fn ignored_signals_stay_ignored() {
    let program = format!("{READY} (display (read-line))");
    let folder = Folder::with(&[("a.scm", &program)]);
    for arguments in [&["a.scm"][..], &["--updates=socket", "a.scm"], &["eval", &program]] {
        let mut child = folder.command_after(IGNORE, arguments).spawn().unwrap();
        assert_eq!(await_stderr(&mut child), "ready\n");
        [SIGINT, SIGTERM, SIGHUP, SIGQUIT].into_iter().for_each(|signal| send(&child, signal));
        finish(child, "alive\n").prints("alive");
    }
}

#[test]
fn bench_leaves_ignored_signals_alone() {
    // `bench` starts its own executable, which a program under an emulator cannot do.
    if crate::runner::emulator().is_empty() {
        let folder = Folder::with(&[("a.scm", "1")]);
        let signaller = "for signal in INT TERM HUP QUIT; do kill -s $signal $PPID; done # {}";
        let child = folder.command_after(IGNORE, &["bench", "--runs=2", "--against", signaller, "a.scm"]).spawn();
        assert_eq!(finish(child.unwrap(), "").status, Some(0));
    }
}

/// Repeats `signal` until it has ended a program that waits in one operation.
fn end_stuck_program(options: &[&str], signal: Signal) -> Folder {
    let folder = Folder::with(&[("a.scm", &format!("{READY} (open-input-file \"fifo\")"))]);
    nix::unistd::mkfifo(&folder.path("fifo"), Mode::S_IRWXU).unwrap();
    let mut child = folder.command(&[options, &["a.scm"]].concat()).spawn().unwrap();
    assert_eq!(await_stderr(&mut child), "ready\n");
    let status = loop {
        match child.wait_timeout(BETWEEN_PRESSES).unwrap() {
            Some(status) => break status,
            None => send(&child, signal),
        }
    };
    let expected = if signal == SIGINT { (Some(130), None) } else { (None, Some(signal as i32)) };
    assert_eq!((status.code(), status.signal()), expected);
    folder
}

#[test]
fn a_second_ctrl_c_ends_a_program_that_is_stuck_in_one_operation() {
    end_stuck_program(&[], SIGINT);
}

#[test]
fn a_program_that_is_stuck_in_one_operation_leaves_no_socket() {
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        assert!(!end_stuck_program(&["--updates=socket"], signal).path("socket").exists(), "{signal}");
    }
}
