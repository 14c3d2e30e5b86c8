//! The compile thread is on, as it is for users, and traces change or go while it has them.
//!
//! When code arrives is up to the scheduler. So each program is given ever more rounds until some has arrived, and
//! every run on the way must be right.

use crate::folder::Folder;
use serde_json::Value;

const ROUNDS: [u32; 5] = [20, 80, 320, 1280, 5120];

/// Sums `round`, an expression of `r`, and then evaluates `ending`. Returns the statistics of a run with a region.
fn race(definitions: &str, round: &str, ending: &str, files: &[(&str, &str)]) -> Value {
    for count in ROUNDS {
        let program = format!(
            "(define (steady n) (do ((i 0 (+ i 1)) (sum 0 (+ sum (quotient 1000 (- 3001 i))))) ((= i n) sum)))
             {definitions}
             (display (do ((r 0 (+ r 1)) (sum 0 (+ sum {round} (steady 3000)))) ((= r {count}) sum)))
             {ending}"
        );
        let folder = Folder::with(&[files, &[("a.scm", &program)]].concat());
        let interpreted = folder.run(&["run", "--no-jit", "--max-heap=32M", "a.scm"]);
        assert!(!interpreted.stdout.is_empty(), "{}", interpreted.stderr);
        let native = folder.run(&["run", "--stats-json=stats.json", "--max-heap=32M", "a.scm"]);
        assert_eq!(native.stderr, interpreted.stderr);
        assert_eq!((native.status, native.stdout), (interpreted.status, interpreted.stdout));
        let statistics = folder.json("stats.json");
        if statistics["regions"] != 0 {
            return statistics;
        }
    }
    panic!("the compile thread delivered no code");
}

#[track_caller]
fn assert_at_least(statistics: &Value, name: &str, least: u64) {
    assert!(statistics.pointer(name).and_then(Value::as_u64) >= Some(least), "{name} is too small in {statistics}");
}

#[test]
fn side_exits_get_traces_while_their_parents_are_compiled() {
    let definitions = "(define (mixed r) (do ((i 0 (+ i 1)) (x 0 (case (modulo i (+ r 1))
        ((3) (+ x 0.5)) ((7) (exact (floor x))) ((11) (+ x 1/2)) ((15) (- x 2)) (else (+ x 1))))) ((= i 1000) x)))";
    assert_at_least(&race(definitions, "(mixed r)", "", &[]), "/traces/guard", 4);
}

#[test]
fn code_that_folded_a_superseded_definition_is_never_entered() {
    let definitions = "(define (run form) (eval form (interaction-environment))) (define (walk-twice r)
        (let ((name (string->symbol (string-append \"step-\" (number->string r)))))
          (run `(define ,name 1))
          (let* ((walk (run `(lambda () (do ((i 0 (+ i 1)) (n 0 (+ n ,name))) ((= i 400) n))))) (before (walk)))
            (run `(set! ,name 1000))
            (+ before (walk)))))";
    assert_at_least(&race(definitions, "(walk-twice r)", "", &[]), "/traces/invalidated", 20);
}

#[test]
fn constants_move_and_code_dies_during_compilation() {
    let definitions = "(define kept (make-vector 10)) (define (fresh r)
        (vector-set! kept (modulo r 10) (make-vector 300000 r))
        (eval `(let ((box (list ,r))) (lambda () (do ((i 0 (+ i 1)) (n 0 (+ n (car box)))) ((= i 400) n))))
              (interaction-environment)))";
    let statistics = race(definitions, "((fresh r))", "", &[]);
    assert_at_least(&statistics, "/collections/major", 1);
    assert_at_least(&statistics, "/traces/invalidated", 1);
}

#[test]
fn patches_commit_and_roll_back_during_compilation() {
    let definitions = "(define scale 1) (define (walk) (do ((i 0 (+ i 1)) (n 0 (+ n scale))) ((= i 400) n)))";
    let round = "(begin (guard (e ((update-error? e) #f)) (apply-update (if (odd? r) \"good\" \"bad\"))) (walk))";
    let patches = [("good", "(define scale (+ (previous scale) 1))"), ("bad", "(define scale 0) (walk) (raise 1)")];
    assert_at_least(&race(definitions, round, "", &patches), "/traces/invalidated", 2);
}

#[test]
fn an_error_ends_the_program_while_code_is_awaited() {
    assert_at_least(&race("", "0", "(do ((n 2990 (+ n 1))) (#f) (steady n))", &[]), "/traces/label", 1);
}
