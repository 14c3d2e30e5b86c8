//! Measures what live update costs, and prints each figure beside its target.

mod common;

use common::median;
use std::fs;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use tracejit_runtime::heap::Collection;
use tracejit_vm::update::Patch;
use tracejit_vm::{Options, Vm};

const ROUNDS: usize = 21;

const ENDLESS: &str = "(define-record-type cell (make-cell x) cell? (x cell-x))
                       (define kept (make-cell 0))
                       (define (step x) (+ x 1))
                       (do ((x 0 (modulo (step x) 1024))) (#f))";

const FINITE: &str = "(define (fib n) (if (< n 2) n (+ (fib (- n 1)) (fib (- n 2)))))
                      (do ((i 0 (+ i 1)) (kept '() (list (fib 12) i))) ((= i 500000) kept))";

fn tracejit(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tracejit"));
    command.args(arguments.split(' ')).current_dir(folder).stdin(Stdio::null());
    command
}

fn milliseconds(work: impl FnOnce()) -> f64 {
    let started = Instant::now();
    work();
    started.elapsed().as_secs_f64() * 1e3
}

fn time_run(folder: &Path, arguments: &str) -> f64 {
    milliseconds(|| assert!(tracejit(folder, arguments).status().expect("tracejit starts").success()))
}

/// A program that loops in native code and takes updates.
struct Looping<'folder>(Child, &'folder Path);

impl Looping<'_> {
    fn start(folder: &Path) -> Looping<'_> {
        fs::write(folder.join("endless.scm"), ENDLESS).expect("the folder is writable");
        let child = tracejit(folder, "run --updates socket endless.scm").spawn().expect("tracejit starts");
        std::thread::sleep(Duration::from_millis(500));
        Looping(child, folder)
    }

    /// Returns the pause in milliseconds.
    fn update(&self, patch: &str) -> f64 {
        fs::write(self.1.join("new.patch"), patch).expect("the folder is writable");
        let output = tracejit(self.1, "update socket new.patch").output().expect("tracejit starts");
        let report = String::from_utf8_lossy(&output.stdout);
        let pause = report.lines().find_map(|line| line.strip_prefix("pause: ")?.strip_suffix(" ms")?.parse().ok());
        pause.unwrap_or_else(|| panic!("{}", String::from_utf8_lossy(&output.stderr)))
    }

    fn resident_megabytes(&self) -> f64 {
        common::resident_megabytes(&self.0)
    }
}

impl Drop for Looping<'_> {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).expect("the program is a child of this one");
    }
}

fn rebinding(n: usize) -> String {
    format!("(define (step x) (+ x {n}))")
}

fn conversion(n: usize) -> String {
    format!(
        "(define-record-type cell (make-cell x) cell? (x cell-x) spare{n})
         (define-converter (previous cell) (lambda (old) (make-cell ((previous cell-x) old))))"
    )
}

fn pause(folder: &Path) {
    fs::write(folder.join("line.scm"), "(display \"\")").expect("the folder is writable");
    let start_up = median((0..ROUNDS).map(|_| time_run(folder, "run line.scm")));
    let program = Looping::start(folder);
    let pause = median((0..ROUNDS).map(|n| {
        std::thread::sleep(Duration::from_millis(50));
        program.update(&rebinding(n))
    }));
    println!("a rebinding pauses a native loop for {pause:.2} ms (target: under the start-up time, {start_up:.2} ms)");
}

/// The times of a full collection, of the converter's calls alone, and of the update.
fn convert(records: usize) -> [f64; 3] {
    let mut vm = Vm::new(Options::default()).expect("there is memory");
    let program = format!(
        "(define-record-type cell (make-cell x) cell? (x cell-x))
         (define cells (make-vector {records}))
         (do ((i 0 (+ i 1))) ((= i {records})) (vector-set! cells i (make-cell i)))
         (define (converter old) (make-cell (cell-x old)))"
    );
    vm.run_program(Path::new("cells.scm"), program.as_bytes()).expect("the program runs");
    let collection = median([(); 3].map(|()| milliseconds(|| vm.collect(Some(Collection::Major)).expect("it fits"))));
    let calls = format!("(do ((i 0 (+ i 1))) ((= i {records})) (converter (vector-ref cells i)))");
    let converters = milliseconds(|| drop(vm.eval_source(Path::new("calls"), calls.as_bytes()).expect("they return")));
    let report = vm.apply_update(&Patch::new("new.patch", conversion(0))).expect("the patch commits");
    assert_eq!(report.converted, records);
    [collection, converters, report.pause.as_secs_f64() * 1e3]
}

fn conversions() {
    for records in [1_000_000, 10_000_000] {
        let samples = [(); 5].map(|()| convert(records));
        let [collection, converters, update] = [0, 1, 2].map(|part| median(samples.map(|sample| sample[part])));
        let target = 10.0 * collection + converters;
        println!(
            "converting {records} records takes {update:.0} ms \
             (target: {target:.0} ms, ten collections of {collection:.1} ms and converters of {converters:.0} ms)"
        );
    }
}

fn idle_cost(folder: &Path) {
    fs::write(folder.join("finite.scm"), FINITE).expect("the folder is writable");
    let ratio = |_| time_run(folder, "run --updates idle finite.scm") / time_run(folder, "run finite.scm");
    println!(
        "--updates costs {:+.1}% without patches (target: under 2%)",
        100.0 * (median((0..ROUNDS).map(ratio)) - 1.0)
    );
}

fn memory(folder: &Path, kind: &str, patch: fn(usize) -> String) {
    let program = Looping::start(folder);
    let sizes = [0..100, 100..1000, 1000..2000, 2000..3000].map(|updates| {
        for n in updates.clone() {
            program.update(&patch(n));
        }
        format!("{:.1} MB after {}", program.resident_megabytes(), updates.end)
    });
    println!("{kind} leave {} resident (target: flat)", sizes.join(", "));
}

fn main() {
    let folder = tempfile::tempdir().expect("a temporary folder can be made");
    pause(folder.path());
    conversions();
    idle_cost(folder.path());
    memory(folder.path(), "rebindings", rebinding);
    memory(folder.path(), "conversions", conversion);
}
