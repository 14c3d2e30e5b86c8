use crate::harness::{Harness, MB};
use tracejit_runtime::Value;
use tracejit_runtime::heap::Collection::{Major, Minor};
use tracejit_runtime::heap::HeapExhausted;
use tracejit_runtime::layout::Kind;

/// Collects in every order of the two kinds, overwriting the emptied nursery so that a stale pointer shows.
fn churn(m: &mut Harness) {
    for kind in [Minor, Minor, Major, Major, Minor] {
        m.collect(kind);
        assert_eq!(m.verify(), Ok(()));
        m.run("(make-list 10000 'garbage)");
    }
}

#[test]
fn roots_of_every_kind_survive() {
    let mut m = Harness::new();
    m.keep("(%make-record-type 'point '(x y))");
    m.keep(r#"(list 1.5 "λ odd" #u8(1 2 3) (expt 7 40) 2/3 1.0+2.0i #() "" (values 1 "2") (%record $0 "x" '(y)))"#);
    let before = m.run("$1");
    churn(&mut m);
    assert_eq!(m.run("$1"), before);
    assert!(!m.rt.heap.is_young(m.roots[1].bits()));
}

#[test]
fn raw_words_that_look_like_pointers_are_left_alone() {
    let mut m = Harness::new();
    let pair = m.read("(a b)");
    let flonum = m.rt.heap.flonum(f64::from_bits(pair.bits()));
    let segment = m.rt.heap.words_with(Kind::Segment, 2, |words| words.fill(pair.bits()));
    let procedure = m.rt.heap.procedure_with(0x1000, 1, |captured| captured[0] = pair);
    m.roots = vec![flonum, segment, procedure];
    churn(&mut m);
    assert_eq!([m.roots[0].word(1), m.roots[1].word(1), m.roots[2].word(1)], [pair.bits(), pair.bits(), 0x1000]);
    assert_eq!(m.roots[1].field(1), m.roots[2].captured(0));
    assert_eq!(m.written(m.roots[1].field(1)), "(a b)");
}

#[test]
fn sharing_and_cycles_survive() {
    let mut m = Harness::new();
    m.keep("'#0=(a #1=#(#0# #1#) #2=(s) #2# . #0#)");
    churn(&mut m);
    m.check("$0 => #0=(a #1=#(#0# #1#) (s) (s) . #0#)\n(eq? (caddr $0) (cadddr $0)) => #t");
}

#[test]
fn every_mutator_remembers_young_values_in_old_objects() {
    let mut m = Harness::new();
    m.keep("(%make-record-type 'cell '(x))");
    m.keep("(list (cons 0 0) (make-vector 5 0) (%record $0 0) 0)");
    m.collect(Major);
    m.check(
        "(set-car! (car $1) (list 1))
         (set-cdr! (car $1) (list 2))
         (vector-set! (cadr $1) 0 (list 3))
         (vector-fill! (cadr $1) (list 4) 1 3)
         (vector-copy! (cadr $1) 3 (vector (list 5) (list 6)))
         (%record-set! (caddr $1) (list 7) $0 0 'set-x!)
         (set-car! (list-tail $1 3) (list 8))",
    );
    churn(&mut m);
    m.check("$1 => (((1) 2) #((3) (4) (4) (5) (6)) #<cell x: (7)> (8))");
}

#[test]
fn a_mutated_literal_keeps_its_new_contents_alive() {
    let mut m = Harness::new();
    let datum = m.read("(a #(b) \"c\")");
    let literal = m.rt.heap.copy_to_literals(datum);
    m.roots.push(literal);
    m.check("(vector-set! (cadr $0) 0 (list 'fresh))");
    m.roots.clear();
    churn(&mut m);
    assert_eq!(m.written(literal), "(a #((fresh)) \"c\")");
}

#[test]
fn large_objects_stay_in_place_and_die() {
    let mut m = Harness::new();
    let large = m.keep("(make-vector 1000000 (list 'young))");
    churn(&mut m);
    m.check("(vector-set! $0 7 (make-vector 1000000 (list 'inner)))");
    churn(&mut m);
    assert_eq!(m.roots[0], large);
    m.check("(vector-ref $0 999999) => (young)\n(vector-ref (vector-ref $0 7) 5) => (inner)");
    m.roots.clear();
    m.collect(Major);
    assert!(m.rt.heap.old_bytes() < 1000);
}

#[test]
fn filling_a_large_vector_does_not_remember_each_slot() {
    let mut m = Harness::new();
    m.keep("(make-vector 1000000 0)");
    m.collect(Minor);
    m.check("(vector-fill! $0 (list 'young))");
    assert!(m.rt.heap.top - m.rt.heap.nursery_start() < MB);
    churn(&mut m);
    m.check("(vector-ref $0 999999) => (young)");
}

#[test]
fn data_a_million_deep_is_collected_compared_and_written() {
    let mut m = Harness::new();
    m.roots = [1, 1, 2].map(|n| m.nest(1_000_000, Value::fixnum(n))).into();
    churn(&mut m);
    m.check("(equal? $0 $1) => #t\n(equal? $0 $2) => #f\n(= (%equal-hash $0) (%equal-hash $1)) => #t");
    assert!(m.run("$0") == format!("{}1{}", "#((".repeat(500_000), "))".repeat(500_000)));
}

#[test]
fn garbage_never_exhausts_a_small_heap() {
    let mut m = Harness::with_heap(16 * MB);
    m.keep("0");
    for round in 0..400 {
        m.roots[0] = m.call("make-list", &[Value::fixnum(50_000)]);
        m.call("make-bytevector", &[Value::fixnum(round % 3 * MB as i64)]);
        assert_eq!(m.safepoint(), Ok(()));
    }
    m.check("(length $0) => 50000");
}

#[test]
fn exhaustion_is_reported_and_the_heap_recovers() {
    let mut m = Harness::with_heap(16 * MB);
    m.keep("'()");
    let pairs = (1..2 * MB).find(|_| {
        m.roots[0] = m.rt.heap.cons(Value::TRUE, m.roots[0]);
        m.safepoint() == Err(HeapExhausted)
    });
    // The buffers of the standard ports count too.
    assert!(pairs.is_some_and(|pairs| pairs > MB - MB / 64), "{pairs:?}");
    assert_eq!(m.run("(length $0)"), pairs.unwrap().to_string());
    m.roots.clear();
    m.keep("(make-list 500000 0)");
    assert_eq!(m.safepoint(), Ok(()));
    m.check("(length $0) => 500000");
}

#[test]
fn a_survivor_is_promoted_by_its_second_collection() {
    let mut m = Harness::new();
    m.keep("(vector 0)");
    m.collect(Major);
    m.keep("(list 'brief)");
    m.check("(vector-set! $0 0 (list 'lasting))");
    let old = m.rt.heap.old_bytes();
    m.collect(Minor);
    assert!(m.rt.heap.is_young(m.roots[0].field(0).bits()) && m.rt.heap.old_bytes() == old);
    m.roots.pop();
    m.collect(Minor);
    assert!(!m.rt.heap.is_young(m.roots[0].field(0).bits()) && m.rt.heap.old_bytes() == old + 16);
    m.check("$0 => #((lasting))");
}

#[test]
fn unused_symbols_are_reclaimed() {
    let mut m = Harness::with_heap(24 * MB);
    m.keep("(vector (string->symbol \"kept\"))");
    let highest = (0..400_000).map(|n| {
        m.safepoint().unwrap();
        let name = m.rt.heap.string(&format!("symbol-{n}"));
        m.call("string->symbol", &[name]).as_symbol()
    });
    assert!(highest.max().flatten().is_some_and(|id| id < 200_000));
    m.check("$0 => #(kept)\n(eq? 'kept (vector-ref $0 0)) => #t");
}

#[test]
fn a_large_vector_of_numbers_keeps_its_few_pointers() {
    let mut m = Harness::new();
    m.keep("(make-vector 1000000 0)");
    let places = [0, 1023, 1024, 500_000, 999_999];
    places.iter().for_each(|place| m.check(&format!("(vector-set! $0 {place} (list {place}))")));
    churn(&mut m);
    m.collect(Major);
    churn(&mut m);
    places.iter().for_each(|place| m.check(&format!("(vector-ref $0 {place}) => ({place})")));
}
