//! Updates of programs that have threads.

use crate::running::Program;
use crate::scenario::CONFIGURATIONS;

const MAIN: &str = "(import (scheme base) (scheme write) (srfi 18) (cells))
    (define gate (make-mutex))
    (mutex-lock! gate)
    (define (pass) (mutex-lock! gate) (mutex-unlock! gate))
    (define (worker) (let ((own (make-cell 7))) (pass) (cell-x own)))
    (define thread (thread-start! (make-thread worker)))
    (define (answer line) (if (string=? line \"open\") (begin (mutex-unlock! gate) (thread-join! thread)) (thread-sleep! 0.01)))
    (do ((line (read-line) (read-line))) ((eof-object? line)) (write (list (answer line))) (newline))";

fn cells(fields: &str, more: &str) -> String {
    format!("(define-library (cells) (export make-cell cell-x within) (import (scheme base) (tracejit update))
               (begin (define-record-type cell (make-cell x) cell? {fields} (x cell-x)) (define (within f) (list (f))) {more}))")
}

fn start(options: &[&str], main: &str) -> Program {
    let mut program = Program::start_with(options, main, &[("cells.sld", &cells("", ""))]);
    program.ask("");
    program
}

#[test]
fn the_frames_of_a_waiting_thread_are_converted_and_reported() {
    for options in CONFIGURATIONS {
        let mut program = start(options, MAIN);
        let files = [("cells.sld", &*cells("(y cell-y)", "")), ("main.scm", &MAIN.replace("7", "8"))];
        program.reload(&[], &files).says(0, &["converted: 1 object", "still active in the old code: worker"]);
        assert_eq!(program.ask("open"), "(7)");
    }
}

#[test]
fn a_waiting_thread_is_in_the_way_of_a_patch_but_not_of_a_reload() {
    let mut program = start(&[], &MAIN.replace("7))) (pass)", "7))) (within pass)"));
    let converter = "(define-converter (previous cell) (lambda (old) (make-cell 0)))";
    program
        .update(&["--timeout", "0.3"], &cells("(y cell-y)", converter))
        .says(1, &["in the way: within at cells.sld"]);
    program.reload(&[], &[("cells.sld", &cells("(y cell-y)", ""))]).says(0, &["converted: 1 object"]);
    assert_eq!(program.ask("open"), "(7)");
}

#[test]
fn a_patch_may_start_and_wake_threads_unless_it_is_rolled_back() {
    let mut program = start(&[], MAIN);
    let start = |word: &str| {
        format!("(thread-start! (make-thread (lambda () (thread-join! thread) (write '{word}) (newline))))")
    };
    program.update(&[], &format!("{} (mutex-unlock! gate) (car 1)", start("undone"))).says(1, &["expected a pair"]);
    program.update(&[], "(mutex-lock! gate)").says(1, &["no other thread can run during a patch"]);
    program.commit(&format!("{} (mutex-unlock! gate)", start("done")));
    assert_eq!((program.line(), program.finish()), ("done".into(), String::new()));
}

#[test]
fn a_compensation_replaces_the_continuation_of_one_thread() {
    let main = MAIN.replace("(pass) (cell-x own)", "(let spin () (spin))");
    for options in CONFIGURATIONS {
        let mut program = start(options, &main);
        program.update(&[], "(compensate () (lambda (k) list))").says(1, &["several threads"]);
        program.commit("(compensate (spin) (lambda (k) (lambda () 'replaced)))");
        assert_eq!(program.ask("open"), "(replaced)");
    }
}
