//! The major collection in steps, and the verifier that watches it.

use crate::harness::{Harness, MB};
use oorandom::Rand32;
use std::time::Duration;
use tracejit_runtime::Value;
use tracejit_runtime::heap::Collection::{Major, Minor};
use tracejit_runtime::heap::{HeapExhausted, Options};
use tracejit_runtime::layout::Kind;

fn majors(m: &Harness) -> u64 {
    m.rt.heap.statistics().major_collections
}

/// Each step does the least that it may.
fn in_tiny_steps() -> Harness {
    Harness::with(Options { max_pause: Duration::from_nanos(1), ..Options::with_limit(512 * MB) })
}

/// Brings the next cycle about, without promoting anything.
fn begin_cycle(m: &mut Harness) {
    while !m.rt.heap.is_marking() {
        m.rt.heap.note_external(16 * MB);
        m.collect(Minor);
    }
}

/// Returns how many pauses it took.
fn end_marking(m: &mut Harness) -> usize {
    (1..).find(|_| (step(m), !m.rt.heap.is_marking()).1).unwrap()
}

fn step(m: &mut Harness) {
    m.call("make-bytevector", &[Value::fixnum(60_000)]);
    m.collect(Minor);
}

/// The first root is a black vector, and the last element of the second is a white list.
fn half_marked() -> (Harness, Value) {
    let mut m = in_tiny_steps();
    m.keep("(make-vector 3 0)");
    let white = m.read("(hidden)");
    let long = m.rt.heap.list_from(std::iter::repeat_n(Value::TRUE, 200_000).chain([white]), Value::NULL);
    m.rt.heap.set_field(m.roots[0], 2, long);
    m.collect(Major);
    begin_cycle(&mut m);
    step(&mut m);
    let last = m.call("list-tail", &[m.roots[0].field(2), Value::fixnum(200_000)]);
    let white = last.car();
    m.rt.heap.set_car(last, Value::FALSE);
    assert!(m.rt.heap.is_marking() && m.verify().is_ok());
    (m, white)
}

#[test]
fn every_mutator_keeps_what_it_moves_into_a_black_object() {
    for store in ["(vector-set! $0 0 $1)", "(vector-fill! $0 $1 0 1)", "(vector-copy! $0 0 (vector $1))"] {
        let (mut m, white) = half_marked();
        m.roots.push(white);
        m.check(store);
        m.roots.pop();
        assert_eq!(m.verify(), Ok(()), "{store}");
        end_marking(&mut m);
        assert_eq!(m.verify(), Ok(()), "{store}");
        m.check("(vector-ref $0 0) => (hidden)");
    }
}

#[allow(unsafe_code)]
fn store_without_barrier(vector: Value, value: Value) {
    // SAFETY: the vector has an element, and the test collects no more once the verifier has objected.
    unsafe { *vector.address().add(1) = value.bits() };
}

#[test]
fn a_barrier_that_is_left_out_is_caught() {
    let (mut m, white) = half_marked();
    store_without_barrier(m.roots[0], white);
    assert!(m.verify().is_err_and(|fault| fault.contains("a black object refers to a white one")));
    end_marking(&mut m);
    assert!(m.verify().is_err_and(|fault| fault.contains("a pointer leads to free memory")));

    let (mut m, _) = half_marked();
    let young = m.read("(young)");
    store_without_barrier(m.roots[0], young);
    assert!(m.verify().is_err_and(|fault| fault.contains("an old object refers to a young one")));
}

#[test]
fn no_object_is_marked_in_one_step() {
    let makers = ["(make-list 500000 0)", "(make-vector 1000000 '(shared))", "(make-vector 200000 '(shared))"];
    for (maker, bytes) in makers.into_iter().zip([8_000_000, 8_000_000, 1_600_000]) {
        let mut m = in_tiny_steps();
        m.keep(maker);
        m.collect(Major);
        let place = m.roots[0];
        begin_cycle(&mut m);
        assert!(end_marking(&mut m) > bytes / 200_000, "{maker}");
        assert_eq!(m.roots[0], place);
    }
}

/// Replaces items of `size` words at random, and returns how far apart the live ones lie in the end.
fn spread_after_churn(size: impl Fn(&mut Rand32) -> usize) -> usize {
    let mut m = Harness::with_heap(16 * MB);
    let mut rng = Rand32::new(2);
    let count = 4 * MB / 8 / ((0..100).map(|_| 1 + size(&mut rng)).sum::<usize>() / 100);
    let items = m.call("make-vector", &[Value::fixnum(count as i64), Value::FALSE]);
    m.roots.push(items);
    m.collect(Major);
    let place = m.roots[0];
    for _ in 0..30 * count {
        let item = m.rt.heap.values_with(Kind::Vector, size(&mut rng), |to| to.fill(Value::NULL));
        m.rt.heap.set_field(m.roots[0], rng.rand_range(0..count as u32) as usize, item);
        m.safepoint().unwrap();
    }
    assert!(m.roots[0] == place && majors(&m) > 8 && m.verify().is_ok());
    let old = m.roots[0].elements().iter().map(|item| item.bits()).filter(|&bits| !m.rt.heap.is_young(bits));
    (old.max().unwrap() - place.bits()) as usize
}

#[test]
fn holes_of_any_size_are_filled_again() {
    let sizes: [fn(&mut Rand32) -> usize; 4] =
        [|_| 2, |_| 100, |rng| rng.rand_range(0..12) as usize, |rng| 1 << rng.rand_range(0..12)];
    for size in sizes {
        let spread = spread_after_churn(size);
        assert!(spread < 18 * MB, "{spread}");
    }
}

/// Adds about a megabyte to the chain in the first root, by way of every kind of link.
fn grow(m: &mut Harness) -> Result<(), HeapExhausted> {
    let heap = &mut m.rt.heap;
    let older = m.roots[0];
    let list = heap.list_from(std::iter::repeat_n(older, 60_000), Value::NULL);
    let segment = heap.words_with(Kind::Segment, 2, |words| words.fill(list.bits()));
    let text = heap.string("text");
    let closure = heap.procedure_with(0x1000, 1, |captured| captured[0] = segment);
    m.roots[0] = heap.object(Kind::Vector, &[Value::NULL, text, closure, text]);
    m.safepoint()
}

#[test]
fn a_heap_is_found_exhausted_without_being_copied() {
    let mut m = Harness::with_heap(256 * MB);
    m.roots = vec![Value::NULL, m.read("(stays)")];
    m.collect(Major);
    let place = m.roots[1];
    let steps = (0..400).find(|_| grow(&mut m).is_err());
    assert!(steps.is_some_and(|steps| steps > 270), "{steps:?}");

    m.roots[0] = Value::NULL;
    (0..60).for_each(|_| grow(&mut m).unwrap());
    assert!(m.rt.heap.old_bytes() < 64 * MB && m.roots[1] == place);
}

#[test]
fn an_identity_follows_its_object_and_dies_with_it() {
    let mut m = in_tiny_steps();
    let hash = |m: &mut Harness, object| m.call("%eqv-hash", &[object]);
    m.roots = (0..20_000).map(|_| m.rt.heap.cons(Value::NULL, Value::NULL)).collect();
    let before: Vec<Value> = m.roots.clone().into_iter().map(|object| hash(&mut m, object)).collect();
    [Minor, Minor, Major].into_iter().for_each(|kind| m.collect(kind));
    let dead: Vec<Value> = m.roots.iter().copied().step_by(2).collect();
    m.roots.iter_mut().step_by(2).for_each(|root| *root = Value::FALSE);
    begin_cycle(&mut m);
    end_marking(&mut m);
    (0..20_000).step_by(2).for_each(|index| m.roots[index] = m.rt.heap.cons(Value::NULL, Value::NULL));
    [Minor, Minor].into_iter().for_each(|kind| m.collect(kind));
    assert!(
        m.roots.iter().filter(|root| dead.binary_search_by_key(&root.bits(), |it| it.bits()).is_ok()).count() > 9000
    );
    for (index, before) in before.into_iter().enumerate() {
        let object = m.roots[index];
        assert_eq!(hash(&mut m, object) == before, index % 2 == 1);
    }
}

/// Mutates a graph of vectors at random, beside a model in which node `n` holds `n`, its name and then its edges.
#[test]
fn a_random_graph_matches_its_model_under_stress() {
    for seed in 0..20 {
        let mut m = Harness::with(Options { stress: Some(seed), ..Options::with_limit(64 * MB) });
        let mut rng = Rand32::new(seed);
        let mut edges = vec![[0usize; 2]];
        let mut held = [0usize; 16];
        let first = m.keep("'#0=#(0 node-0 #0# #0#)");
        m.roots = vec![first; held.len()];
        for _ in 0..30_000 {
            let [a, b, side] = [16, 16, 2].map(|limit| rng.rand_range(0..limit) as usize);
            match rng.rand_range(0..3000) {
                0 => m.collect([Minor, Major][side]),
                1..900 => {
                    let fields = [Value::fixnum(edges.len() as i64), m.rt.symbol(&format!("node-{}", edges.len()))];
                    m.roots[a] = m.call("vector", &[&fields[..], &[m.roots[a], m.roots[b]]].concat());
                    edges.push([held[a], held[b]]);
                    held[a] = edges.len() - 1;
                }
                900..1800 => {
                    m.rt.heap.set_field(m.roots[a], 2 + side, m.roots[b]);
                    edges[held[a]][side] = held[b];
                }
                _ => (m.roots[a], held[a]) = (m.roots[b].field(2 + side), edges[held[b]][side]),
            }
            m.safepoint().unwrap();
            assert_eq!(m.roots[a].field(0), Value::fixnum(held[a] as i64));
            assert_eq!(m.written(m.roots[a].field(1)), format!("node-{}", held[a]));
        }
        assert!(majors(&m) > 0);
    }
}
