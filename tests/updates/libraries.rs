//! Replacing a library.

use crate::scenario::scenario;

const COUNTER: &str = "
(define-library (counter)
  (export next! twice (rename reset! restart!) car)
  (import (scheme base))
  (begin
    (define count 0)
    (define (next!) (set! count (+ count 1)) count)
    (define (reset!) (set! count 0))
    (define-syntax both (syntax-rules () ((_ x y) (list x y))))
    (define-syntax twice (syntax-rules () ((_ x) (both x x))))))
(define-library (client)
  (export ask)
  (import (scheme base) (counter))
  (begin (define (ask) (twice (next!)))))
(import (counter) (client))
(show (ask))";

const MACROS: &str = "(define-syntax both (syntax-rules () ((_ a b) (list a b))))
                      (define-syntax twice (syntax-rules () ((_ e) (both e e))))";

fn counter(exports: &str, body: &str) -> String {
    format!("(define-library (counter) (export {exports}) (import (scheme base) (tracejit update)) (begin {body}))")
}

#[test]
fn every_importer_gets_the_new_library_which_may_keep_the_old_state() {
    let body = format!(
        "{MACROS} (define count (previous count)) (define (next!) (set! count (+ count 10)) count)
         (define (reset!) 'reset) (define extra 'more)"
    );
    scenario(
        &format!("{COUNTER} (update 0) (show (ask) (next!) (restart!)) (update 1)"),
        &[&counter("next! twice (rename reset! restart!) car extra", &body), "(import (counter)) (show extra)"],
        "(1 2) \n (12 22) \n 32 \n reset \n more",
    );
}

#[test]
fn an_export_may_get_another_inner_name_again_and_again() {
    let version = |name: &str| {
        let body = format!("{MACROS} (define ({name}) '{name}) (define (restart!) 'restarted)");
        counter(&format!("(rename {name} next!) twice restart! car"), &body)
    };
    scenario(
        &format!("{COUNTER} (do ((i 0 (+ i 1))) ((= i 3)) (update i) (show (cons (restart!) (ask))))"),
        &[&version("second"), &version("third"), &version("next!")],
        "(1 2) \n (restarted second second) \n (restarted third third) \n (restarted next! next!)",
    );
}

#[test]
fn a_library_that_would_fail_its_importers_is_refused() {
    let exports = "next! twice (rename reset! restart!) car";
    let procedures = "(define (next!) 0) (define (reset!) 0)";
    let with_macros = |macros: &str| counter(exports, &format!("{procedures} {macros}"));
    scenario(
        &format!("{COUNTER} (do ((i 0 (+ i 1))) ((= i 7)) (update i)) (show (ask))"),
        &[
            &counter("twice car", MACROS),
            &with_macros(&MACROS.replace("(both e e)", "(both e 0)")),
            &with_macros(&MACROS.replace("(list a b)", "(list b a)")),
            &with_macros("(define (twice x) x)"),
            &with_macros(&format!("{MACROS} (define (car x) x)")),
            &counter("(rename reset! next!) twice (rename next! restart!) car", &format!("{procedures} {MACROS}")),
            &with_macros(&format!("{MACROS} (error \"the body fails\")")),
        ],
        "(1 2)
         0.patch:1:17: the new (counter) does not export `next!`, `restart!`
         help: it must export at least what the old one did
         1.patch:1:17: the new (counter) cannot replace the export \
             `twice`: an exported macro may not change, because its uses are already expanded
         2.patch:1:17: the new (counter) cannot replace the export \
             `twice`: an exported macro may not change, because its uses are already expanded
         3.patch:1:17: the new (counter) cannot replace the export \
             `twice`: an exported macro may not change, because its uses are already expanded
         4.patch:1:17: the new (counter) cannot replace the export \
             `car`: it was another library's, and importers use that directly
         5.patch:1:17: the new (counter) cannot replace the export \
             `next!`: its former inner name now stands for something else
         6.patch:2:82: the body fails
         (3 4)",
    );
}

#[test]
fn a_definition_that_only_hides_an_import_gets_a_warning() {
    scenario(
        &format!("{COUNTER} (update 0) (show (next!))"),
        &["(define (next!) 'patched)"],
        "(1 2) \n 3
         warning: `next!` was imported, and the code that is loaded keeps using the import
         = help: to change what a library exports, replace it with `define-library`",
    );
}

#[test]
fn a_library_that_converts_its_types_must_be_idle_or_compensate() {
    let library = |fields: &str, rest: &str| {
        format!(
            "(define-library (cell) (export visit make) (import (scheme base) (tracejit control) (tracejit update))
             (begin (define-record-type cell (make x) cell? {fields}) (define (visit f c) (f) (cell-x c)) {rest}))"
        )
    };
    let converter = "(define-converter (previous cell) (lambda (old) (make (- ((previous cell-x) old)))))";
    let compensation = "(compensate () (lambda (k) (lambda () (reinstate k #f))))";
    scenario(
        &format!(
            "{} (import (cell))
             (show (visit (lambda () (update 0)) (make 1)) (visit (lambda () (update 1)) (make 2)))",
            library("(x cell-x)", "")
        ),
        &[&library("y (x cell-x)", converter), &library("y (x cell-x)", &format!("{converter} {compensation}"))],
        "the patch converts types of (cell), whose procedures are active
         note: in the way: visit at main.scm:2:93
         help: a patch with `compensate` deals with such frames itself, and does not wait for them
         1
         -2",
    );
}
