//! Random traces give the same outcome unoptimised on the evaluator, optimised on it, and as native code of each tier.
//!
//! `TRACEJIT_SEEDS=1000..5000` tries other seeds than the usual ones.

use crate::memory::Memory;
use crate::random_traces::{BLOCKS, DONE, Program};
use crate::witness::{self, Record};
use std::collections::BTreeSet;
use std::ops::Range;
use std::rc::Rc;
use tracejit_tracer::ir::{Binary, End, GateId, Inst, Trace, Unary};
use tracejit_tracer::{Backend, Options, Passes, Tracer};

/// Enough blocks for jumps between regions to be sampled, and for regions to be fused again.
const FUEL: u64 = 10_000;
const USUAL_SEEDS: Range<u64> = 0..60;

#[derive(Debug, PartialEq)]
struct Outcome {
    observed: Vec<u64>,
    allocated_bytes: u64,
}

fn run(seed: u64, options: Options, backend: Option<Box<dyn Backend>>) -> Outcome {
    let memory = Memory::new();
    let mut program = Program::new(seed, FUEL, &memory);
    let mut tracer = Tracer::new(options, memory.access(), backend);
    let entries: Vec<GateId> = (0..BLOCKS).filter_map(|at| tracer.entry(at, program.registers.len())).collect();
    program.cells = entries.iter().map(|&entry| tracer.cell(entry)).collect();
    while program.point != DONE {
        let entry = entries[program.point];
        tracer.arguments(entry).1.copy_from_slice(&program.registers);
        tracer.run(&mut program, entry);
    }
    memory.check_barrier();
    let Program { registers, words, boxes, pairs, .. } = program;
    let observed = [&registers[words], &memory.observe(&registers[boxes], &registers[pairs])].concat();
    Outcome { observed, allocated_bytes: memory.allocated_bytes() }
}

fn check(seed: u64) -> Record {
    let reference = run(seed, Options { passes: Passes::all(false), guard_traces: false, ..Options::default() }, None);
    let options = Options {
        hot: [1, 1, 4][seed as usize % 3],
        hot_exit: 3,
        passes: Passes::all(seed % 5 != 1),
        regions: seed % 7 != 2,
        ..Options::default()
    };
    let evaluated = run(seed, options.clone(), None);
    assert_eq!(evaluated.observed, reference.observed, "seed {seed}: the optimised traces differ");
    let record = Rc::default();
    let max_code = [options.max_code, 20 << 10][usize::from(seed % 4 == 3)];
    for (baseline, cranelift) in [(true, false), (false, true), (true, true)] {
        let options = Options { baseline, cranelift, max_code, ..options.clone() };
        let native = run(seed, options, witness::backend(&record, tracejit_jit::Options::default()));
        assert_eq!(native, evaluated, "seed {seed}: native code differs, baseline {baseline}, Cranelift {cranelift}");
        assert!(std::mem::take(&mut record.borrow_mut().entries) > 0, "seed {seed}: no native code ran");
    }
    record.take()
}

/// The names of what is in one piece of code.
fn features(traces: &[&Trace]) -> Vec<&'static str> {
    let insts = traces.iter().flat_map(|trace| &trace.insts).filter_map(|inst| match inst {
        Inst::Unary(op, _) => Some(op.name()),
        Inst::Binary(op, ..) => Some(op.name()),
        Inst::Store { barrier: true, .. } => Some("barrier"),
        Inst::Loop => Some("loop"),
        _ => None,
    });
    let ends = traces.iter().filter(|trace| matches!(trace.end, End::Indirect { .. })).map(|_| "indirect");
    insts.chain(ends).chain((traces.len() > 2).then_some("group")).collect()
}

fn seeds() -> Range<u64> {
    let Ok(text) = std::env::var("TRACEJIT_SEEDS") else { return USUAL_SEEDS };
    let bounds = text.split_once("..").and_then(|(start, end)| Some(start.parse().ok()?..end.parse().ok()?));
    bounds.expect("TRACEJIT_SEEDS is START..END")
}

#[test]
fn native_code_agrees_with_the_evaluator() {
    let operations = Unary::ALL.iter().map(|op| op.name()).chain(Binary::ALL.iter().map(|op| op.name()));
    let all: BTreeSet<_> = operations.chain(["barrier", "loop", "indirect", "group"]).collect();
    let mut missing = [all.clone(), all];
    for seed in seeds() {
        let Record { blocks, regions, .. } = check(seed);
        let blocks = blocks.iter().map(|block| (0, features(&Vec::from_iter(block))));
        let regions =
            regions.iter().map(|it| (1, features(&Vec::from_iter(it.traces.iter().map(|(_, trace)| &**trace)))));
        blocks.chain(regions).for_each(|(tier, features)| missing[tier].retain(|it| !features.contains(it)));
    }
    assert!(missing.iter().all(BTreeSet::is_empty) || seeds() != USUAL_SEEDS, "never compiled: {missing:?}");
}
