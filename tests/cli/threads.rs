//! Threads and the process around them: its streams, its descriptors and its end.

use crate::process::{Folder, await_stderr, finish, press_ctrl_c};

const PRELUDE: &str = "(import (scheme base) (scheme write) (scheme process-context) (srfi 18) (srfi 106) (srfi 170)
                               (tracejit network) (tracejit process))
                       (define (spawn thunk) (thread-start! (make-thread thunk 'worker)))
                       (define (tell x) (display x (current-error-port)) (newline (current-error-port)))";

fn with(program: &str) -> Folder {
    Folder::with(&[("main.scm", &format!("{PRELUDE}\n{program}"))])
}

#[test]
fn a_wait_for_standard_input_blocks_one_thread() {
    let folder = with("(spawn (lambda () (thread-sleep! 0.05) (tell 'ran))) (write (read-line))");
    let mut child = folder.command(&["main.scm"]).spawn().unwrap();
    assert_eq!(await_stderr(&mut child), "ran\n");
    finish(child, "line\n").prints("\"line\"");
}

#[test]
fn so_does_a_wait_for_standard_output() {
    let folder = with(
        "(spawn (lambda () (thread-sleep! 0.2) (close-port (open-file \"ran\" binary-output open/create))))
         (do ((i 0 (+ i 1))) ((= i 100000)) (write-string \"0123456789\"))",
    );
    let child = folder.command(&["main.scm"]).spawn().unwrap();
    let has_run = (0..6000).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(10));
        folder.path("ran").exists()
    });
    assert!(finish(child, "").stdout == "0123456789".repeat(100_000) && has_run);
}

#[test]
fn an_error_that_ends_a_thread_is_not_lost() {
    let outcome = with("(spawn (lambda () (car 1))) (thread-sleep! 0.05) (display 'alive)").run(&["main.scm"]);
    outcome.prints("alive").tells("car: expected a pair").tells("main.scm:5:19").tells("this has ended thread worker");
    let outcome = with("(thread-join! (spawn (lambda () (car 1))))").run(&["main.scm"]);
    outcome
        .fails(1, "the thread has ended with an exception")
        .tells("in the thread: anonymous procedure at main.scm:5:33");
}

#[test]
fn the_program_ends_with_its_main_thread_or_with_any_exit() {
    with("(spawn (lambda () (let spin () (spin)))) (thread-yield!) (display 'end)").run(&["main.scm"]).prints("end");
    assert_eq!(with("(thread-join! (spawn (lambda () (exit 3))))").run(&["main.scm"]).status, Some(3));
}

#[test]
fn ctrl_c_ends_any_wait() {
    let listener = "(make-server-socket-at \"127.0.0.1\" 0)";
    for start in ["", "(spawn (lambda () (thread-sleep! 1000)))", "(spawn (lambda () (let spin () (spin))))"] {
        for wait in ["(thread-sleep! 1000)".into(), format!("(socket-accept {listener})")] {
            let folder = with(&format!("{start} (tell 'ready) {wait}"));
            let mut child = folder.command(&["main.scm"]).spawn().unwrap();
            await_stderr(&mut child);
            press_ctrl_c(&child);
            assert_eq!(finish(child, "").status, Some(130), "{start} {wait}");
        }
    }
}

#[test]
fn running_out_of_descriptors_can_be_caught_and_dead_sockets_give_theirs_back() {
    let folder = with(
        "(define (listen) (make-server-socket-at \"127.0.0.1\" 0))
         (define (errno thunk) (guard (e ((posix-error? e) (posix-error-name e))) (thunk)))
         (thread-join! (spawn list))
         (define kept (list (listen)))
         (write (list (errno (lambda () (do () (#f) (set! kept (cons (listen) kept)))))
                      (errno (lambda () (socket-accept (car kept))))
                      (errno (lambda () (run-process '(\"true\"))))))
         (set! kept '())
         (do ((i 0 (+ i 1))) ((= i 300)) (listen))",
    );
    finish(folder.command_after("ulimit -n 64", &["main.scm"]).spawn().unwrap(), "").prints("(EMFILE EMFILE EMFILE)");
}

#[test]
fn what_is_left_for_a_child_is_delivered_at_the_end() {
    let folder = with(
        "(write-string (make-string 300000 #\\x) (process-input (spawn-process '(\"wc\" \"-c\") 'output 'inherit)))",
    );
    folder.run(&["main.scm"]).prints("300000\n");
}

/// It is not among the programs, since QEMU starts a child that exits with 127.
#[test]
fn a_program_that_does_not_exist_is_an_error_that_can_be_caught() {
    let folder =
        with("(write (guard (e ((posix-error? e) (posix-error-name e))) (run-process '(\"no such program\"))))");
    finish(folder.command(&["main.scm"]).spawn().unwrap(), "").prints("ENOENT");
}
