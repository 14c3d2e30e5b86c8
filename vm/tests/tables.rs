//! What walks of hash tables cost, counted in calls and rounds of loops.

use std::cell::Cell;
use std::path::Path;
use tracejit_vm::Reason;
use tracejit_vm::{Halt, Options, Vm};

const DEFINITIONS: &str = "(import (srfi 69))
    (define (key-after table skipped)
      (call/cc (lambda (k) (hash-table-fold table (lambda (key value n) (if (= n skipped) (k key) (+ n 1))) 0))))
    (define (repeat-on-table size step!)
      (let ((table (make-hash-table)))
        (do ((i 0 (+ i 1))) ((= i size)) (hash-table-set! table i i))
        (do ((i 2 (+ i 1))) ((= i size)) (step! table i))))";

thread_local! {
    static SAFEPOINTS: Cell<usize> = const { Cell::new(0) };
}

fn count_safepoint(vm: &mut Vm) -> Result<(), Halt> {
    SAFEPOINTS.set(SAFEPOINTS.get() + 1);
    vm.interrupts().request(Reason::Update);
    vm.step()
}

fn cost(size: usize, step: &str) -> usize {
    let mut vm = Vm::new(Options { max_heap: 32 << 20, max_stack: 8 << 20, ..Options::default() }).unwrap();
    vm.eval_source(Path::new("test"), DEFINITIONS.as_bytes()).unwrap();
    vm.set_update_server(count_safepoint);
    vm.interrupts().request(Reason::Update);
    SAFEPOINTS.set(0);
    vm.eval_source(Path::new("test"), format!("(repeat-on-table {size} (lambda (t i) {step}))").as_bytes()).unwrap();
    SAFEPOINTS.get()
}

#[test]
fn a_walk_does_not_pay_for_what_was_deleted_before_it() {
    for step in [
        "(hash-table-delete! t (key-after t 0))",
        "(hash-table-delete! t (key-after t 2))",
        "(hash-table-delete! t (key-after t 0)) (hash-table-set! t (- i) i)",
        "(hash-table-delete! t (key-after t 1)) (hash-table-set! t (- i) i)",
    ] {
        let (small, large) = (cost(200, step), cost(1600, step));
        assert!(4 * small < large && large < 10 * small, "{step}: {small} and {large}");
    }
}
