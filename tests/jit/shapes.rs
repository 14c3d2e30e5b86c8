//! The bounds on counts for the programs of `benches/shapes`, which grow in one dimension at a time.

#[path = "../../benches/shapes/programs.rs"]
mod programs;

use crate::folder::Folder;
use programs::{SHAPES, Shape};

const SIZES: [usize; 2] = [24, 96];
/// For each unit of size. A unit is a procedure or a few branches.
const MAX_TRACES: u64 = 60;
const MAX_CODE_BYTES: u64 = 24 << 10;

/// A program with no more inlines freely, whatever its size.
const FEW_TRACES: u64 = 300;

/// The traces and the bytes of native code, once every path is hot.
fn counts(shape: &Shape, size: usize, options: &[&str]) -> [u64; 2] {
    let rounds = if shape.name.contains("callees") || shape.name == "faults" { 2000 * size } else { 40 * size + 4000 };
    let folder = Folder::with(&[("a.scm", &shape.program(size, rounds as u64))]);
    let expected = folder.run(&["run", "--no-jit", "a.scm"]);
    let ended =
        folder.run(&[&["run", "--disable=background", "--stats-json=stats.json"], options, &["a.scm"]].concat());
    assert_eq!((ended.status, ended.stdout), (Some(0), expected.stdout), "{}: {}", shape.name, ended.stderr);
    let statistics = folder.json("stats.json");
    let count = |name: &str| statistics.pointer(name).and_then(|count| count.as_u64()).unwrap();
    [count("/traces/label") + count("/traces/guard") + count("/traces/merge"), count("/code_bytes")]
}

#[test]
fn traces_and_code_grow_linearly_with_every_shape() {
    for shape in SHAPES {
        let [small, large] = SIZES.map(|size| counts(shape, size, &[]));
        for (size, [traces, bytes]) in [(SIZES[0] as u64, small), (SIZES[1] as u64, large)] {
            assert!((1..=MAX_TRACES * size).contains(&traces), "{} of size {size} has {traces} traces", shape.name);
            assert!(bytes <= MAX_CODE_BYTES * size, "{} of size {size} has {bytes} bytes of code", shape.name);
        }
        assert!(large[0] <= 6 * small[0].max(FEW_TRACES), "{} goes from {small:?} to {large:?}", shape.name);
    }
}

#[test]
fn the_generic_form_takes_a_few_traces_for_each_branch() {
    for shape in SHAPES {
        let [traces, _] = counts(shape, SIZES[0], &["--disable=speculation"]);
        assert!((1..=100 + 16 * SIZES[0] as u64).contains(&traces), "{} has {traces} traces", shape.name);
    }
}

#[test]
fn a_long_procedure_without_branches_is_recorded_a_few_times_at_most() {
    let shape = SHAPES.iter().find(|shape| shape.name == "callers").unwrap();
    let [_, bytes] = counts(shape, 400, &[]);
    assert!(bytes <= 400 << 10, "there are {bytes} bytes of code");
}
