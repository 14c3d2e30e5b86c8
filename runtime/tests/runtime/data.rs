use crate::harness::{Harness, check};
use tracejit_runtime::printer::{Style, render};
use tracejit_runtime::{Value, list, primitives};

#[test]
fn lists() {
    check(
        "(append '(1) '() '(2 3) 4) => (1 2 3 . 4)
         (append) => ()
         (append '(1 . 2) '(3)) => error! append: expected a proper list (1 . 2)
         (reverse '(1 (2) 3)) => (3 (2) 1)
         (list-copy '(1 2 . 3)) => (1 2 . 3)
         (list-tail '(1 2) 2) => ()
         (list-ref '(1 2) 2) => error! list-ref: index out of range for the list 2 (1 2)
         (cadadr '(1 (2 3))) => 3
         (caddr '(1 2)) => error! caddr: expected pairs nested deeply enough (1 2)
         (memv 1/2 '(0.5 1/2 1)) => (1/2 1)
         (%member \"b\" '(\"a\" \"b\")) => (\"b\")
         (%assoc '(k) '((a . 1) ((k) . 2))) => ((k) . 2)
         (assq 'b '((a . 1) 5)) => error! assq: expected a pair in the association list 5
         (memq 'z (append (make-list 1000 'a) '(z))) => (z)",
    );
}

#[test]
fn circular_lists_never_hang() {
    let mut m = Harness::new();
    m.keep("'((a) . #0=((b) (c) . #0#))");
    for call in ["length", "reverse", "list-copy", "list->vector", "list->string", "memq 1", "%assoc \"k\""] {
        assert!(m.run(&format!("({call} $0)")).contains("expected a list that is not circular"), "{call}");
    }
    m.check(
        "(list? $0) => #f
         (append $0 '()) => error! append: expected a list that is not circular ((a) . #0=((b) (c) . #0#))
         (list-ref $0 1000000000000000) => (c)
         (list-ref $0 1000000000000001) => (b)",
    );
}

#[test]
fn a_search_follows_a_list_wherever_its_pairs_are() {
    // Where each pair is among those of the heap: in a row, backwards, at a distance, in runs, and scattered.
    let layouts: [fn(usize) -> usize; 5] = [|i| i, |i| 300 - i, |i| 3 * i, |i| i + i / 23, |i| i * i % 293];
    let mut m = Harness::new();
    for (layout, length) in layouts.into_iter().flat_map(|layout| (1..80).map(move |length| (layout, length))) {
        let all: Vec<Value> = (0..=300).map(|_| m.rt.heap.cons(Value::FALSE, Value::NULL)).collect();
        let pairs: Vec<Value> = (0..length).map(|i| all[layout(i)]).collect();
        pairs.windows(2).for_each(|two| m.rt.heap.set_cdr(two[0], two[1]));
        assert_eq!(list::length(pairs[0]).ok(), Some(length));
        for &end in pairs.iter().chain(&[Value::NULL, Value::TRUE]) {
            m.rt.heap.set_cdr(pairs[length - 1], end);
            for &wanted in &pairs {
                assert!(list::find(pairs[0], |pair| pair == wanted) == Ok(wanted));
            }
            let found = list::find(pairs[0], |_| false);
            assert!(found.is_err_and(|rest| if end.is_pair() { rest.is_pair() } else { rest == end }));
        }
    }
}

#[test]
fn vectors_and_bytevectors() {
    let mut m = Harness::new();
    m.keep("(vector 1 2 3 4 5)");
    m.check(
        "(vector-copy! $0 1 $0 0 3)
         $0 => #(1 1 2 3 5)
         (vector-copy! $0 4 $0 3) => error! vector-copy!: 2 items do not fit in length 5 from index 4
         (vector-ref $0 -1) => error! vector-ref: index out of range for length 5 -1
         (vector->list $0 3 2) => error! vector->list: start is after end 3 2
         (vector-append #(a) #() #(b)) => #(a b)
         (bytevector 1 256) => error! bytevector: expected a byte, from 0 to 255 256
         (bytevector-append #u8(1) #u8(2 3)) => #u8(1 2 3)
         (string->utf8 \"aλb\" 1) => #u8(206 187 98)
         (utf8->string #u8(206 187 255 98)) => \"λ\u{fffd}b\"
         (%values->list (values 1 2)) => (1 2)
         (%values->list (values '(1))) => ((1))",
    );
}

#[test]
fn unicode() {
    check(
        r#"(string-downcase "ΟΔΟΣ ΣΑΣ") => "οδος σας"
           (string-foldcase "Straße ΟΔΟΣ") => "strasse οδοσ"
           (string-upcase "ﬁß") => "FISS"
           (string-ci=? "STRASSE" "straße" "Strasse") => #t
           (= (%string-ci-hash "STRASSE") (%string-ci-hash "straße")) => #t
           (list (char-upcase #\ß) (char-upcase #\ᾳ)) => (#\ß #\ᾼ)
           (list (char-foldcase #\ς) (char-foldcase #\ẞ)) => (#\σ #\ß)
           (list (digit-value #\x669) (digit-value #\x1D7D9) (digit-value #\²) (digit-value #\a)) => (9 1 #f #f)
           (integer->char #xD800) => error! integer->char: expected a Unicode scalar value 55296
           (string<? "b" "a" 1) => error! string<?: expected a string 1"#,
    );
}

#[test]
fn equivalence() {
    check(
        "(list (eqv? 0.0 -0.0) (eqv? 2 2.0) (eqv? (expt 3 99) (expt 3 99)) (eqv? \"\" 'a)) => (#f #f #t #f)
         (equal? '#(1 (2 #u8(3)) \"4\" 5.0) '#(1 (2 #u8(3)) \"4\" 5.0)) => #t
         (equal? '#((1) (2) 3) '#((1) (2) 4)) => #f
         (equal? '#(1) '#(1 2)) => #f
         (equal? '#0=(1 2 . #0#) '#1=(1 2 1 2 . #1#)) => #t
         (equal? '#0=(1 2 . #0#) '#1=(1 2 1 . #1#)) => #f
         (equal? '#0=#(#0# #0# 1) '#1=#(#1# #1# 2)) => #f
         (= (%equal-hash '#0=(1 . #0#)) (%equal-hash '#1=(1 1 . #1#))) => #t
         (= (%eqv-hash (expt 3 99)) (%eqv-hash (expt 3 99))) => #t",
    );
}

#[test]
fn shared_structure_is_not_unfolded() {
    let mut m = Harness::new();
    m.roots = [(); 2].map(|()| (0..200).fold(Value::NULL, |half, _| m.rt.heap.cons(half, half))).into();
    m.check("(equal? $0 $1) => #t");
    assert_eq!(render(&m.rt, m.roots[0], Style::Write, 5), "(((((...");
}

#[test]
fn a_cycle_is_found_however_far_in_and_long_it_is() {
    let mut m = Harness::new();
    for (lead, length) in [(0, 1), (1, 1), (3, 70_000), (70_000, 3)] {
        let last = m.rt.heap.cons(Value::NULL, Value::NULL);
        let cycle = m.nest(length - 1, last);
        let whole = m.nest(lead, cycle);
        assert!(!m.written(whole).contains('='));
        m.rt.heap.set_cdr(last, cycle);
        assert_eq!(m.written(whole).matches("#0").count(), 2);
    }
}

#[test]
fn a_tail_that_is_shared_is_no_cycle_however_long_the_list() {
    let mut m = Harness::new();
    let tail = (0..70_000).fold(Value::NULL, |rest, n| m.rt.heap.cons(Value::fixnum(n), rest));
    let longer = m.rt.heap.cons(Value::TRUE, tail);
    let both = m.rt.heap.list(&[longer, tail]);
    assert!(!m.written(both).contains('='));
    assert!(render(&m.rt, both, Style::Shared, usize::MAX).ends_with(" 1 0)) #0#)"));
}

#[test]
fn printing() {
    let mut m = Harness::new();
    m.keep("(open-output-string)");
    m.keep("'(#0=(\"s\" #\\c |a b|) #0#)");
    m.check(
        r##"'(|| |.| |1+| |+i| |-| |a;b| |#a| ... ->x λ) => (|| |.| |1+| |+i| - |a;b| |#a| ... ->x λ)
           '(@ @a a@ |@ a| |1@2| (unquote @a)) => (@ @a a@ |@ a| |1@2| (unquote @a))
           '(#\space #\x0 #\xa0 #\λ "a\n\"\\\x1;") => (#\space #\null #\xa0 #\λ "a\n\"\\\x1;")
           (%make-error 'error "no" '(1 "2")) => #<error "no" 1 "2">
           (%record (%make-record-type '<point> '(x y)) 1 "2") => #<point x: 1 y: "2">
           (list (eof-object) (open-input-bytevector #u8())) => (#<eof> #<binary input-port>)
           (%display $1 $0)
           (%write-shared $1 $0)
           (%display '#0=#(#0#) $0)
           (get-output-string $0) => "((s c a b) (s c a b))(#0=(\"s\" #\\c |a b|) #0#)#0=#(#0#)"
           (%write-simple '#0=(#0#) $0) => error! write-simple: expected data that is not circular #0=(#0#)"##,
    );
    let ring = m.read("#0=(a . #0#)");
    assert_eq!(render(&m.rt, ring, Style::Write, 20), "#0=(a . #0#)");
}

#[test]
fn huge_results_are_refused_at_once() {
    let mut m = Harness::new();
    for call in [
        "(make-vector 1000000000000000)",
        "(make-list (expt 10 30))",
        "(make-string 1000000000)",
        "(make-bytevector 1000000000)",
        "(expt 10 (expt 10 12))",
        "(expt 2/3 (- (expt 10 30)))",
        "(expt 1+i (expt 10 12))",
        "(arithmetic-shift 1 (expt 10 30))",
    ] {
        assert!(m.run(call).contains("--max-heap"), "{call}");
    }
}

/// Calls every primitive with every combination of a few values of each type.
#[test]
fn no_arguments_make_a_primitive_panic() {
    let samples = r#"(list 0 1 -1 2 1152921504606846975 -1152921504606846976 (expt 2 70) (- (expt 10 400)) -2/3 0.0 -2.5
        1e308 +inf.0 +nan.0 +i 0.0+0.0i 1e308-inf.0i #\λ "" "aλ" 'a '() '(1 . 2) '((a)) '#0=(1 . #0#) #(1 #\a)
        (make-bytevector 16) #t (open-input-string "λ (a") (open-output-string) (open-input-bytevector #u8(1))
        (open-output-bytevector) (%make-record-type 'r '(f)) (values 1 2) (%make-error 'e "m" '()))"#;
    // One heap serves them all, since an emulator never forgets a reservation.
    let mut m = Harness::with_heap(64 << 20);
    m.rt.system_access = false;
    // The largest fixnum is a time decades away.
    for primitive in primitives::all().filter(|primitive| primitive.name != "%sleep-until") {
        m.roots.clear();
        m.collect(tracejit_runtime::heap::Collection::Major);
        let samples = tracejit_runtime::list::to_vec(m.keep(samples)).unwrap();
        let mut rng = oorandom::Rand32::new(0);
        for count in primitive.min_args..=primitive.max_args.unwrap_or(3) {
            for case in 0..samples.len().pow(count.min(2) as u32) * count.max(1) {
                let pick = |at| if at < 2 { case / samples.len().pow(at) } else { rng.rand_u32() as usize };
                let args: Vec<_> = (0..count as u32).map(pick).map(|n| samples[n % samples.len()]).collect();
                let failed = (primitive.body)(&mut m.rt, &args).is_err();
                assert_eq!(failed, m.rt.raised.take().is_some(), "{}", primitive.name);
            }
        }
    }
}
