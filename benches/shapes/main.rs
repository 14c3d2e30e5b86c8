//! Hunts for cliffs: runs each shape of program at several sizes, and flags where traces or native code grow faster
//! than the program, or the JIT loses to the interpreter.
//!
//! `cargo bench --bench shapes -- [NAME...]` runs some shapes, or all. `TRACEJIT_BINARY` names another build.
//! With `--short`, large programs run no longer than small ones, and so end while they are being recorded.

mod programs;

use programs::{SHAPES, Shape};
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::Instant;

const SIZES: [usize; 4] = [8, 32, 128, 512];
/// Each program is given enough rounds to take the interpreter this long, or else this long for each unit of its size.
/// Recording a unit takes about a quarter of that.
const SECONDS: f64 = 0.1;
const SECONDS_PER_UNIT: f64 = 0.001;
const RUNS: usize = 5;
/// What a count may grow by, beyond the factor by which the program has.
const MAX_EXCESS: f64 = 1.5;
/// A program below these counts inlines freely, whatever its size.
const FEW: [f64; 2] = [300.0, 150_000.0];
const MAX_SLOWDOWN: f64 = 1.2;

struct Bench {
    binary: PathBuf,
    is_short: bool,
    folder: tempfile::TempDir,
}

impl Bench {
    /// The time of a run, and its output.
    fn run(&self, is_pinned: bool, options: &[&str]) -> (f64, Vec<u8>) {
        let mut command = Command::new(if is_pinned { Path::new("taskset") } else { &self.binary });
        if is_pinned {
            command.args(["-c", "0"]).arg(&self.binary);
        }
        let started = Instant::now();
        let output =
            command.arg("run").args(options).arg("a.scm").current_dir(&self.folder).output().expect("it starts");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        (started.elapsed().as_secs_f64(), output.stdout)
    }

    /// Writes the program with enough rounds, and returns its output.
    fn calibrate(&self, shape: &Shape, size: usize) -> Vec<u8> {
        let wanted = if self.is_short { SECONDS } else { SECONDS.max(SECONDS_PER_UNIT * size as f64) };
        let mut rounds = 64;
        loop {
            std::fs::write(self.folder.path().join("a.scm"), shape.program(size, rounds)).expect("it is writable");
            let runs = [(); 2].map(|()| self.run(false, &["--no-jit"]));
            let seconds = runs[0].0.min(runs[1].0);
            if seconds >= wanted {
                return runs[0].1.clone();
            }
            rounds = (rounds as f64 * (1.1 * wanted / seconds).clamp(1.1, 8.0)) as u64;
        }
    }

    /// The traces and the bytes of native code.
    fn counts(&self, expected: &[u8]) -> [f64; 2] {
        assert_eq!(self.run(false, &["--stats-json=stats.json"]).1, expected, "the engines disagree");
        let text = std::fs::read_to_string(self.folder.path().join("stats.json")).expect("it was written");
        let statistics: Value = serde_json::from_str(&text).expect("it is JSON");
        let count = |name: &str| statistics.pointer(name).and_then(Value::as_f64).expect("it has this count");
        [count("/traces/label") + count("/traces/guard") + count("/traces/merge"), count("/code_bytes")]
    }

    /// The best times of the interpreter, the JIT, and the JIT on one core, which take turns.
    fn times(&self) -> [f64; 3] {
        let round = || [self.run(false, &["--no-jit"]).0, self.run(false, &[]).0, self.run(true, &[]).0];
        (0..RUNS).map(|_| round()).fold([f64::MAX; 3], |best, times| [0, 1, 2].map(|at| best[at].min(times[at])))
    }

    /// Prints a row for each size. Returns how many are flagged.
    fn measure(&self, shape: &Shape) -> usize {
        let mut smaller: Option<(usize, [f64; 2])> = None;
        let flagged = SIZES.into_iter().filter(|&size| {
            let counts = self.counts(&self.calibrate(shape, size));
            let [interpreted, compiled, pinned] = self.times();
            let grows = |at: usize| {
                let limit =
                    |(before, few): (usize, [f64; 2])| few[at].max(FEW[at]) * (size / before) as f64 * MAX_EXCESS;
                smaller.is_some_and(|smaller| counts[at] > limit(smaller))
            };
            let flags = [
                (grows(0), " traces"),
                (grows(1), " code"),
                (compiled.max(pinned) > MAX_SLOWDOWN * interpreted, " time"),
            ];
            let flags: String = flags.into_iter().filter_map(|(is_set, flag)| is_set.then_some(flag)).collect();
            println!(
                "{:18}{size:5}{:8}{:9.0}{:9.0}{:8.2}{:10.2} {flags}",
                shape.name,
                counts[0],
                counts[1] / 1024.0,
                1e3 * interpreted,
                compiled / interpreted,
                pinned / interpreted
            );
            smaller = Some((size, counts));
            !flags.is_empty()
        });
        flagged.count()
    }
}

fn main() -> ExitCode {
    let names: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let binary = std::env::var_os("TRACEJIT_BINARY").map_or(env!("CARGO_BIN_EXE_tracejit").into(), PathBuf::from);
    let bench = Bench {
        binary,
        is_short: std::env::args().any(|word| word == "--short"),
        folder: tempfile::tempdir().expect("there is a place for temporary files"),
    };
    println!("shape              size  traces  code/KB interp/ms    jit  one core  flags");
    let chosen = SHAPES.iter().filter(|shape| names.is_empty() || names.iter().any(|name| name == shape.name));
    let flagged: usize = chosen.map(|shape| bench.measure(shape)).sum();
    println!("{flagged} flagged");
    if flagged == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
