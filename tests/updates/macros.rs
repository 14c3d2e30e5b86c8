//! Procedural macros in patches.

use crate::scenario::scenario;

#[test]
fn a_patch_defines_and_uses_transformers() {
    scenario(
        "(define-macro (twice x) `(list ,x ,x))
         (define (f) 'old)
         (update 0)
         (show (f) (eval '(sum 3 4)))",
        &["(import (srfi 211 syntax-case) (tracejit match))
           (define (total items) (apply + items))
           (define-syntax sum (lambda (form) (total (cdr form))))
           (define (f) (match (twice (sum 1 2)) ((a b) (* a b))))"],
        "9 \n 7",
    );
}

#[test]
fn what_a_transformer_changes_for_a_patch_is_undone() {
    scenario(
        "(define uses (list 0))
         (define count 0)
         (define-macro (counted x) (set-car! uses (+ (car uses) 1)) (set! count (+ count 1)) (car x))
         (update 0) (update 1) (show uses count)
         (update 2) (show uses count)",
        &["(counted (1)) (counted 2)", "(counted (1)) (error \"no\")", "(counted (1))"],
        "0.patch:1:15: in the macro `counted`: car: expected a pair: 2
         1.patch:1:15: no
         (0) \n 0 \n (0) \n 0",
    );
}

#[test]
fn a_library_with_a_transformer_is_replaced_only_if_that_stays() {
    let library = |factor: u32, result: &str| {
        format!(
            "(define-library (scale) (export scaled f) (import (scheme base) (srfi 211 define-macro))
               (begin (define-macro (scaled x) (* {factor} x)) (define (f) (list '{result} (scaled 2)))))"
        )
    };
    scenario(
        &(library(10, "old") + "(import (scale)) (show (f)) (update 0) (show (f)) (update 1) (show (f))"),
        &[&library(10, "new"), &library(11, "newer")],
        "(old 20) \n (new 20)
         1.patch:1:17: the new (scale) cannot replace the export `scaled`: an exported macro may not change, because \
         its uses are already expanded
         (new 20)",
    );
}
