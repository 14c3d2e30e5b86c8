//! Encodings, and what is said about bad source.

use crate::{assert_contains, compile_with, compiler, error, unit};
use tracejit_compiler::bytecode::{Constant, Global};
use tracejit_compiler::{Cause, disassemble};

#[test]
fn every_way_of_saving_a_file_gives_the_same_code() {
    let text = "; é\n(list \"é€\n\"\n  'x)\n";
    let utf16 = |unit: fn(u16) -> [u8; 2]| format!("\u{feff}{text}").encode_utf16().flat_map(unit).collect::<Vec<_>>();
    let variants = [
        format!("\u{feff}{text}").into_bytes(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        b"; \xe9\n(list \"\xe9\x80\n\"\n  'x)".to_vec(),
    ];
    variants.iter().for_each(|variant| assert_eq!(disassemble(&unit(variant)), disassemble(&unit(text))));
    let odd = unit("#!/usr/bin/env tracejit\n\x0c[list\u{a0}'x]");
    assert!(odd.constants.contains(&Constant::Symbol("x".into())) && odd.primitives == ["list"]);
}

#[test]
fn a_guessed_encoding_is_a_warning() {
    let warnings = compile_with(&mut compiler(&[]), b"1\n\"\xe9\"").expect("it compiles").warnings;
    assert_contains(&warnings[0].message, "Windows-1252");
    assert_eq!(warnings[0].location.as_ref().map(|location| location.line_and_column()), Some((2, 2)));
}

#[test]
fn errors_name_their_cause_and_place() {
    for (program, expected) in [
        ("(car 1)\n (define (f)\n  (g)", "test.scm:2:2: unclosed parenthesis"),
        ("(define (f)\n  1\n\n(f)", "1:1: unclosed parenthesis; help: line 4 seems to begin a new form"),
        ("\x1b[1m(f)", "1:1: unexpected control character U+001B"),
        ("(f))", "1:4: unexpected `)`"),
        ("(let ([x 1)) x)", "1:7: mismatched brackets"),
        ("(f \"abc)", "1:4: unclosed string"),
        ("(f “a”)", "1:4: curly quote “"),
        ("#lang racket", "1:1: a `#lang` line belongs to Racket"),
        ("(DEFINE F (LAMBDA () 1))", "1:2: unbound variable: DEFINE; help: names are case-sensitive"),
        ("(if)", "1:1: malformed `if`: (if); help: it is written (if test consequent [alternative])"),
        ("(let ((x 1 2)) x)", "1:7: malformed `let`: (x 1 2)"),
        ("(lambda (x x) x)", "1:12: `x` is bound twice"),
        ("(car (define x 1))", "1:6: `define` belongs at the top level or in a body"),
        ("(cond (else 1) (2))", "1:7: the `else` clause must be the last"),
        ("(map if '())", "1:6: `if` is syntax"),
        ("(f . 1)", "1:1: a call must be a proper list"),
        ("#0=(car #0#)", "code cannot be circular"),
        ("\n(swap! 1)", "2:1: no rule of the macro `swap!` matches (swap! 1)"),
        ("(define-syntax m (syntax-rules () ((_ a) (syntax-error \"bad:\" a))))\n(m (1 2))", "2:1: bad: (1 2)"),
        ("(define-syntax m (syntax-rules () ((_ a ...) a)))\n(m)", "malformed: the pattern variable `a` needs an"),
        ("(define-syntax m (syntax-rules () ((_ a) (a ...))))\n(m 1)", "malformed: `a` has no pattern variable for"),
        ("(define-record-type t (make z) t? (x get))", "1:29: the record type has no field `z`"),
        ("(import (scheme bse))", "1:9: library (scheme bse) not found; help: did you mean `(scheme base)`?"),
        ("(import (only (scheme base) lamda))", "does not export `lamda`; help: did you mean `lambda`?"),
        ("(import (tracejit internal))", "private to tracejit"),
    ] {
        assert_contains(&error(program), expected);
    }
}

#[test]
fn text_that_ends_inside_a_datum_is_incomplete() {
    let cause = |program| compile_with(&mut compiler(&[]), program).expect_err("it is malformed").cause;
    assert_eq!(["(a", "\"a", "#| a", "'"].map(cause), [Cause::Incomplete; 4]);
    assert_eq!(cause("a)"), Cause::Read);
}

#[test]
fn unbound_names_get_advice() {
    let mut compiler = compiler(&[]);
    compile_with(&mut compiler, "(import (scheme base)) (define total 1)").expect("it compiles");
    let help = |name: &str| compiler.unbound_help(&Global { owner: String::new(), name: name.into(), serial: 0 });
    assert_eq!(help("totla").as_deref(), Some("did you mean `total`?"));
    assert_eq!(
        help("promote").as_deref(),
        Some("`promote` is exported by (tracejit hints): add (import (tracejit hints))")
    );
    assert_eq!(help("nothing-like-it"), None);
}
