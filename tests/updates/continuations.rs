//! Continuations that are captured in a patch, and called after it.

use crate::scenario::{scenario, tracejit};

const GENERATOR: &str = "
    (define (generator produce)
      (define return #f)
      (define (yield x) (call/cc (lambda (k) (set! resume k) (return x))))
      (define resume (lambda (ignored) (produce yield) (return 'done)))
      (lambda () (call/cc (lambda (k) (set! return k) (resume #f)))))";

#[test]
fn a_generator_that_a_patch_started_goes_on_with_its_own_winds_and_parameters() {
    scenario(
        &format!(
            "{GENERATOR} (define level (make-parameter 'top)) (define next #f)
             (dynamic-wind (lambda () (show 'enter)) (lambda () (parameterize ((level 'updating)) (update 0))) list)
             (show (next) (parameterize ((level 'caller)) (list (next) (level))) (level))
             (show (do ((sum 0 (+ sum x)) (x (next) (next))) ((eq? x 'done) sum)))"
        ),
        &["(define next
             (generator (lambda (yield)
               (parameterize ((level 'inside))
                 (dynamic-wind (lambda () (show 'in)) (lambda () (yield 0) (yield (level))) (lambda () (show 'out))))
               (yield (level))
               (do ((i 0 (+ i 1))) ((= i 1000)) (yield i)))))
           (next)"],
        "enter \n in \n out \n in \n out \n in \n out \n inside \n (top caller) \n top \n 499500",
    );
}

#[test]
fn to_a_later_patch_it_is_a_continuation_of_the_program() {
    scenario(
        &format!("{GENERATOR} (define next #f) (update 0) (show (next)) (update 1) (show (next))"),
        &["(define next (generator (lambda (yield) (for-each yield '(1 2 3 4))))) (next)", "(show (next))"],
        "2 \n 1.patch:1:7: a continuation cannot cross a call from Rust \n 3",
    );
}

#[test]
fn running_to_the_end_of_a_past_patch_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.patch"), "(call/cc (lambda (k) (set! again k))) (display 'end)").unwrap();
    let program = "(define again #f) (apply-update \"a.patch\") (again #f) (display 'never)";
    let output = tracejit().args(["eval", program]).current_dir(&folder).output().unwrap();
    assert_eq!((output.status.code(), &*output.stdout), (Some(1), &b"endend"[..]));
    assert!(
        String::from_utf8_lossy(&output.stderr).contains("has run to the end of the patch in which it was captured")
    );
}
