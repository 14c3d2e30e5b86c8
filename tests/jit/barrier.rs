//! The write barrier while a cycle marks, in every engine, and the verifier that would notice its absence.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::rc::Rc;
use tracejit_runtime::Value;
use tracejit_tracer::Backend;
use tracejit_vm::tracing::{self, Tracing};
use tracejit_vm::{Options, Vm};

/// It moves old objects between old vectors, which only marking has to hear of. The hint has the stores delayed.
const SHUFFLE: &str = "
    (import (scheme base) (tracejit hints))
    (lambda (between is-guest)
      (define (row i) (vector (list i) (list i) (list i)))
      (define rows (let ((rows (make-vector 400))) (do ((i 0 (+ i 1))) ((= i 400) rows) (vector-set! rows i (row i)))))
      (define (swap! a b) (let ((x (vector-ref a 0))) (vector-set! a 0 (vector-ref b 2)) (vector-set! b 2 x)))
      (define (shuffle! step)
        (do ((i 0 (+ i 1))) ((= i 400))
          (when is-guest (can-start-loop 0))
          (swap! (vector-ref rows i) (vector-ref rows (modulo (* i step) 400)))))
      (do ((round 0 (+ round 1))) ((= round 300))
        (between (make-bytevector (* 200 round)))
        (shuffle! round))
      (apply + (map (lambda (row) (apply + (map car (vector->list row)))) (vector->list rows))))";

fn shuffle(engine: &str, seed: u64, is_guest: bool, has_barrier: bool) -> Result<Option<i64>, String> {
    let options =
        tracing::Options { tracer: tracejit_tracer::Options { hot: 2, ..Default::default() }, disabled: vec![] };
    let jit = || Box::new(tracejit_jit::Jit::new(Default::default()).unwrap()) as Box<dyn Backend>;
    let tracing =
        if engine == "interp" { Tracing::default() } else { Tracing::new(options, (engine == "jit").then(jit)) };
    let mut vm =
        Vm::with_tracing(Options { max_heap: 64 << 20, stress: Some(seed), ..Options::default() }, tracing).unwrap();
    let between = move |vm: &mut Vm, _: &[_]| {
        let heap = &mut vm.runtime_mut().heap;
        if !has_barrier {
            heap.watched = heap.young_range().len() as u64;
        }
        Ok(vm.root(Value::UNSPECIFIED))
    };
    let between = vm.host_procedure("between", 1, false, Rc::new(between));
    let program = vm.eval_source(Path::new("shuffle"), SHUFFLE.as_bytes()).unwrap();
    let run = || vm.call(program.get(), &[between.get(), Value::boolean(is_guest)]).unwrap().get().as_fixnum();
    catch_unwind(AssertUnwindSafe(run)).map_err(|panic| *panic.downcast::<String>().unwrap())
}

#[test]
fn the_verifier_objects_exactly_when_the_barrier_is_left_out() {
    for (engine, is_guest) in [("interp", false), ("trace", false), ("jit", false), ("trace", true), ("jit", true)] {
        for seed in 0..3 {
            assert_eq!(shuffle(engine, seed, is_guest, true), Ok(Some(3 * 399 * 200)), "{engine} {is_guest} {seed}");
        }
        let fault = (0..20).find_map(|seed| shuffle(engine, seed, is_guest, false).err());
        assert!(
            fault.is_some_and(|fault| fault.contains("a black object refers to a white one")),
            "{engine} {is_guest}"
        );
    }
}
