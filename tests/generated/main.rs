//! Random programs must give the same output, errors and exit status under every engine.
//!
//! Program number N depends on N and the grammar alone. `docs/random-programs.md` lists the settings.

mod generator;
mod grammar;
mod run;
#[path = "../runner/mod.rs"]
mod runner;
mod shrink;
mod tree;

use fastrand::Rng;
use generator::generate;
use grammar::Grammar;
use run::{Options, Outcome, Workspace, limits};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};
use tree::{Tree, source};

/// The values of `--engine` that are compared with the interpreter.
const ENGINES: &[&str] = &["trace", "jit"];
const QUICK_PROGRAMS: u64 = 200;
const SAMPLE: u64 = 60;
/// Long enough for an emulated processor on a busy machine.
const TIMEOUT_SECONDS: u64 = 60;
const SHRINKING_SECONDS: u64 = 90;

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{name} must be a number")))
}

fn time_limit() -> Duration {
    Duration::from_secs(setting("TRACEJIT_TIMEOUT", TIMEOUT_SECONDS))
}

struct Failure {
    seed: u64,
    program: Tree,
    options: Options,
    outcome: Outcome,
}

fn find_failure(grammar: &Grammar, workspace: &mut Workspace, seed: u64) -> Option<Failure> {
    let mut rng = Rng::with_seed(seed);
    let program = generate(grammar, &mut rng);
    workspace.write(&program);
    let is_stressed = setting("TRACEJIT_STRESS", 0) > 0;
    let reference = if is_stressed { Options::stressed_interpreter(&mut rng) } else { Options::interpreter() };
    let expected = workspace.run(&reference, time_limit());
    if !expected.is_orderly() {
        return Some(Failure { seed, program, options: reference, outcome: expected });
    }
    for engine in ENGINES {
        let options = Options::random(engine, &mut rng, is_stressed);
        let actual = workspace.run(&options, time_limit());
        if actual != expected {
            return Some(Failure { seed, program, options, outcome: actual });
        }
    }
    None
}

impl Failure {
    /// The outcomes under the interpreter and under the failing options, if the first is orderly and they differ.
    fn difference(&self, workspace: &mut Workspace, program: &Tree, timeout: Duration) -> Option<(Outcome, Outcome)> {
        workspace.write(program);
        let expected = Some(workspace.run(&Options::interpreter(), timeout)).filter(Outcome::is_orderly)?;
        let actual = workspace.run(&self.options, 10 * timeout);
        (actual != expected).then_some((expected, actual))
    }

    fn report(&self) -> String {
        let Failure { seed, program, options, .. } = self;
        let mut workspace = Workspace::new();
        workspace.write(program);
        let started = Instant::now();
        let reference = workspace.run(&Options::interpreter(), time_limit());
        // Many candidates never end, so they get little more time than the original took.
        let timeout = (10 * started.elapsed()).max(Duration::from_millis(200));
        // A candidate with an error of its own would lead away from the fault.
        let is_sound = |outcome: &Outcome| outcome.error().is_none() || outcome.error() == reference.error();
        // So would one that differs only because it prints what it knows of its memory.
        let is_alike = |outcome: &Outcome| outcome.has_met_limit() == self.outcome.has_met_limit();
        let fails = |candidate: &Tree| {
            let outcomes = self.difference(&mut workspace, candidate, timeout);
            outcomes.is_some_and(|(expected, actual)| is_sound(&expected) && is_alike(&actual))
        };
        let seconds = if reference.is_orderly() { setting("TRACEJIT_SHRINK", SHRINKING_SECONDS) } else { 0 };
        let small = shrink::shrink(program.clone(), Instant::now() + Duration::from_secs(seconds), fails);
        let outcomes = match self.difference(&mut workspace, &small, timeout) {
            Some((expected, actual)) => format!("expected {}\nfound {}", expected.describe(), actual.describe()),
            None => format!("No difference shows on a second run. The interpreter gave {}", reference.describe()),
        };
        let path = format!("{}/generated-{seed}.scm", env!("CARGO_TARGET_TMPDIR"));
        std::fs::write(&path, source(&small)).expect("the target folder is writable");
        format!(
            "program {seed} fails\n\n{}\n{outcomes}\nRun it with: tracejit run {} {} {path}\n\
             Generate it with: TRACEJIT_SEED={seed} TRACEJIT_PROGRAMS=1 cargo test --test generated engines",
            source(&small),
            options.0,
            limits(&small)
        )
    }
}

#[test]
fn engines_agree() {
    let grammar = Grammar::load();
    let (first, count) = (setting("TRACEJIT_SEED", 0), setting("TRACEJIT_PROGRAMS", QUICK_PROGRAMS));
    let wanted_failures = setting("TRACEJIT_FAILURES", 1) as usize;
    let taken = AtomicU64::new(0);
    let failures = Mutex::new(Vec::new());
    let found = || failures.lock().expect("no thread panics while it has the failures");
    let work = || {
        let mut workspace = Workspace::new();
        let indexes = std::iter::repeat_with(|| taken.fetch_add(1, Ordering::Relaxed));
        for index in indexes.take_while(|&index| index < count && found().len() < wanted_failures) {
            if let Some(failure) = find_failure(&grammar, &mut workspace, first.wrapping_add(index)) {
                eprintln!("program {} fails with {}: {}", failure.seed, failure.options.0, failure.outcome.summary());
                found().push(failure);
            } else if (index + 1) % 5000 == 0 {
                eprintln!("{} of {count} programs", index + 1);
            }
        }
    };
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| {
        for _ in 0..setting("TRACEJIT_JOBS", cores as u64).max(1) {
            scope.spawn(work);
        }
    });
    if let Some(failure) = found().iter().min_by_key(|failure| failure.seed) {
        panic!("{}", failure.report());
    }
}

/// A program that died by accident, or a patch that was refused by accident, would agree under every engine and test
/// nothing.
#[test]
fn programs_fail_only_where_they_mean_to() {
    let grammar = Grammar::load();
    let mut workspace = Workspace::new();
    let first = setting("TRACEJIT_SEED", 0);
    let mut failures = 0;
    let mut accepted = 0;
    let mut refused = 0;
    for seed in (0..SAMPLE).map(|index| first.wrapping_add(index)) {
        let program = generate(&grammar, &mut Rng::with_seed(seed));
        workspace.write(&program);
        let outcome = workspace.run(&Options::interpreter(), time_limit());
        let arrived = outcome.is_orderly() && outcome.stdout.lines().any(|line| line == "finale");
        assert!(arrived, "program {seed}\n{}\n{}", source(&program), outcome.describe());
        failures += u64::from(outcome.error().is_some());
        accepted += outcome.stdout.lines().filter(|&line| line == "accepted").count();
        refused += outcome.stdout.lines().filter(|line| line.starts_with("(refused ")).count();
    }
    assert!((1..accepted).contains(&refused), "{accepted} patches are accepted and {refused} refused");
    assert!((1..SAMPLE / 2).contains(&failures), "{failures} of {SAMPLE} programs end in an uncaught error");
}
