//! What an interpreter's author is told: the notes of `--log` and `--report`, and the comments of `--dump`.

use crate::folder::Folder;
use crate::observed::{observe, observe_in};

/// `code` is no label, so neither fetch folds. The one in line 6 runs in every third pass.
const UNFOLDED: &str = "(define-elidable (fetch code pc) (vector-ref code pc))
(define (run code)
  (let loop ((pc 0) (n 0))
    (can-start-loop pc)
    (if (= pc 2)
        (if (and (fetch code 0) (< n 100000)) (loop 0 n) n)
        (case (fetch code pc)
          ((inc) (loop (+ pc 1) (+ n 1)))))))
(display (run (vector 'inc 'inc 'again)))";

#[test]
fn a_note_names_the_call_and_its_argument_once_and_the_costliest_is_first() {
    let run = observe(UNFOLDED, &[], "100000");
    let notes: Vec<&String> = run.log.iter().filter(|line| line.starts_with("note:")).collect();
    let expected = [["a.scm:7:", "in (fetch code pc), argument 1 of fetch, code,"], ["a.scm:6:", "in (fetch code 0)"]];
    assert_eq!(notes.len(), expected.len(), "{notes:?}");
    for (note, parts) in notes.iter().zip(expected) {
        assert!(note.contains("not folded") && parts.iter().all(|part| note.contains(part)), "{notes:?}");
    }
}

#[test]
fn the_advice_ends_the_note() {
    let run = observe(&UNFOLDED.replace("can-start-loop pc", "can-start-loop pc code"), &[], "100000");
    assert!(!run.log.iter().any(|line| line.starts_with("note:")), "{run}");
}

#[test]
fn the_report_has_the_notes() {
    let folder = Folder::with(&[("a.scm", UNFOLDED)]);
    observe_in(&folder, &["--report=report.html", "a.scm"]);
    assert_eq!(folder.read("report.html").matches("argument 1 of fetch, code, is not a constant").count(), 2);
}

#[test]
fn a_dump_shows_source_lines_and_names() {
    let run = observe(UNFOLDED, &[], "100000");
    let listing = &run.looping("guest label").listing;
    assert!(listing.contains("; a.scm:8 in run: ((inc) (loop (+ pc 1) (+ n 1)))"), "{listing}");
    assert!(listing.lines().any(|line| line.contains("checked add") && line.ends_with("; n")), "{listing}");
}
