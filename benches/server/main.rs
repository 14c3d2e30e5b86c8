//! Measures threads, reloads and the example server, and prints each figure beside its target. An argument picks the
//! parts whose names contain it.

#[path = "../common/mod.rs"]
mod common;
mod load;
mod process;

use common::median;
use process::{Running, reload, save, tracejit};
use std::path::Path;

const ROUNDS: usize = 21;

/// Each line of input is answered with the milliseconds that `(work)` takes.
const TIMER: &str = "(do () ((eof-object? (read-line)))
                       (let ((start (current-jiffy))) (work) (write (/ (- (current-jiffy) start) 1000.)) (newline)))";
const IMPORTS: &str = "(import (scheme base) (scheme time) (scheme write) (srfi 18))";

fn start(folder: &Path, options: &str, program: &str) -> Running {
    save(folder, "main.scm", &format!("{IMPORTS} {program} {TIMER}"));
    Running::start(&mut tracejit(folder, &format!("run {options} main.scm")))
}

/// A million switches take as many milliseconds as one takes nanoseconds.
fn switches(folder: &Path) {
    let yielding = |threads: usize| {
        format!("(define (turns) (do ((i 0 (+ i 1))) ((= i {})) (thread-yield!)))
                 (define (work) (for-each thread-join! (map (lambda (x) (thread-start! (make-thread turns))) (make-list {threads}))))",
                1_000_000 / threads)
    };
    let passing = "(define m (make-mutex)) (define changed (make-condition-variable)) (define turn 0)
                   (define p (make-parameter 0))
                   (define (play me)
                     (parameterize ((p me))
                       (do ((i 0 (+ i 1))) ((= i 500000))
                         (mutex-lock! m)
                         (do () ((= turn me)) (mutex-unlock! m changed) (mutex-lock! m))
                         (set! turn (- 1 me)) (condition-variable-signal! changed) (mutex-unlock! m))))
                   (define (work) (let ((other (thread-start! (make-thread (lambda () (play 1)))))) (play 0) (thread-join! other)))";
    let kinds =
        [("2 threads that yield", yielding(2)), ("10,000", yielding(10_000)), ("a condition variable", passing.into())];
    for (kind, program) in kinds {
        let [jit, interpreter] = ["--engine jit", "--engine interp"].map(|engine| {
            let mut program = start(folder, engine, &program);
            median([(); 5].map(|()| program.ask()))
        });
        println!("a switch with {kind} takes {jit:.0} ns, and {interpreter:.0} interpreted (target: under 1000)");
    }
}

/// 500 procedures of ten lines, all of them hot. The one in the middle has `version` in it.
fn large_program(version: usize) -> String {
    let procedure = |n: usize| {
        let own = if n == 250 { version } else { n };
        format!(
            "(define (rule-{n} order total)
               ;; The price of an order under rule {n}.
               (let ((count (vector-ref order 0))
                     (kind (vector-ref order 1)))
                 (cond ((and (eq? kind 'bulk) (> count {n}))
                        (quotient (* total (vector-ref '#(90 95 {own}) 1)) 100))
                       ((memq kind '(gift sample))
                        (max 0 (- total (string-length \"rule {n}\"))))
                       (else (modulo (+ total (* count {own})) 1000003)))))
            \n"
        )
    };
    let rules: String = (0..500).map(|n| format!(" rule-{n}")).collect();
    (0..500).map(procedure).collect::<String>()
        + &format!(
            "(define rules (list{rules}))
             (define (work) (do ((i 0 (+ i 1))) ((= i 2000))
               (let ((order (vector i (if (odd? i) 'bulk 'plain))))
                 (let apply-all ((rules rules) (total i)) (when (pair? rules) (apply-all (cdr rules) ((car rules) order total)))))))"
        )
}

fn pause(folder: &Path) {
    let mut program = start(folder, "--updates socket", &large_program(0));
    let pauses = (1..=ROUNDS).map(|version| {
        program.ask();
        save(folder, "main.scm", &format!("{IMPORTS} {} {TIMER}", large_program(version)));
        reload(folder).expect("the reload commits")
    });
    let pauses: Vec<_> = pauses.collect();
    let (lines, longest) = (large_program(0).lines().count(), pauses.iter().copied().fold(0.0, f64::max));
    println!(
        "one procedure of {lines} lines is reloaded in {:.1} ms, at worst {longest:.1} (target: under 10)",
        median(pauses)
    );
}

fn hot_program(version: usize) -> String {
    format!(
        "(define-record-type point (make-point x y) point? (x x) (y y) spare-{})
         (define scale 3) (define (rescale!) (set! scale 4))
         (define points (vector-map (lambda (n) (make-point 1 2)) (make-vector 1000)))
         (define (weight kind) (cdr (assq kind '((small . {version}) (large . 7)))))
         (define (cost p) (if (not (odd? (x p))) (weight 'small) (+ (* scale (y p)) (weight 'large))))
         (define (work) (do ((round 0 (+ round 1)) (sum 0 (do ((i 0 (+ i 1)) (sum sum (+ sum (cost (vector-ref points i))))) ((= i 1000) sum))))
                            ((= round 100000) sum)))",
        version / 10
    )
}

fn speed_after_reloads(folder: &Path) {
    let mut reloaded = start(folder, "--updates socket", &hot_program(0));
    for version in 1..=50 {
        reloaded.ask();
        save(folder, "main.scm", &format!("{IMPORTS} {} {TIMER}", hot_program(version)));
        reload(folder).expect("the reload commits");
    }
    let mut fresh = start(folder, "--engine jit", &hot_program(50));
    let ratio = median((0..ROUNDS).map(|_| reloaded.ask() / fresh.ask()));
    println!("after 50 reloads a hot loop takes {ratio:.2} of its time after a fresh start (target: 1)");
}

fn main() {
    let parts = [
        ("switches", switches as fn(&Path)),
        ("pause", pause),
        ("speed", speed_after_reloads),
        ("throughput", load::throughput),
        ("reloads", load::reloads_under_load),
        ("idle", load::idle_connections),
    ];
    let wanted = std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    for (_, measure) in parts.into_iter().filter(|(name, _)| name.contains(&wanted)) {
        measure(tempfile::tempdir().expect("a temporary folder can be made").path());
    }
}
