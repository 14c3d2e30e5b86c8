//! What an update does to traces and to code, seen from the VM.

use crate::scenario::scenario;
use std::path::Path;
use tracejit_runtime::heap::Collection;
use tracejit_vm::tracing::Tracing;
use tracejit_vm::update::Patch;
use tracejit_vm::{Options, Vm};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Engine {
    Interp,
    Trace,
    Jit,
}

pub const ENGINES: [Engine; 3] = [Engine::Interp, Engine::Trace, Engine::Jit];

impl Engine {
    /// It traces after `hot` visits, and compiles at once.
    pub fn vm(self, hot: u32) -> Vm {
        let tracer = tracejit_tracer::Options { hot, hot_exit: hot, ..Default::default() };
        let options = tracejit_vm::tracing::Options { tracer, disabled: Vec::new() };
        let tracing = match self {
            Engine::Interp => Tracing::default(),
            Engine::Trace => Tracing::new(options, None),
            Engine::Jit => Tracing::new(options, Some(Box::new(tracejit_jit::Jit::new(Default::default()).unwrap()))),
        };
        // An emulator takes long to reserve the default heap, and the tests make hundreds.
        Vm::with_tracing(Options { max_heap: 256 << 20, ..Options::default() }, tracing).unwrap()
    }
}

fn number(vm: &mut Vm, source: &str) -> i64 {
    vm.eval_source(Path::new("test.scm"), source.as_bytes()).unwrap().get().as_fixnum().unwrap()
}

#[test]
fn only_dependent_traces_are_dropped_and_new_code_is_traced_in_its_turn() {
    for engine in [Engine::Trace, Engine::Jit] {
        let mut vm = engine.vm(80);
        let program = "(define (fee) 0) (define (rate) 2) (define (unused) 0)
                       (define (fees) (do ((i 0 (+ i 1)) (sum 0 (+ sum (fee)))) ((= i 100) sum)))
                       (define (rates) (do ((i 0 (+ i 1)) (sum 0 (+ sum (rate)))) ((= i 100) sum)))
                       0";
        number(&mut vm, program);
        assert_eq!((number(&mut vm, "(fees)"), number(&mut vm, "(rates)")), (0, 200));
        for fee in 1..10 {
            let before = vm.trace_statistics();
            vm.apply_update(&Patch::new("test.patch", "(define (unused) 1)")).unwrap();
            assert_eq!(vm.trace_statistics().invalidated, before.invalidated);
            vm.apply_update(&Patch::new("test.patch", format!("(define (fee) {fee})"))).unwrap();
            assert!(vm.trace_statistics().invalidated > before.invalidated);
            assert_eq!((number(&mut vm, "(rates)"), vm.trace_statistics().traces()), (200, before.traces()));
            assert_eq!(number(&mut vm, "(fees)"), 100 * fee);
            assert!(vm.trace_statistics().traces() > before.traces());
        }
    }
}

#[test]
fn traces_run_while_a_patch_waits_long_for_an_entry() {
    let mut vm = Engine::Jit.vm(10);
    number(&mut vm, "(define (never) 0) (define (count) (do ((i 0 (+ i 1))) ((= i 500000) i))) 0");
    let _ticket = vm.updater().submit(Patch::new("test.patch", "(compensate (never) values)"), drop).unwrap();
    assert_eq!(number(&mut vm, "(count)"), 500_000);
    assert!(vm.trace_statistics().traces() > 0);
}

#[test]
fn a_folded_elidable_call_follows_the_procedures_that_it_uses() {
    scenario(
        "(define (base) 1)
         (define-elidable (scaled n) (* n (base)))
         (define (sum) (do ((i 0 (+ i 1)) (sum 0 (+ sum (scaled 2)))) ((= i 1000) sum)))
         (show (sum)) (update 0) (show (sum))",
        &["(define (base) 5)"],
        "2000 \n 10000",
    );
}

#[test]
fn an_instance_that_only_a_trace_holds_is_not_live() {
    scenario(
        "(define-record-type point (make-point x) point? (x point-x))
         (define kept (make-point 1))
         (define (sum) (do ((i 0 (+ i 1)) (sum 0 (begin (can-start-loop kept) (+ sum (point-x kept))))) ((= i 1000) sum)))
         (show (sum)) (set! kept #f) (update 0) (show (sum))",
        &["(define-record-type point (make-point x) point? y (x point-x)) (define kept (make-point 2))"],
        "1000 \n 2000",
    );
}

#[test]
fn superseded_code_is_collected() {
    let library = |fields: &str, rest: &str| {
        format!(
            "(define-library (cell) (export make get) (import (scheme base) (tracejit update))
               (begin (define-record-type cell (make x) cell? {fields}) {rest}))"
        )
    };
    let program =
        "(import (cell)) (define c (make 0)) (define (poll) (do ((i 0 (+ i 1)) (x 0 (get c))) ((= i 20) x))) 0";
    let converter = "(define-converter (previous cell) (lambda (old) (make (+ ((previous get) old) 1))))";
    for engine in ENGINES {
        let mut vm = engine.vm(10);
        number(&mut vm, &(library("(x get)", "") + program));
        let mut live_after = |updates: usize| {
            for fields in ["y (x get)", "(x get)"].iter().cycle().take(updates) {
                assert_eq!(
                    vm.apply_update(&Patch::new("test.patch", library(fields, converter))).unwrap().converted,
                    1
                );
                number(&mut vm, "(poll)");
            }
            vm.collect(Some(Collection::Major)).unwrap();
            (vm.units().count(), vm.runtime().heap.old_bytes())
        };
        assert_eq!(live_after(4), live_after(100));
        assert_eq!(number(&mut vm, "(poll)"), 104);
    }
}

#[test]
fn a_converter_sees_the_stores_that_a_loop_has_delayed() {
    let program = "
        (define-record-type frame (make-frame a b) frame? (a a-of set-a!) (b b-of set-b!))
        (define (running?) #t)
        (define (spin frame count)
          (can-start-loop 'spin)
          (set-a! frame (+ (a-of frame) 1))
          (set-b! frame (+ (b-of frame) 0.5))
          (if (or (< count 1000) (running?)) (spin frame (+ count 1)) (list count frame)))
        (let* ((end (spin (make-frame 0 0.0) 1)) (frame (cadr end)))
          (if (= (car end) (a-of frame) (* 2 (b-of frame))) 1 0))";
    let patch = "
        (define-record-type frame (make-frame a b) frame? spare (a a-of set-a!) (b b-of set-b!))
        (define-converter (previous frame) (lambda (old) (make-frame ((previous a-of) old) ((previous b-of) old))))
        (define (running?) #f)";
    for engine in [Engine::Trace, Engine::Jit] {
        let mut vm = engine.vm(10);
        let updater = vm.updater();
        let (definitions, run) = program.split_at(program.find("(let* ((end").unwrap());
        number(&mut vm, &format!("{definitions} 0"));
        let sender = std::thread::spawn(move || {
            std::thread::sleep(std::time::Duration::from_millis(100));
            updater.submit(Patch::new("test.patch", patch), drop).unwrap()
        });
        assert_eq!(number(&mut vm, run), 1, "{engine:?}");
        drop(sender.join().unwrap());
        assert!(vm.trace_statistics().traces() > 0);
    }
}
