//! Libraries, included files and environments.

use crate::{assert_contains, compile_with, compiler, error, error_with};
use tracejit_compiler::bytecode::Constant;
use tracejit_compiler::{Compiled, EnvironmentId, Expressions, Requests};
use tracejit_runtime::{Runtime, Value};

fn libraries(compiled: Compiled) -> Vec<String> {
    compiled.units.into_iter().filter_map(|unit| unit.library).collect()
}

#[test]
fn a_system_library_is_handed_out_once_when_a_variable_is_used() {
    let mut compiler = compiler(&[]);
    let mut compile = |program| libraries(compile_with(&mut compiler, program).expect("it compiles"));
    assert!(compile("(import (scheme base)) (let ((a 1) (b 2)) (swap! a b) (car a))").is_empty());
    assert_eq!(compile("map"), ["(scheme base)"]);
    assert!(compile("apply").is_empty());
}

#[test]
fn libraries_run_after_their_imports_and_only_if_imported() {
    let files: &[(&str, &[u8])] = &[
        ("a/b.sld", b"(define-library (a b) (include-library-declarations \"parts/decls.scm\"))"),
        ("a/parts/decls.scm", b"(import (scheme base) (c 1)) (export x) (include-ci \"body.scm\")"),
        ("a/parts/body.scm", b"\xef\xbb\xbf(DEFINE X 1)\r\n"),
        ("c/1.sld", b"(define-library (c 1))"),
    ];
    let mut compiler = compiler(files);
    let compiled =
        compile_with(&mut compiler, "(define-library (unused)) (import (a b) (c 1)) x").expect("it compiles");
    assert_eq!(libraries(compiled), ["(c 1)", "(a b)"]);
    assert_eq!(compiler.files_read().len(), files.len());
}

#[test]
fn a_failed_compilation_changes_nothing() {
    let mut compiler = compiler(&[("a.sld", b"(define-library (a))")]);
    let before = compiler.bound_names(EnvironmentId::PROGRAM);
    compile_with(&mut compiler, "(import (a) (scheme base)) (define x 1) (if)").expect_err("it is malformed");
    assert_eq!(compiler.bound_names(EnvironmentId::PROGRAM), before);
    assert_eq!(libraries(compile_with(&mut compiler, "(import (a))").expect("it compiles")), ["(a)"]);
}

#[test]
fn faults_in_libraries_are_reported_where_they_are() {
    let files: &[(&str, &[u8])] = &[
        ("a.sld", b"(define-library (a) (import (b)))"),
        ("b.sld", b"(define-library (b)\n  (import (a)))"),
        ("c.sld", b"(define-library (d))"),
        ("self.scm", b"(include \"self.scm\")"),
    ];
    assert_eq!(
        error_with(files, "(import (a))"),
        "b.sld:2:11: libraries import each other in a cycle: (a) -> (b) -> (a)"
    );
    assert_eq!(error_with(files, "(import (c))"), "test.scm:1:9: c.sld does not define the library (c)");
    assert_eq!(error_with(files, "(include \"self.scm\")"), "self.scm:1:10: self.scm includes itself");
    assert_contains(&error("(include \"none.scm\")"), "1:10: cannot include none.scm");
    assert_contains(
        &error("(define-library (a) (export x))"),
        "1:29: the library (a) exports `x`, but does not define it",
    );
    assert_contains(&error("(define-library (a) (import (scheme base)) (begin (set! car 1)))"), "it is imported");
}

#[test]
fn eval_quotes_the_very_objects_that_it_was_given() {
    let (mut rt, _) = Runtime::new(tracejit_runtime::heap::Options::with_limit(64 << 20)).expect("there is memory");
    let cycle = rt.heap.list(&[Value::TRUE]);
    rt.heap.set_cdr(cycle, cycle);
    let form = rt.heap.list(&[rt.symbols.intern("quote"), cycle]);
    let compiled =
        compiler(&[]).compile_values(EnvironmentId::INTERACTION, Expressions::new(&rt, &[form])).expect("it compiles");
    let is_cycle = |constant: &Constant| matches!(*constant, Constant::Given(at) if compiled.given.get(at) == cycle);
    assert!(compiled.units[0].unit.constants.iter().any(is_cycle));
    assert!(compiler(&[]).compile_values(EnvironmentId::INTERACTION, Expressions::new(&rt, &[cycle])).is_err());
}
