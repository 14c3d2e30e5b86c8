//! Scheme's threads, and the system, under an embedding program.

use crate::{engine, message_of};
use tracejit::{Context, Engine, ErrorKind, Value};

const COUNTER: &str = "(import (srfi 18)) (define count 0) (define p (make-parameter 'outer))
    (thread-start! (make-thread (lambda () (parameterize ((p 'inner)) (do () (#f) (set! count (+ count 1)) (thread-sleep! 0.001))))))
    (define (await-count) (let ((seen count)) (do () ((> count seen) (eq? (p) 'outer)) (thread-sleep! 0.001))))";

#[test]
fn threads_go_on_in_later_calls_whatever_became_of_the_earlier() {
    let mut engine = engine();
    engine.eval::<Value>(COUNTER).unwrap();
    assert!(message_of(&mut engine, "(await-count) (car 1)").contains("expected a pair"));
    assert!(engine.eval::<bool>("(await-count)").unwrap());
    let interrupter = engine.interrupter();
    engine.register("interrupt", move || interrupter.interrupt()).unwrap();
    let spin = "(thread-join! (thread-start! (make-thread (lambda () (parameterize ((p 'spinner)) (interrupt) (do () (#f)))))))";
    assert_eq!(engine.eval::<Value>(spin).unwrap_err().kind(), ErrorKind::Interrupted);
    assert!(engine.eval::<bool>("(and (await-count) (eq? (thread-name (current-thread)) 'main))").unwrap());
}

#[test]
fn threads_stand_still_while_rust_calls_back() {
    let mut engine = engine();
    engine.eval::<Value>(COUNTER).unwrap();
    engine.register("call", |context: &mut Context, thunk: Value| context.call::<Value>(&thunk, ())).unwrap();
    assert!(
        engine.eval::<bool>("(call (lambda () (let ((seen count)) (thread-sleep! 0.03) (= seen count))))").unwrap()
    );
    let join = "(call (lambda () (thread-join! (thread-start! (make-thread list)))))";
    assert!(message_of(&mut engine, join).contains("no other thread can run"));
    assert!(engine.eval::<bool>("(await-count)").unwrap());
}

#[test]
fn the_system_can_be_withheld_but_not_threads() {
    let mut engine = Engine::builder().system_access(false).build().unwrap();
    engine.eval::<()>("(import (srfi 18) (srfi 106) (srfi 170) (tracejit network) (tracejit process))").unwrap();
    let refused = r#"(make-server-socket-at "127.0.0.1" 0)|(make-client-socket "127.0.0.1" "1")|(spawn-process '("true"))
        |(run-process '("true"))|(directory-files ".")|(file-info "." #t)|(current-directory)|(set-current-directory! ".")
        |(create-temp-file)|(fd->port 0 binary-input)|(open-file "." binary-input 0)|(real-path ".")|(file-space ".")|(pid)
        |(umask)|(nice 0)|(user-info 0)|(group-info 0)|(user-uid)|(set-environment-variable! "A" "")|(rename-file "" "")"#;
    refused.split('|').for_each(|source| assert!(message_of(&mut engine, source).contains("no access"), "{source}"));
    assert_eq!(
        engine.eval::<i32>("(thread-join! (thread-start! (make-thread (lambda () (thread-sleep! 0.001) 5))))").unwrap(),
        5
    );
}
