//! The shape of the generated code.

use crate::unit;
use tracejit_compiler::bytecode::{Op, Procedure};
use tracejit_compiler::disassemble;

/// The instructions of the procedure `f` after its entry, joined by `; `.
fn code_of(program: &str, name: &str) -> String {
    let listing = disassemble(&unit(program));
    let section =
        listing.split("\n\n").find(|section| section.contains(&format!(", {name}: "))).expect("it is defined");
    let instructions = section.lines().skip(1).filter(|line| !line.starts_with("  ;")).skip(1);
    instructions.map(|line| line[8..].split(" ; ").next().unwrap_or_default().trim()).collect::<Vec<_>>().join("; ")
}

/// The code of `(lambda (a b c) body)`, where `g` is a global.
fn code(body: &str) -> String {
    code_of(&format!("(define g 0) (define (f a b c) {body})"), "f")
}

fn procedure(program: &str) -> Procedure {
    unit(program)
        .procedures
        .into_iter()
        .find(|procedure| procedure.name.as_deref() == Some("f"))
        .expect("it is defined")
}

#[test]
fn variables_and_constants_are_used_in_place() {
    assert_eq!(code("(let* ((x a) (y 2)) ((lambda (z) (+ z y)) x))"), "s4 = (+ s1 2); return s4");
    assert_eq!(code("(let-values (((x y) (values b a))) (- x y))"), "s4 = (- s2 s1); return s4");
}

#[test]
fn tests_become_jumps() {
    let expected = "jump 3 unless (null? s1); jump 4 unless (< s2 s3); jump 5 unless s3; return 1; return 2";
    assert_eq!(code("(if (or (and (null? a) (not (< b c))) c) 1 2)"), expected);
    assert_eq!(
        code("(case a ((x) 1) ((2.5) 2) (else 3))"),
        "jump 3 unless (eq? s1 'x); return 1; jump 5 unless (eqv? s1 2.5); return 2; return 3"
    );
}

#[test]
fn arithmetic_is_binary_once_all_arguments_are_known() {
    assert_eq!(code("(+ a b (car c))"), "s4 = (car s3); s5 = (+ s1 s2); s5 = (+ s5 s4); return s5");
}

#[test]
fn a_named_let_is_a_loop_even_as_an_operand() {
    assert_eq!(
        code("(car (let next ((x a)) (if (null? x) b (next (cdr x)))))"),
        "s4 = s1; loop; jump 6 unless (null? s4); s4 = s2; jump 8; s4 = (cdr s4); jump 2; s4 = (car s4); return s4"
    );
}

#[test]
fn nested_and_internal_loops_share_the_frame() {
    let f = procedure(
        "(define (f n)
           (define (rows i) (when (< i n) (let columns ((j 0)) (if (= j n) (rows (+ i 1)) (columns (+ j 1))))))
           (rows 0)
           n)",
    );
    assert!(!f.code.iter().any(|op| matches!(op, Op::Call { .. } | Op::MakeClosure { .. })));
    assert!(matches!(&f.loops[..], [outer, inner] if outer.start < inner.start && inner.end <= outer.end));
}

#[test]
fn a_procedure_with_which_a_macro_shares_code_is_a_jump() {
    let either =
        "(define-syntax either (syntax-rules () ((_ p q e) (let ((k (lambda () e))) (if p (k) (if q (k) 0))))))";
    let closures = |body: &str| {
        let f = procedure(&format!("{either} (define (f a b c) {body})"));
        f.code.iter().filter(|op| matches!(op, Op::MakeClosure { .. })).count()
    };
    assert_eq!(closures("(either a b (either b c a))"), 0);
    // A patch can tell these frames.
    assert_eq!(closures("(car (either a b c))"), 1);
    assert_eq!(closures("(car (let loop () (either a b c)))"), 1);
    assert_eq!(closures("(let ((k (lambda () c))) (if a (k) (if b (k) 0)))"), 1);
}

#[test]
fn tail_calls_pass_arguments_in_place() {
    assert_eq!(code("(f a (cdr b) c)"), "s2 = (cdr s2); tail-call (f s1 s2 s3)");
}

#[test]
fn procedures_that_refer_only_to_each_other_are_constants() {
    let body = "(define (odd n) (even n)) (define (even n) (odd n)) (cons odd (lambda () even))";
    assert_eq!(code(body), "s4 = (cons #<procedure 2> #<procedure 4>); return s4");
}

#[test]
fn a_closure_finds_itself_in_slot_zero() {
    let program = "(define (f a) (define (walk x) (cons a (walk x))) walk)";
    assert_eq!(code_of(program, "walk"), "s2 = captured 0; s5 = s1; s3 = call (s0 s5); s2 = (cons s2 s3); return s2");
    assert_eq!(code("(define (get) a) (get)"), "s4 = closure 2 [s1]; tail-call (s4)");
}

#[test]
fn only_shared_or_reentrant_variables_are_boxed() {
    let is_boxed = |body| code(body).contains("= box");
    assert!(!is_boxed("(do ((i 0 (+ i 1))) ((= i b) (g a)) (set! a (+ a i)))"));
    assert!(!is_boxed("(set! a 1) (if b (g) a)"));
    assert!(is_boxed("(set! a 1) (lambda () a)"));
    assert!(is_boxed("(g) (set! a (+ a 1))"));
    assert!(is_boxed("(let again () (set! a (+ a 1)) (g) (again))"));
}

#[test]
fn internal_definitions_are_checked_only_where_needed() {
    let safe = code("(define (early) late) (define x (g)) (define late (+ x 1)) (define y (early)) y");
    assert!(!safe.contains("box") && !safe.contains("unbound"), "{safe}");
    assert!(code("(define x y) (define y 1) x").contains("check-bound s4 'y"));
}

#[test]
fn library_procedures_keep_their_callers_frame_unless_they_tail_call() {
    assert!(code("(map a b)").contains("= call (map"));
    assert!(code("(apply a b)").contains("tail-call (apply"));
}

#[test]
fn multiple_values_are_received_without_calls() {
    let received = code("(call-with-values (lambda () (a)) (lambda (x . y) y))");
    assert_eq!(received, "s4 = call (s1); s4 s5... = receive s4; return s5");
}

#[test]
fn hints_have_no_value_of_their_own() {
    assert_eq!(code("(< a 2) (splits-control-flow)"), "s4 = (< s1 2); hint SplitsControlFlow []; return s4");
    assert_eq!(code("(car (promote b))"), "hint Promote [s2]; s4 = (car s2); return s4");
    assert!(procedure("(define-elidable (f x) x)").elidable);
}

#[test]
fn safepoints_list_exactly_the_live_variables() {
    let names = |program| {
        let procedure = procedure(program);
        let at_call = &procedure.safepoints[1];
        let names: Vec<_> = procedure.variables_at(at_call).iter().map(|variable| variable.name.as_str()).collect();
        (at_call.label.clone(), names.join(" "))
    };
    assert_eq!(names("(define (f a b c) (a c) b)"), (None, "b".into()));
    assert_eq!(names("(define (f a b) (let ((c 1)) (call-site here (a))))"), (Some("here".into()), "a b c".into()));
}

#[test]
fn joins_are_where_arms_meet() {
    let f = procedure("(define (f a) (car (if a (cdr a) 1)))");
    assert!(matches!(f.joins[..], [join] if matches!(f.code[join as usize + 1], Op::Return { .. })));
}

#[test]
fn a_redefined_import_is_inherited_only_if_it_may_be_read_first() {
    let inherited = |program| unit(format!("(import (scheme base)) {program}")).inherited.len();
    assert_eq!(inherited("(define (car x) x) (define (f x) (car x)) (f (cdr 1))"), 0);
    assert_eq!(inherited("(define (f x) (car x)) (f (cdr 1)) (define (car x) x)"), 1);
}
