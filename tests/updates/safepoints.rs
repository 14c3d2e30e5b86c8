//! Delivers an update at each successive safepoint of a small program.

use crate::traces::{ENGINES, Engine};
use std::cell::{Cell, RefCell};
use std::io::Write;
use std::path::Path;
use std::rc::Rc;
use std::sync::mpsc::{Receiver, channel};
use tracejit_vm::Reason;
use tracejit_vm::update::{Patch, Report};
use tracejit_vm::{Halt, Vm};

type Outcome = Result<Report, String>;

thread_local! {
    static SAFEPOINTS_LEFT: Cell<usize> = const { Cell::new(0) };
    static DELIVER: Cell<Option<Box<dyn FnOnce()>>> = const { Cell::new(None) };
}

/// Keeps the limit check failing, and submits the patch once it has failed often enough.
fn count_safepoints(vm: &mut Vm) -> Result<(), Halt> {
    if let Some(left) = SAFEPOINTS_LEFT.get().checked_sub(1) {
        SAFEPOINTS_LEFT.set(left);
        vm.interrupts().request(Reason::Update);
        return vm.step();
    }
    DELIVER.take().into_iter().for_each(|deliver| deliver());
    vm.serve_updates()
}

#[derive(Clone, Default)]
struct Output(Rc<RefCell<Vec<u8>>>);

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// Runs `program` with `patch` arriving after so many safepoints. The outcome is `None` if the program ended first.
fn run(mut vm: Vm, program: &str, patch: &str, safepoints: usize) -> (String, Option<Outcome>) {
    let output = Output::default();
    let (sender, outcomes): (_, Receiver<Outcome>) = channel();
    vm.runtime_mut().ports.set_stdout(Box::new(output.clone()));
    let updater = vm.updater();
    let patch = Patch::new("test.patch", patch);
    DELIVER.set(Some(Box::new(move || {
        drop(updater.submit(patch, move |outcome| sender.send(outcome.map_err(|refusal| refusal.error)).unwrap()))
    })));
    SAFEPOINTS_LEFT.set(safepoints);
    vm.set_update_server(count_safepoints);
    vm.interrupts().request(Reason::Update);
    vm.run_program(Path::new("test.scm"), program.as_bytes()).unwrap();
    vm.flush().unwrap();
    (String::from_utf8(output.0.take()).unwrap(), outcomes.try_recv().ok())
}

/// QEMU keeps tens of megabytes for each VM that a process has ever made, so under it only a sample is tried.
fn places() -> impl Iterator<Item = usize> {
    let is_emulated = !crate::runner::emulator().is_empty();
    (0..).take(if is_emulated { 21 } else { usize::MAX }).step_by(if is_emulated { 10 } else { 1 })
}

/// Calls `check` with the output and the outcome for each safepoint, until the patch comes too late.
fn sweep(program: &str, patch: &str, check: impl Fn(&str, Outcome)) {
    for engine in ENGINES {
        let runs = places().map(|safepoints| run(engine.vm(8), program, patch, safepoints));
        let count = runs.map_while(|(output, outcome)| outcome.map(|outcome| check(&output, outcome))).count();
        assert!(count >= places().take_while(|&place| place <= 20).count(), "only {count} updates were delivered");
    }
}

fn with_argument(program: &str, n: u32) -> String {
    program.replace("(string->number (cadr (command-line)))", &n.to_string())
}

#[test]
fn fib_switches_to_the_linear_algorithm_anywhere() {
    let program = with_argument(include_str!("../../examples/update/fib-slow.scm"), 9);
    sweep(&program, include_str!("../../examples/update/fib-slow.patch"), |output, outcome| {
        assert!(outcome.unwrap().is_compensated);
        assert_eq!(output, "34\n");
    });
}

#[test]
fn fib_changes_its_representation_anywhere() {
    // With four bits in place of sixteen, the results overflow from the eighth on.
    let program = with_argument(include_str!("../../examples/update/fib-overflow.scm"), 10).replace("65536", "16");
    let patch = include_str!("../../examples/update/fib-overflow.patch").replace("(<= rank 24)", "(<= rank 7)");
    sweep(&program, &patch, |output, outcome| {
        assert_eq!(outcome.unwrap().rebound, ["fib"]);
        assert_eq!(output, "55\n");
    });
}

const LEDGER: &str = "
(define-library (money)
  (export money add cents)
  (import (scheme base))
  (begin
    (define-record-type amount (money cents) amount? (cents cents))
    (define (add a b) (money (+ (cents a) (cents b))))))
(import (scheme base) (scheme write) (srfi 69) (tracejit control) (money))
(define unit (make-parameter (money 1)))
(define seen (make-hash-table eq?))
(define (total n)
  (if (= n 0)
      (shift k (add (k (unit)) (k (money 0))))
      (let ((part (money (* 150 n))))
        (hash-table-set! seen part n)
        (dynamic-wind values (lambda () (add part (total (- n 1)))) (lambda () (hash-table-ref seen part))))))
(write (cents (parameterize ((unit (money 7))) (guard (e ((not (error-object? e)) e)) (raise (reset (total 2)))))))";

const MONEY: &str = "
(define-library (money)
  (export money add cents)
  (import (scheme base) (tracejit update))
  (begin
    (define-record-type amount (make euros rest) amount? (euros euros) (rest rest))
    (define (money cents) (make (quotient cents 100) (remainder cents 100)))
    (define (cents a) (+ (* 100 (euros a)) (rest a)))
    (define (add a b) (money (+ (cents a) (cents b))))
    (define-converter (previous amount) (lambda (old) (money ((previous cents) old))))))";

#[test]
fn a_library_converts_its_records_anywhere() {
    sweep(LEDGER, MONEY, |output, outcome| {
        assert!(outcome.unwrap().is_committed);
        assert_eq!(output, "907");
    });
}

#[test]
fn the_continuation_can_be_taken_and_put_back_anywhere() {
    sweep(LEDGER, "(compensate () (lambda (k) (lambda () (reinstate k #f))))", |output, outcome| {
        assert!(outcome.unwrap().is_compensated);
        assert_eq!(output, "907");
    });
}

#[test]
fn a_failure_after_the_conversion_is_undone_anywhere() {
    sweep(LEDGER, &format!("{MONEY} (compensate () (lambda (k) (raise 'late)))"), |output, outcome| {
        assert!(outcome.unwrap_err().contains("uncaught exception: late"));
        assert_eq!(output, "907");
    });
}

/// Counting safepoints keeps a program out of its traces. Here they run freely, and the patch is requested from inside
/// them, by a write to standard error. So it arrives in each round in turn of a loop that is native.
#[test]
fn frames_and_virtual_objects_are_rebuilt_in_any_round_of_a_trace() {
    const PROGRAM: &str = "
        (define-record-type tally (make-tally sum) tally? (sum tally-sum))
        (define (add t x) (make-tally (+ (tally-sum t) x)))
        (define (down n t)
          (if (= n 0)
              (begin (write-char #\\. (current-error-port)) (add t 0.5))
              (let ((tag (cons n t))) (add (call-site below (down (- n 1) t)) n))))
        (write (let serve ((i 0) (t (make-tally 0.))) (if (= i 40) (tally-sum t) (serve (+ i 1) (down 2 t)))))";
    const PATCH: &str = "
        (define-record-type tally (make-tally sum) tally? spare (sum tally-sum))
        (define-converter (previous tally) (lambda (old) (make-tally ((previous tally-sum) old))))
        (define (check k)
          (match-cont k (head tail)
            ((below n t tag) (unless (and (tally? t) (equal? tag (cons n t))) (error \"bad frame\" tag)) (check tail))
            (() #t)
            (else (check tail))))
        (compensate () (lambda (k) (check k) (lambda () (reinstate k #f))))";
    for (engine, round) in ENGINES
        .into_iter()
        .flat_map(|engine| places().take_while(|&round| round < 39).map(move |round| (engine, round)))
    {
        let mut vm = engine.vm(4);
        let output = Output::default();
        let (sender, outcomes) = channel();
        let updater = vm.updater();
        let deliver = move || drop(updater.submit(Patch::new("test.patch", PATCH), move |x| sender.send(x).unwrap()));
        vm.runtime_mut().ports.set_stdout(Box::new(output.clone()));
        vm.runtime_mut().ports.set_stderr(Box::new(Trigger(round, Some(Box::new(deliver)))));
        vm.run_program(Path::new("test.scm"), PROGRAM.as_bytes()).unwrap();
        vm.flush().unwrap();
        assert!(outcomes.try_recv().unwrap().unwrap().converted > 0);
        assert_eq!(output.0.take(), b"140.0", "{engine:?} in round {round}");
        assert_eq!(vm.trace_statistics().traces() > 0, engine != Engine::Interp);
    }
}

/// Calls a function after so many writes.
struct Trigger(usize, Option<Box<dyn FnOnce()>>);

impl Write for Trigger {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        match self.0.checked_sub(1) {
            Some(left) => self.0 = left,
            None => self.1.take().into_iter().for_each(|deliver| deliver()),
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}
