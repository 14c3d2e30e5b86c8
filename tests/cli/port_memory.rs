//! What ports, the printer and `read` take outside the heap, by the most memory that the process has had.

use crate::process::Folder;

const PRELUDE: &str = "(define (peak)
      (call-with-input-file \"/proc/self/status\"
        (lambda (port) (let find () (if (eq? (read port) 'VmHWM:) (read port) (begin (read-line port) (find)))))))
    (define (repeat times thunk) (do ((i 0 (+ i 1))) ((= i times)) (thunk)))
    (define (fails? thunk) (guard (e ((error-object? e) #t)) (thunk) #f))";

/// How many megabytes `work` adds to the peak, under a limit of 16, once `setup` has run.
fn growth(folder: &Folder, setup: &str, work: &str) -> usize {
    let program = format!("{PRELUDE} {setup} (let ((before (peak))) {work} (quotient (- (peak) before) 1024))");
    let outcome = folder.run(&["eval", "--no-jit", "--max-heap=16M", &program]);
    outcome.stdout.trim().parse().unwrap_or_else(|_| panic!("{work}: {outcome:?}"))
}

#[test]
fn dead_ports_give_their_buffers_back() {
    let folder = Folder::with(&[]);
    let setup = "(define bytes (make-bytevector 100000 65))";
    for open in [
        "(open-input-bytevector bytes)",
        "(write-bytevector bytes (open-output-bytevector))",
        "(write-bytevector bytes (open-binary-output-file \"/dev/null\"))",
        "(read-bytevector! bytes (open-binary-input-file \"/dev/zero\"))",
    ] {
        assert!(growth(&folder, setup, &format!("(repeat 2000 (lambda () {open}))")) < 32, "{open}");
    }
}

#[test]
fn the_search_for_labels_takes_a_fraction_of_the_data() {
    let setup = "(define sink (open-output-file \"/dev/null\")) (define data (make-list 600000 1))";
    for print in ["(write data sink)", "(write-shared data sink)"] {
        assert!(growth(&Folder::with(&[]), setup, print) < 6, "{print}");
    }
}

#[test]
fn read_stops_at_the_limit_whatever_the_datum_is_made_of() {
    let names: String = (0..500_000).map(|n| format!("s{n:x} ")).collect();
    for text in ["(".repeat(3_000_000), format!("({names})")] {
        let work = "(unless (fails? (lambda () (call-with-input-file \"data\" read))) (exit 1))";
        assert!(growth(&Folder::with(&[("data", &text)]), "", work) < 40, "{}", &text[..9]);
    }
}
