//! The example's accumulator machine gets label, guard and merge traces, and they run as native code.

use crate::interpreter::{Outcome, run};
use crate::program::assemble;
use crate::witness::{self, Record};
use std::rc::Rc;
use tracejit_tracer::{GateKind, Options};

const COLLATZ: &str = include_str!("../../examples/accumulator/collatz.acc");
const BRANCHES: u64 = 10;

fn collatz_steps(limit: u64) -> u64 {
    let next = |&n: &u64| (n != 1).then(|| if n % 2 == 0 { n / 2 } else { 3 * n + 1 });
    (1..=limit).map(|first| std::iter::successors(Some(first), next).count() as u64 - 1).sum()
}

/// Counts the low bits that are set in the numbers up to the input, with one branch for each bit.
fn bit_counter(mark: &str) -> String {
    let branch = |bit| format!("load a, and {}, jz b{bit}, load b, add 1, store b, {mark} b{bit}\n", 1 << bit);
    let branches: String = (0..BRANCHES).map(branch).collect();
    format!("store a, loop top, load a, jz done\n{branches}load a, sub 1, store a, jump top, mark done, load b")
}

fn run_natively(text: &str, input: u64, options: Options) -> (Outcome, Record) {
    let record = Rc::default();
    let backend = witness::backend(&record, tracejit_jit::Options::default());
    let outcome = run(&assemble(text).expect("it assembles"), input, Options { history: true, ..options }, backend);
    (outcome, record.take())
}

fn assert_all_kinds_compiled(outcome: &Outcome, record: &Record) {
    assert!(record.blocks.iter().any(|block| block.len() > 1), "no block was assembled");
    let gates: Vec<_> = record.regions.iter().flat_map(|region| &region.traces).map(|(gate, _)| *gate).collect();
    for kind in [GateKind::Label, GateKind::Guard, GateKind::Merge] {
        let is_compiled = outcome.history.traces.iter().any(|trace| trace.kind == kind && gates.contains(&trace.gate));
        assert!(is_compiled, "no {} trace was compiled", kind.name());
    }
    assert!(record.entries > 0 && outcome.statistics.code_bytes > 0);
}

#[test]
fn nested_loops_with_a_branch_stay_in_native_code() {
    let (outcome, record) = run_natively(COLLATZ, 20_000, Options::default());
    assert_eq!(outcome.accumulator, collatz_steps(20_000));
    assert_all_kinds_compiled(&outcome, &record);
    assert!(outcome.statistics.exits_to_interpreter < 200, "{:?}", outcome.statistics);
    assert!(record.regions.iter().any(|region| region.traces.len() > 2), "no traces were fused");
}

#[test]
fn joins_keep_the_number_of_traces_linear() {
    let input = 1 << 16;
    let (merged, record) = run_natively(&bit_counter("join"), input, Options { hot: 10, ..Options::default() });
    let unmerged = run(&assemble(&bit_counter("mark")).expect("it assembles"), input, Options::default(), None);
    assert_eq!([merged.accumulator, unmerged.accumulator], [BRANCHES * input / 2; 2]);
    assert_all_kinds_compiled(&merged, &record);
    assert!(merged.statistics.traces() <= 5 * BRANCHES, "{:?}", merged.statistics);
    assert!(unmerged.statistics.traces() >= 1 << BRANCHES, "{:?}", unmerged.statistics);
}

#[test]
fn every_schedule_gives_the_same_answer() {
    let schedules = [
        Options { hot: 1, hot_exit: 1, ..Options::default() },
        Options { guard_traces: false, ..Options::default() },
        Options { regions: false, ..Options::default() },
        Options { max_traces: Some(0), ..Options::default() },
        Options { max_traces: Some(3), ..Options::default() },
    ];
    let stressed = (0..10).map(|seed| Options { stress: Some(seed), ..Options::default() });
    for options in schedules.into_iter().chain(stressed) {
        assert_eq!(run_natively(COLLATZ, 500, options.clone()).0.accumulator, collatz_steps(500), "{options:?}");
    }
}

/// How soon the compile thread delivers is up to the scheduler, so the input grows until it has.
#[test]
fn code_from_the_compile_thread_runs() {
    let program = assemble(COLLATZ).expect("it assembles");
    let has_run = (10..22).map(|power| 1 << power).any(|input| {
        let record = Rc::default();
        let backend = witness::backend(&record, tracejit_jit::Options { background: true, ..Default::default() });
        let outcome = run(&program, input, Options::default(), backend);
        assert_eq!(outcome.accumulator, collatz_steps(input));
        record.take().entries > 0 && outcome.statistics.regions > 0
    });
    assert!(has_run);
}
