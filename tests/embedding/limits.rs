//! Limits, withheld access, interrupts and threads.

use crate::{CHURN, engine, message_of};
use std::sync::{Barrier, mpsc};
use std::thread;
use tracejit::{Engine, ErrorKind, Value};

#[test]
fn a_passed_limit_is_an_error_that_the_engine_survives() {
    let mut engine = Engine::builder().max_heap(16 << 20).max_stack(1 << 20).build().unwrap();
    assert!(message_of(&mut engine, "(let f () (+ 1 (f)))").contains("stack overflow"));
    assert!(message_of(&mut engine, "(let f ((l '())) (f (cons l l)))").contains("out of memory"));
    assert!(engine.set("text", "x".repeat(8 << 20)).unwrap_err().message().contains("out of memory"));
    assert_eq!(engine.eval::<i32>("(+ 1 2)").unwrap(), 3);
}

#[test]
fn values_made_by_rust_are_collected_and_count_towards_the_limit() {
    let mut engine = Engine::builder().max_heap(4 << 20).build().unwrap();
    let text = "x".repeat(1000);
    (0..20_000).for_each(|_| drop(engine.convert::<Value>(&*text).unwrap()));
    let held: Vec<Value> = (0..20_000).map_while(|_| engine.convert(&*text).ok()).collect();
    assert!((500..20_000).contains(&held.len()), "{}", held.len());
    assert_eq!(engine.convert::<String>(&held[0]).unwrap(), text);
}

#[test]
fn extreme_limits_do_not_crash() {
    for bytes in [0, 1, 4096, usize::MAX] {
        let engine = Engine::builder().max_heap(bytes).max_stack(bytes).build();
        match engine.and_then(|mut engine| engine.eval::<i32>("(length (make-list 100000 0))")) {
            Ok(length) => assert_eq!(length, 100_000),
            Err(error) => assert!(bytes < usize::MAX && error.kind() == ErrorKind::Failed, "{error}"),
        }
    }
}

#[test]
fn files_and_the_process_can_be_withheld() {
    let folder = tempfile::tempdir().unwrap();
    let library = folder.path().join("a.sld");
    std::fs::write(&library, "(define-library (a))").unwrap();
    let mut engine = Engine::builder().system_access(false).library_directory(folder.path()).build().unwrap();
    for procedure in ["open-input-file", "open-output-file", "file-exists?", "delete-file", "load", "apply-update"] {
        assert!(message_of(&mut engine, &format!("({procedure} {library:?})")).contains("no access"), "{procedure}");
    }
    for source in ["(exit)", "(emergency-exit)", "(command-line)", "(get-environment-variables)"] {
        assert!(message_of(&mut engine, source).contains("no access"), "{source}");
    }
    assert!(message_of(&mut engine, &format!("(include {library:?})")).contains("cannot include"));
    assert!(message_of(&mut engine, "(import (a))").contains("not found"));
    assert_eq!(std::fs::read_to_string(library).unwrap(), "(define-library (a))");
}

#[test]
fn another_thread_interrupts_a_hot_loop_past_its_handlers() {
    let mut engine = engine();
    let (started, start) = mpsc::channel();
    let interrupter = engine.interrupter();
    engine.register("started", move || started.send(()).unwrap()).unwrap();
    let watcher = thread::spawn(move || start.recv().map(|()| interrupter.interrupt()).map(|()| interrupter));
    let source = "(guard (e (#t 0)) (let loop ((i 0)) (when (= i 1000000) (started)) (loop (+ i 1))))";
    assert_eq!(engine.eval::<()>(source).unwrap_err().kind(), ErrorKind::Interrupted);
    assert_eq!(engine.eval::<i32>("(+ 1 2)").unwrap(), 3);
    drop(engine);
    watcher.join().unwrap().unwrap().interrupt();
}

#[test]
fn engines_run_side_by_side() {
    let barrier = Barrier::new(3);
    let work = |step: i64, jit: bool| {
        let mut engine = Engine::builder().jit(jit).build().unwrap();
        engine.set("step", step).unwrap();
        barrier.wait();
        engine.eval::<i64>(&format!("{CHURN} (do ((i 0 (+ i 1)) (sum 0 (+ sum step))) ((= i 1000000) sum))")).unwrap()
    };
    let sums = thread::scope(|scope| {
        let threads = [(1, true), (2, true), (3, false)].map(|(step, jit)| scope.spawn(move || work(step, jit)));
        threads.map(|thread| thread.join().unwrap())
    });
    assert_eq!(sums, [1_000_000, 2_000_000, 3_000_000]);
}
