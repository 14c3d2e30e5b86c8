//! Programs that grow in one dimension at a time.
//!
//! A shape of size `n` has bytecode in proportion to `n`, all of it hot. It defines `(work i)`, which returns a fixnum
//! and which the program calls `rounds` times.

use std::fmt::Write;

pub struct Shape {
    pub name: &'static str,
    definitions: fn(usize) -> String,
}

const PRELUDE: &str = "
(import (scheme base) (scheme case-lambda) (scheme eval) (scheme repl) (scheme write))
(define seed 7)
(define (rand n) (set! seed (modulo (* seed 48271) 2147483647)) (modulo seed n))
(define (mix a b) (modulo (+ (* a 31) b) 1000003))
";

impl Shape {
    pub fn program(&self, size: usize, rounds: u64) -> String {
        let definitions = (self.definitions)(size);
        format!(
            "{PRELUDE}(define rounds {rounds})\n{definitions}
             (display (do ((i 0 (+ i 1)) (sum 0 (mix sum (work i)))) ((= i rounds) sum)))"
        )
    }
}

fn each(count: usize, part: impl Fn(usize) -> String) -> String {
    (0..count).fold(String::new(), |mut text, index| {
        _ = writeln!(text, "{}", part(index));
        text
    })
}

/// A number below `bound` that looks random, and depends on `key` alone.
fn pick(key: usize, bound: usize) -> usize {
    ((key as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 33) as usize % bound
}

/// A `work` that picks one of `n` procedures at random as `f`, for `call`.
fn table(n: usize, procedure: impl Fn(usize) -> String, call: &str) -> String {
    format!(
        "(define table (vector {}))\n(define (work i) (let ((f (vector-ref table (rand {n})))) {call}))",
        each(n, procedure)
    )
}

/// A binary tree of tests on `x`, with a leaf for each of `from..to`.
fn decisions(from: usize, to: usize) -> String {
    let middle = (from + to) / 2;
    match to - from {
        1 => format!("(+ i {from})"),
        _ => format!("(if (< x {middle}) {} {})", decisions(from, middle), decisions(middle, to)),
    }
}

pub const SHAPES: &[Shape] = &[
    Shape {
        name: "states",
        definitions: |n| {
            let next = |key: usize| format!("(s{} (- left 1) (+ total {}))", pick(key, n), key % 7);
            let state = |k: usize| {
                let [a, b, c] = [0, 1, 2].map(|arm| next(3 * k + arm));
                let d = format!("(s{} (- left 1) total)", (k + 1) % n);
                format!(
                    "(define (s{k} left total) (if (= left 0) total (case (rand 4) ((0) {a}) ((1) {b}) ((2) {c}) (else {d}))))"
                )
            };
            each(n, state) + "(define (work i) (s0 40 0))"
        },
    },
    Shape {
        name: "tiny-states",
        definitions: |n| {
            let state = |k| {
                format!(
                    "(define (s{k} x) (cond ((= x 0) {k}) ((odd? x) (s{} (quotient x 2))) (else (s{} (quotient x 2)))))",
                    pick(k, n),
                    (k + 1) % n
                )
            };
            each(n, state) + "(define (work i) (s0 (* (rand 1000000000) (rand 1000000000))))"
        },
    },
    Shape {
        name: "passing-states",
        definitions: |n| {
            let next = |to| format!("(s{to} (cons (- (car at) 1) (+ (cdr at) 1)))");
            let state = |k| {
                format!(
                    "(define (s{k} at) (cond ((= (car at) 0) (+ {k} (cdr at))) ((odd? (rand 1000)) {}) (else {})))",
                    next(pick(k, n)),
                    next((k + 1) % n)
                )
            };
            each(n, state) + "(define (work i) (s0 (cons 40 i)))"
        },
    },
    Shape {
        name: "branches",
        definitions: |n| {
            let step = |k| format!("(s (if (< (modulo x {}) 3) (+ s {k}) (- s 1)))", 5 + k % 23);
            format!("(define (work i) (let* ((x (rand 1000000)) (s 0) {}) s))", each(n, step))
        },
    },
    Shape {
        name: "decisions",
        definitions: |n| format!("(define (work i) (let ((x (rand {n}))) {}))", decisions(0, n)),
    },
    Shape {
        name: "cases",
        definitions: |n| format!("(define (work i) (case (rand {n}) {}))", each(n, |k| format!("(({k}) (* i {k}))"))),
    },
    Shape {
        name: "symbol-cases",
        definitions: |n| {
            let (names, arms) = (each(n, |k| format!("k{k}")), each(n, |k| format!("((k{k}) (+ i {k}))")));
            format!("(define names '#({names})) (define (work i) (case (vector-ref names (rand {n})) {arms}))")
        },
    },
    Shape {
        name: "callees",
        definitions: |n| table(n, |k| format!("(lambda (x) (if (odd? x) (+ x {k}) (quotient x {})))", k + 1), "(f i)"),
    },
    Shape {
        name: "rest-callees",
        definitions: |n| {
            let procedure = |k| format!("(lambda (x . more) (if (null? more) (+ x {k}) (* {k} (car more))))");
            table(n, procedure, "(if (odd? i) (f i) (f i 2))")
        },
    },
    Shape {
        name: "clause-callees",
        definitions: |n| table(n, |k| format!("(case-lambda ((x) (+ x {k})) ((x y) (* y {k})))"), "(+ (f i) (f i 2))"),
    },
    Shape {
        name: "applied-callees",
        definitions: |n| {
            let procedure = |k: usize| match k % 4 {
                0 => ["+", "max", "min", "*"][k / 4 % 4].to_owned(),
                _ => format!("(lambda xs (+ {k} (length xs)))"),
            };
            table(n, procedure, "(apply f (make-list (+ 1 (rand 40)) 1))")
        },
    },
    Shape {
        name: "callers",
        definitions: |n| {
            let helper = "(define (digits x) (let loop ((x x) (n 0)) (if (< x 10) n (loop (quotient x 10) (+ n 1)))))";
            let call = |k| format!("(s (+ s (digits (+ x {k}))))");
            format!("{helper} (define (work i) (let* ((x (rand 1000)) (s 0) {}) s))", each(n, call))
        },
    },
    Shape {
        name: "call-layers",
        definitions: |n| {
            let (depth, width) = (n.ilog2() as usize, n / n.ilog2() as usize);
            let procedure = |k: usize| match (k / width + 1, [0, 1].map(|arm| (k + arm * pick(k, width)) % width)) {
                (layer, _) if layer == depth => format!("(define (f{k} x) (+ x {k}))"),
                (layer, [a, b]) => {
                    let [a, b] = [a, b].map(|at| layer * width + at);
                    format!("(define (f{k} x) (if (odd? (quotient x {})) (+ 1 (f{a} x)) (- (f{b} x) 1)))", 1 << layer)
                }
            };
            each(depth * width, procedure) + &table(width, |k| format!("f{k}"), "(f (rand 1000000))")
        },
    },
    Shape {
        name: "recursions",
        definitions: |n| {
            let procedure = |k| {
                format!(
                    "(define (r{k} d) (if (= d 0) {k} (+ (r{} (- d 1)) (if (odd? (rand 1000)) 1 (r{} (- d 1))))))",
                    (k + 1) % n,
                    pick(k, n)
                )
            };
            each(n, procedure) + &table(n, |k| format!("r{k}"), "(f 5)")
        },
    },
    Shape {
        name: "number-types",
        definitions: |n| {
            let step = |k| format!("(s (+ s (exact (round (* (vector-ref v (rand 64)) {})))))", k % 9 + 1);
            format!(
                "(define v (vector {})) (define (work i) (let* ((s 0) {}) s))",
                each(64, |k| ["3", "2.5", "7", "1.25", "1/3"][pick(k, 5)].to_owned()),
                each(n, step)
            )
        },
    },
    Shape {
        name: "mixed-arguments",
        definitions: |n| {
            let value = |_| "(vector-ref v (rand 2))".to_owned();
            let groups = each(n / 8, |g| {
                format!(
                    "(define (f{g} {}) (+ {}))",
                    each(8, |k| format!("a{k}")),
                    each(8, |k| format!("(* a{k} a{k} {g})"))
                )
            });
            let calls = each(n / 8, |g| format!("(f{g} {})", each(8, value)));
            format!("(define v (vector 1 2.0)) {groups} (define (work i) (exact (+ {calls})))")
        },
    },
    Shape {
        name: "record-types",
        definitions: |n| {
            let types = each(n, |k| format!("(define-record-type t{k} (make{k} x) is{k}? (x x{k}))"));
            let (objects, arms) =
                (each(n, |k| format!("(make{k} {k})")), each(n, |k| format!("((is{k}? o) (+ i (x{k} o)))")));
            format!(
                "{types} (define all (vector {objects})) (define (work i) (let ((o (vector-ref all (rand {n})))) (cond {arms})))"
            )
        },
    },
    Shape {
        name: "closures",
        definitions: |n| {
            let layer =
                |k| format!("(f (let ((k (rand 99))) (lambda (x) (if (< x k) (f (+ x {k})) (+ 1 (f (- x k)))))))");
            format!(
                "(define chain (let* ((f (lambda (x) x)) {}) f)) (define (work i) (chain (rand 5000)))",
                each(n, layer)
            )
        },
    },
    Shape {
        name: "mapped-lambdas",
        definitions: |n| {
            let step = |k| format!("(l (map (lambda (x) (if (odd? x) (+ x {k}) (quotient x 2))) l))");
            format!("(define (work i) (let* ((l (list i (rand 99) 3 (rand 9))) {}) (apply + l)))", each(n, step))
        },
    },
    Shape {
        name: "nested-loops",
        definitions: |n| {
            let nest = |k: usize| {
                let count = |level: usize| format!("(rand {})", 2 + pick(k + level, 3));
                (0..4).fold(format!("(+ s {k})"), |body, level| {
                    format!("(do ((j {} (- j 1)) (s s {body})) ((< j 0) s))", count(level))
                })
            };
            format!("(define (work i) (let* ((s i) {}) s))", each(n / 4, |k| format!("(s {})", nest(k))))
        },
    },
    Shape {
        name: "live-variables",
        definitions: |n| {
            let binding = |k| format!("(v{k} (if (odd? (quotient x {})) i (+ x {k})))", k + 1);
            let uses = each(n, |k| format!("v{k}"));
            format!("(define (work i) (let* ((x (rand 100000)) {}) (+ {uses})))", each(n, binding))
        },
    },
    Shape {
        name: "generators",
        definitions: |n| {
            let maker = "(define (generator body)
                           (define return #f)
                           (define (resume ignored) (body (lambda (x) (call/cc (lambda (k) (set! resume k) (return x))))))
                           (lambda () (call/cc (lambda (k) (set! return k) (resume #f)))))";
            let body = |k| format!("(generator (lambda (yield) (do ((j 0 (+ j 1))) (#f) (yield j) (yield {k}))))");
            format!("{maker} {}", table(n, body, "(f)"))
        },
    },
    Shape {
        name: "handlers",
        definitions: |n| {
            let procedure =
                |k| format!("(lambda (x) (guard (e ((eqv? e {k}) 0)) (if (= 0 (modulo x 3)) (raise {k}) x)))");
            table(n, procedure, "(f i)")
        },
    },
    Shape {
        name: "faults",
        definitions: |n| {
            let procedure = |k| format!("(lambda (x) (+ {k} (vector-ref v (modulo x 5))))");
            format!("(define v (vector 1 2 3 'four)) {}", table(n, procedure, "(guard (e (#t 0)) (f i))"))
        },
    },
    Shape {
        name: "phases",
        definitions: |n| {
            let phase = |k| {
                format!("(lambda (x) (do ((j 0 (+ j 1)) (s x (if (odd? s) (+ s j {k}) (quotient s 2)))) ((= j 10) s)))")
            };
            format!(
                "(define phases (vector {})) (define (work i) ((vector-ref phases (quotient (* i {n}) rounds)) i))",
                each(n, phase)
            )
        },
    },
    Shape {
        name: "assigned-globals",
        definitions: |n| {
            let change = |k| format!("(lambda () (set! g{k} (+ g{k} 1)))");
            format!(
                "{} (define changes (vector {}))
                 (define (work i)
                   (when (= 0 (modulo i (+ 1 (quotient rounds {n})))) ((vector-ref changes (quotient (* i {n}) rounds))))
                   (+ {}))",
                each(n, |k| format!("(define g{k} {k})")),
                each(n, change),
                each(n, |k| format!("(* i g{k})"))
            )
        },
    },
    Shape {
        name: "evaluated",
        definitions: |n| {
            format!(
                "(define f #f)
                 (define (work i)
                   (when (= 0 (modulo i (+ 1 (quotient rounds {n}))))
                     (set! f (eval `(lambda (x) (if (odd? x) (+ x ,i) (quotient x 3))) (interaction-environment))))
                   (f i))"
            )
        },
    },
];
