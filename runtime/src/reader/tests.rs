//! Examples and seeded properties of the reader.

use super::values::ValueBuilder;
use super::{Outcome, Reader};
use crate::layout::Kind;
use crate::printer::{Style, render};
use crate::{Runtime, Value, equivalence};
use oorandom::Rand32;

fn runtime() -> Runtime {
    let (rt, _) = Runtime::new(crate::heap::Options::with_limit(1 << 30)).expect("there is memory");
    rt
}

/// Reads the first datum, with the text arriving `step` bytes at a time.
fn read_in_steps(rt: &mut Runtime, text: &str, step: usize) -> Result<Value, String> {
    let mut reader = Reader::new(false);
    let mut builder = ValueBuilder::new(&mut rt.heap, &mut rt.symbols);
    let mut arrived = 0usize;
    loop {
        arrived = arrived.saturating_add(step);
        match reader.read(&text.as_bytes()[..arrived.min(text.len())], arrived > text.len(), &mut builder) {
            Ok(Outcome::Datum(datum)) => return Ok(builder.tie_cycles(datum)),
            Ok(Outcome::End) => return Ok(Value::EOF),
            Ok(Outcome::NeedMore) => {}
            Err(error) => return Err(error.message),
        }
    }
}

fn written(rt: &Runtime, value: Value) -> String {
    render(rt, value, Style::Write, usize::MAX)
}

#[test]
fn reads_the_same_however_the_text_arrives() {
    let mut rt = runtime();
    for (text, expected) in [
        ("[a . (b #;c #| #| |# |# . d)] ignored", "(a b . d)"),
        ("`(,a ,@b '#(1 #u8(2 #;x 3)))", "(quasiquote ((unquote a) (unquote-splicing b) (quote #(1 #u8(2 3)))))"),
        ("(#true #F #x-1F 1/2 .5 +i ... + -a 1+)", "(#t #f -31 1/2 0.5 +i ... + -a |1+|)"),
        (r"(#\a #\( #\space #\x3bb #\λ #\x)", r"(#\a #\( #\space #\λ #\λ #\x)"),
        ("(\"a\\x41;\\t\\  \r\n  b\" |a\\|b| ||)", "(\"aA\\tb\" |a\\|b| ||)"),
        ("(\"a\r\nb\rc\r\r\n\\r\" |d\r\n| #\\\r\n)", r#"("a\nb\nc\n\n\r" |d\r\n| #\newline)"#),
        ("(#!fold-case AB |C| #!no-fold-case D;\re\u{a0}f)", "(ab C D e f)"),
        ("#0=(#1=(a) #1# #2=#0# #(#2#) . #0#)", "#0=((a) (a) #0# #(#0#) . #0#)"),
    ] {
        let expected = read_in_steps(&mut rt, expected, usize::MAX).map(|datum| written(&rt, datum));
        for step in [1, 2, 7, usize::MAX] {
            assert_eq!(read_in_steps(&mut rt, text, step).map(|datum| written(&rt, datum)), expected, "{text}");
        }
    }
}

#[test]
fn refuses_malformed_text() {
    let mut rt = runtime();
    let texts = [
        "(a",
        ")",
        "(. a)",
        "(a .)",
        "(a . b c)",
        "#(a . b)",
        "(')",
        "#u8(256)",
        "#0#",
        "#0=#0#",
        "#\\bad",
        "\"\\q\"",
        "#;",
    ];
    texts.iter().for_each(|text| assert!(read_in_steps(&mut rt, text, 1).is_err(), "{text}"));
}

#[test]
fn reads_a_list_nested_a_million_deep() {
    let mut rt = runtime();
    let list = read_in_steps(&mut rt, &("(".repeat(1_000_000) + &")".repeat(1_000_000)), 1 << 16);
    assert_eq!(std::iter::successors(list.ok(), |list| list.is_pair().then(|| list.car())).count(), 1_000_000);
}

fn random_char(random: &mut Rand32) -> char {
    let limit = [0x80, 0x80, 0x100, 0x2100, 0x11_0000][random.rand_range(0..5) as usize];
    char::from_u32(random.rand_range(0..limit)).unwrap_or('\u{feff}')
}

/// A pair may become the cdr of one of its own parts, so some data are cyclic.
fn random_datum(rt: &mut Runtime, random: &mut Rand32, depth: u32) -> Value {
    let text: String = (0..random.rand_range(0..4)).map(|_| random_char(random)).collect();
    match random.rand_range(0..if depth == 0 { 6 } else { 12 }) {
        0 => Value::fixnum(i64::from(random.rand_i32()) << random.rand_range(0..29)),
        1 => rt.heap.flonum(f64::from(random.rand_float()).powi(random.rand_i32() % 90)),
        2 => Value::char(random_char(random)),
        3 => rt.heap.string(&text),
        4 => rt.symbols.intern(&text),
        5 => rt.heap.bytevector_with(text.len(), |bytes| bytes.copy_from_slice(text.as_bytes())),
        shape => {
            let parts: Vec<_> = (0..random.rand_range(0..4)).map(|_| random_datum(rt, random, depth - 1)).collect();
            let whole = if shape < 8 { rt.heap.object(Kind::Vector, &parts) } else { rt.heap.list(&parts) };
            if let Some(&part) = parts.first().filter(|part| part.is_pair() && shape % 4 == 3) {
                rt.heap.set_cdr(part, whole);
            }
            whole
        }
    }
}

#[test]
fn reads_back_whatever_is_written() {
    let mut rt = runtime();
    for seed in 0..20_000 {
        let datum = random_datum(&mut rt, &mut Rand32::new(seed), 4);
        let text = written(&rt, datum);
        let read = read_in_steps(&mut rt, &text, 1 + seed as usize % 40);
        assert!(read.as_ref().is_ok_and(|&read| equivalence::equal(read, datum)), "seed {seed}: {text}: {read:?}");
    }
}
