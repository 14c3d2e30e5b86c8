//! A guest's frame costs nothing in a loop, and is exact wherever the loop is left.

use crate::folder::Folder;
use crate::observed::{Observed, observe, observe_against_interpreter, observe_in, project_file};

fn run_lume(host: &str, guest: &str, options: &[&str]) -> Observed {
    let names = ["bytecode.scm", "tree.scm", "values.scm", "resolver.scm", "command-line.scm"];
    let texts = names.map(|name| project_file(&format!("examples/lume/{name}")));
    let files: Vec<_> = names.into_iter().zip(texts.iter().map(String::as_str)).chain([("guest", guest)]).collect();
    observe_in(&Folder::with(&files), &[options, &[host, "guest"]].concat())
}

/// An example, with this size.
fn lume_program(name: &str, size: u32) -> String {
    let text = project_file(&format!("examples/lume/{name}.lume"));
    format!("(var N {size})\n{}", text.split_once('\n').expect("the first line has the size").1)
}

#[test]
fn the_inner_loop_of_mandelbrot_allocates_nothing() {
    for host in ["bytecode.scm", "tree.scm"] {
        let allocated = |rounds: &str| {
            let run = run_lume(host, &lume_program("mandelbrot", 100).replace("(< n 50)", rounds), &[]);
            (run.stdout.trim().parse::<u64>().expect("it prints the rounds"), run.count("allocated_bytes"))
        };
        let [(few, before), (many, after)] = ["(< n 1000)", "(< n 9000)"].map(allocated);
        assert!(
            many > few + 20_000_000 && after < before + 10_000,
            "{few} rounds take {before}, and {many} take {after}"
        );
    }
}

#[test]
fn both_interpreters_of_lume_run_its_examples_as_without_hints() {
    for (name, size) in [("dispatch", 100), ("fib", 24), ("mandelbrot", 60), ("sieve", 20), ("strings", 50)] {
        let guest = lume_program(name, size);
        let expected = run_lume("tree.scm", &guest, &["--disable=hints"]).stdout;
        for host in ["bytecode.scm", "tree.scm"] {
            assert_eq!(run_lume(host, &guest, &[]).expect("code_bytes", 1..).stdout, expected, "{name} on {host}");
        }
    }
}

#[test]
fn three_styles_of_interpreter_keep_a_loop_with_a_call_in_registers() {
    let guest = project_file("benches/tiny/orbit.tiny").replace("100000000", "300000");
    let direct = project_file("benches/direct/tiny-orbit.scm").replace("100000000", "300000");
    let expected = observe_against_interpreter(&direct, &[]).stdout;
    for host in ["register", "threaded", "cek"] {
        let program = format!("{}(display (run-guest '({guest})))", project_file(&format!("benches/tiny/{host}.scm")));
        let run = observe(&program, &[], &expected);
        run.expect("allocated_bytes", ..500_000).looping("guest label").expect("store", 0..=0).expect("load", 0..=0);
    }
}

/// A loop that counts in `frame`, adds up in `other`, and does `event` in its last round.
fn counting(event: &str, ending: &str) -> String {
    format!(
        "(define (spin frame other)
           (can-start-loop 'spin)
           (vector-set! frame 0 (+ (vector-ref frame 0) 1))
           (vector-set! other 1 (+ (vector-ref other 1) (vector-ref frame 1) 0.5))
           (if (< (vector-ref frame 0) 1000) (spin frame other) {event}))
         (define a (vector 0 0.0))
         (define b (vector 0 0.0))
         {ending}"
    )
}

#[test]
fn an_error_and_a_continuation_see_the_delayed_stores() {
    let raising = counting("(car frame)", "(guard (e (#t (write (list a b)))) (spin a b))");
    let escaping =
        counting("(leave 0)", "(define leave #f) (call/cc (lambda (k) (set! leave k) (spin a b))) (write (list a b))");
    for program in [raising, escaping] {
        observe(&program, &[], "(#(1000 0.0) #(0 500.0))").looping("guest label spin").expect("store", 0..=0);
    }
}

#[test]
fn two_names_may_come_to_mean_one_frame() {
    observe_against_interpreter(&counting("0", "(spin a b) (spin b b) (write (list a b))"), &[]).expect_native();
}

#[test]
fn ordinary_code_keeps_a_flonum_in_a_field_unboxed() {
    let program = "(define-record-type body (make-body x) body? (x body-x set-body-x!))
                   (define (move! body n) (do ((i 0 (+ i 1))) ((= i n) body) (set-body-x! body (+ (body-x body) 0.5))))
                   (display (body-x (move! (make-body 0.0) 1000000)))";
    observe(program, &[], "500000.0").expect("allocated_bytes", ..100_000);
    observe(program, &["--disable=delay-stores"], "500000.0").expect("allocated_bytes", 15_000_000..);
}

#[test]
fn a_place_may_be_the_same_as_one_that_is_reached_through_it() {
    let ring = "(define (spin ring)
                  (can-start-loop 'spin)
                  (set-car! (cdr ring) (+ (cadr ring) 1))
                  (set-car! ring (+ (car ring) 2))
                  (if (< (car ring) 3000) (spin ring) (car ring)))
                (let ((ring (list 0))) (set-cdr! ring ring) (display (spin ring)))";
    observe(ring, &[], "3000");
    let indices = "(define (spin row top n)
                     (can-start-loop 'spin)
                     (let ((next (modulo (+ top 1) 4)))
                       (vector-set! row next (+ (vector-ref row next) 1))
                       (vector-set! row top (+ (vector-ref row top) 1))
                       (if (< n 1000) (spin row (modulo (+ next 2) 4) (+ n 1)) row)))
                   (write (spin (make-vector 4 0) 0 1))";
    for hot in ["50", "51", "52", "53"] {
        observe(indices, &["--hot", hot], "#(500 500 500 500)");
    }
}
