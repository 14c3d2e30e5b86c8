//! Redefining record types, and converting their instances.

use crate::scenario::{scenario, scenario_with};

const POINT: &str = "(define-record-type point (make-point x) point? (x point-x))";
const WIDER: &str = "(define-record-type point (make-point x y) point? (y point-y) (x point-x))";
const WIDEN: &str = "(define-converter (previous point) (lambda (old) (make-point ((previous point-x) old) 'new)))";

#[test]
fn a_type_with_the_same_fields_stays_the_same_and_may_gain_a_setter() {
    scenario(
        &format!(
            "{POINT} (define p (make-point 1)) (define old-point? point?) (define old-x point-x)
             (define (sum) (do ((i 0 (+ i 1)) (sum 0 (+ sum (point-x p) (old-x p)))) ((= i 1000) sum)))
             (show (sum))
             (update 0)
             (show (point? p) (old-point? (make-point 2)) (sum))
             (bump!)
             (show (sum))
             (show (do ((i 0 (+ i 1)) (sum 0 (+ sum (- (old-x p)) (begin (bump!) (old-x p))))) ((= i 1000) sum)))"
        ),
        &["(define-record-type point (make-point x) point? (x point-x set-point-x!))
           (define (bump!) (set-point-x! p (+ (point-x p) 1)))"],
        "2000 \n #t \n #t \n 2000 \n 4000 \n 1000",
    );
}

#[test]
fn other_fields_need_a_converter_only_while_instances_are_live() {
    scenario(
        &format!("{POINT} (define kept (list (make-point 1) (make-point 2))) (update 0) (update 1) (show kept)"),
        &[WIDER, &format!("{WIDER} (define kept (make-point 3 4))")],
        "0.patch:1:1: the fields of `point` change, and it has 2 live instances
         help: add (define-converter (previous point) (lambda (old) ...))
         #<point y: 4 x: 3>",
    );
}

#[test]
fn every_kind_of_reference_is_redirected() {
    let program = format!(
        "(import (srfi 69)) {POINT}
         (define global (make-point 1))
         (define closure (let ((p global)) (lambda () p)))
         (define assigned (let ((p #f)) (set! p global) (lambda () p)))
         (define large (make-vector 300000 global))
         (define literal '(#f)) (set-car! literal global)
         (define parameter (make-parameter #f))
         (define promise (make-promise global))
         (define evaluated (eval `(lambda () ',global) (interaction-environment)))
         (define k (let ((p (closure))) (reset (begin (shift k k) p))))
         (define by-identity (make-hash-table eq?)) (hash-table-set! by-identity global global)
         (define by-structure (make-hash-table)) (hash-table-set! by-structure (list global) global)
         (define (deep n p) (if (= n 0) (update 0) (deep-check (deep (- n 1) p) p)))
         (define (deep-check result p) (unless (eq? p global) (error \"a stale frame\")))
         (define bound (parameterize ((parameter global)) (deep 20000 global) (parameter)))
         (show global)
         (show (map (lambda (p) (eq? p global))
                    (list (closure) (assigned) (vector-ref large 299999) (car literal) bound (force promise)
                          (evaluated) (k #f) (hash-table-ref by-identity global)
                          (hash-table-ref by-structure (list global)))))"
    );
    let compensation = "(compensate () (lambda (k) (lambda () (reinstate k #f))))";
    for rest in ["", compensation] {
        let expected = "#<point y: new x: 1> \n (#t #t #t #t #t #t #t #t #t #t)";
        scenario(&program, &[&format!("{WIDER} {WIDEN} {rest}")], expected);
    }
}

#[test]
fn a_converter_sees_other_instances_unconverted_and_cycles_survive() {
    scenario(
        "(define-record-type link (make-link value next) link? (value link-value) (next link-next set-link-next!))
         (define ring (let* ((c (make-link 3 #f)) (a (make-link 1 (make-link 2 c)))) (set-link-next! c a) a))
         (update 0)
         (show (list (link-sum ring) (link-sum (link-next ring)) (link-sum (link-next (link-next ring))))
               (eq? ring (link-next (link-next (link-next ring)))))",
        &["(define-record-type link (make-link sum next) link? (sum link-sum) (next link-next))
           (define-converter (previous link)
             (lambda (old)
               (let ((next ((previous link-next) old)))
                 (when (link? next) (error \"converted too early\"))
                 (make-link (+ ((previous link-value) old) ((previous link-value) next)) next))))"],
        "(3 5 4) \n #t",
    );
}

#[test]
fn an_instance_may_become_any_value_even_another_instance() {
    scenario(
        &format!(
            "{POINT} (define all (map make-point (list 1 'a #f \"s\" 1.5 '(x) car (make-point (make-point #\\c)))))
             (update 0) (show all)"
        ),
        &["(define-converter (previous point) point-x)"],
        "(1 a #f \"s\" 1.5 (x) #<procedure car> #\\c)",
    );
}

#[test]
fn a_type_that_stays_converts_only_the_instances_from_before_the_patch() {
    scenario(
        &format!("{POINT} (define a (make-point 1)) (define b (make-point 0)) (update 0) (show (list a b c))"),
        &[&format!(
            "{POINT} (define c (make-point 5))
             (define-converter (previous point)
               (lambda (old) (if (zero? (point-x old)) old (make-point (* 100 (point-x old))))))"
        )],
        "(#<point x: 100> #<point x: 0> #<point x: 5>)",
    );
}

#[test]
fn a_converter_must_lead_away_from_the_old_type() {
    let converter = |body: &str| format!("{WIDER} (define-converter (previous point) (lambda (old) {body}))");
    scenario(
        &format!(
            "{POINT} (define a (make-point 1)) (define b (make-point 2))
             (do ((i 0 (+ i 1))) ((= i 5)) (update i))
             (show (list a b))"
        ),
        &[
            &converter("old"),
            &converter("(if (eq? old a) b a)"),
            &converter("(values 1 2)"),
            &format!("{WIDER} {WIDEN} {WIDEN}"),
            &format!("{WIDER} (define-converter (previous point) 5)"),
        ],
        "0.patch:1:1: the converter of `point` returned an instance of a type that the patch replaces
         1.patch:1:1: the converter of `point` returned instances that are converted to each other
         2.patch:1:1: a converter must return one value: 1 2
         3.patch:1:1: `point` has more than one converter
         4.patch:1:76: define-converter: expected a procedure: 5
         (#<point x: 1> #<point x: 2>)",
    );
}

#[test]
fn a_type_whose_constructor_has_its_name_is_converted() {
    scenario(
        "(define-record-type point (point x) point? (x point-x)) (define p (point 1)) (update 0) (show p)",
        &["(define-record-type point (point x y) point? (x point-x) (y point-y))
           (define-converter (previous point) (lambda (old) (point ((previous point-x) old) 2)))"],
        "#<point x: 1 y: 2>",
    );
}

#[test]
fn conversions_survive_many_collections_and_follow_one_another() {
    let version = |fields: &str| {
        format!(
            "(define-record-type point (make-point x) point? {fields})
             (define-converter (previous point)
               (lambda (old) (make-vector 50) (make-point (list (+ 1 (car ((previous point-x) old)))))))"
        )
    };
    scenario_with(
        &["--max-heap", "16M"],
        &format!(
            "{POINT} (define points (map (lambda (i) (make-point (list 0))) (make-list 20000)))
             (do ((i 0 (+ i 1))) ((= i 4)) (update (modulo i 2)))
             (show (apply + (map car (map point-x points))))"
        ),
        &[&version("y (x point-x)"), &version("(x point-x)")],
        "80000",
    );
}

#[test]
fn a_stored_predicate_follows_its_type_through_each_update_that_commits() {
    let widest = "(define-record-type point (make-point x y z) point? (x point-x) (y point-y) (z point-z))
                  (define-converter (previous point) (lambda (old) (make-point 0 0 0)))";
    scenario(
        &format!(
            "{POINT} (define-record-type other (make-other) other?)
             (define things (vector (make-point 1) (make-other) 'symbol))
             (define stored (list point?))
             (define (count is?)
               (do ((i 0 (+ i 1)) (n 0 (if (is? (vector-ref things (modulo i 3))) (+ n 1) n))) ((= i 3000) n)))
             (define (counts) (set! stored (cons point? stored)) (show (map count stored)))
             (counts) (update 0) (counts) (update 1) (counts) (update 2) (counts)"
        ),
        &[
            &format!("{WIDER} (define-converter (previous point) (lambda (old) (raise 'no)))"),
            &format!("{WIDER} {WIDEN}"),
            widest,
        ],
        "(1000 1000) \n 0.patch:1:125: uncaught exception: no \n (1000 1000 1000) \n (1000 1000 1000 1000) \n (1000 1000 1000 1000 1000)",
    );
}
