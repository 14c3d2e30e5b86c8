//! The interface between the VM and the program that embeds it.

use std::path::Path;
use std::rc::Rc;
use tracejit_runtime::Value;
use tracejit_runtime::heap::Collection;
use tracejit_runtime::printer::{Style, render};
use tracejit_vm::Reason;
use tracejit_vm::{Failure, Handle, Options, Vm};

fn new_vm() -> Vm {
    Vm::new(Options { max_heap: 32 << 20, max_stack: 8 << 20, ..Options::default() }).unwrap()
}

fn eval(vm: &mut Vm, source: &str) -> Result<Handle, Failure> {
    vm.eval_source(Path::new("test"), source.as_bytes())
}

/// The written value, or the error's message.
fn outcome(vm: &mut Vm, source: &str) -> String {
    match eval(vm, source) {
        Ok(value) => render(vm.runtime(), value.get(), Style::Write, 1000),
        Err(Failure::Error(error)) => error.diagnostic.message,
        Err(other) => format!("{other:?}"),
    }
}

fn define(vm: &mut Vm, name: &str, function: impl Fn(&mut Vm, &[Handle]) -> Result<Handle, Failure> + 'static) {
    let procedure = vm.host_procedure(name, 0, true, Rc::new(function));
    let setter = eval(vm, &format!("(define {name} #f) (lambda (value) (set! {name} value))")).unwrap();
    vm.call(setter.get(), &[procedure.get()]).unwrap();
}

/// A VM with `(through-rust thunk)`, which collects and then calls the thunk.
fn machine_with_callback() -> Vm {
    let mut vm = new_vm();
    define(&mut vm, "through-rust", |vm, arguments| {
        vm.collect(Some(Collection::Major))?;
        vm.call(arguments[0].get(), &[])
    });
    vm
}

#[test]
fn a_failure_leaves_definitions_and_undoes_bindings() {
    let mut vm = new_vm();
    eval(&mut vm, "(define level (make-parameter 1)) (define (deep) (+ 1 (deep))) (define (fill x) (fill (list x)))")
        .unwrap();
    for (body, message) in [("(car 0)", "car: "), ("(deep)", "--max-stack"), ("(fill 0)", "--max-heap")] {
        let failed = outcome(&mut vm, &format!("(parameterize ((level 2)) {body})"));
        assert!(failed.contains(message), "{failed}");
        assert_eq!(outcome(&mut vm, "(level)"), "1");
    }
}

#[test]
fn a_continuation_outlives_its_run() {
    let mut vm = new_vm();
    assert_eq!(outcome(&mut vm, "(define again #f) (+ 1 (call/cc (lambda (k) (set! again k) 1)))"), "2");
    vm.collect(Some(Collection::Major)).unwrap();
    assert_eq!(outcome(&mut vm, "(again 41)"), "42");
}

#[test]
fn another_thread_can_cancel_a_loop() {
    let mut vm = new_vm();
    define(&mut vm, "start-canceller", |vm, _| {
        let interrupts = vm.interrupts().clone();
        std::thread::spawn(move || interrupts.request(Reason::Cancel));
        Ok(vm.root(Value::TRUE))
    });
    assert_eq!(outcome(&mut vm, "(start-canceller) (guard (e (#t 'caught)) (let spin () (spin)))"), "Interrupted");
    assert_eq!(outcome(&mut vm, "(+ 1 2)"), "3");
}

#[test]
fn frames_survive_collections_in_a_nested_run() {
    let source = "(define (nest n) (if (= n 0) '() (let ((mine (list n))) (cons (through-rust (lambda () (nest (- n 1)))) mine))))
                  (nest 3)";
    assert_eq!(outcome(&mut machine_with_callback(), source), "(((() 1) 2) 3)");
}

#[test]
fn errors_and_exits_cross_rust_but_continuations_do_not() {
    let mut vm = machine_with_callback();
    assert_eq!(outcome(&mut vm, "(guard (e (#t (list e))) (through-rust (lambda () (raise 'up))))"), "(up)");
    assert_eq!(outcome(&mut vm, "(through-rust (lambda () (exit 7)))"), "Exit(7)");
    let crossing = "a continuation cannot cross a call from Rust";
    assert_eq!(outcome(&mut vm, "(call/cc (lambda (k) (through-rust (lambda () (k 1)))))"), crossing);
    assert_eq!(outcome(&mut vm, "((through-rust (lambda () (call/cc values))) 1)"), crossing);
    assert!(outcome(&mut vm, "(define (nest) (through-rust nest)) (nest)").contains("nest more than"));
}

#[test]
fn a_unit_is_freed_when_nothing_reaches_it() {
    let mut vm = new_vm();
    let units_alive = |vm: &mut Vm| vm.collect(Some(Collection::Major)).map(|()| vm.units().count()).unwrap();
    let before = units_alive(&mut vm);
    let kept = eval(&mut vm, "(lambda () '(quoted \"data\"))").unwrap();
    eval(&mut vm, "(lambda () 'dropped)").unwrap();
    assert_eq!(units_alive(&mut vm), before + 1);
    let data = vm.call(kept.get(), &[]).unwrap();
    drop(kept);
    assert_eq!(units_alive(&mut vm), before);
    assert_eq!(render(vm.runtime(), data.get(), Style::Write, 100), "(quoted \"data\")");
}

#[test]
fn an_update_can_run_code_at_a_safepoint() {
    let mut vm = new_vm();
    vm.set_update_server(|vm| Ok(eval(vm, "(set! done #t)").map(drop)?));
    define(&mut vm, "request", |vm, _| {
        vm.interrupts().request(Reason::Update);
        Ok(vm.root(Value::TRUE))
    });
    let source = "(define done #f) (let ((kept (list 1))) (request) (let spin () (if done kept (spin))))";
    assert_eq!(outcome(&mut vm, source), "(1)");
}
