//! What `tracejit reload` makes of each kind of edit.

use crate::running::{Program, finish, save};
use crate::scenario::{CONFIGURATIONS, tracejit};

const HEAD: &str = "(import (scheme base) (scheme case-lambda) (scheme write) (tracejit update))\n";
/// It calls `answer` often enough to have it traced.
const TAIL: &str = "\n(define (serve) (unless (eof-object? (read-line)) (write (answer)) (newline) (serve)))
                    (define (often thunk) (do ((i 0 (+ i 1)) (x #f (thunk))) ((= i 300) x)))
                    (serve)";

/// A text that replaces the last, with parts of what the reload says of it, and the program's next answer.
type Edit<'a> = (&'a str, &'a [&'a str], &'a str);

fn status_for(parts: &[&str]) -> i32 {
    parts.iter().any(|part| part.starts_with("error: ")).into()
}

#[track_caller]
fn edits_of(file: &str, wrap: impl Fn(&str) -> String, main: &str, (first, answer): (&str, &str), edits: &[Edit]) {
    for options in CONFIGURATIONS {
        let main = if file == "main.scm" { wrap(first) } else { main.into() };
        let mut program = Program::start_with(options, &main, &[(file, &wrap(first))]);
        assert_eq!(program.ask(""), answer);
        for (text, parts, answer) in edits {
            program.reload(&["--timeout", "5"], &[(file, &wrap(text))]).says(status_for(parts), parts);
            assert_eq!(program.ask(""), *answer, "with {options:?}, after {text}");
        }
    }
}

/// The same edits in a program that imports, in one that does not, in an included file and in a library.
#[track_caller]
fn edits(first: (&str, &str), edits: &[Edit]) {
    edits_of("main.scm", |text| format!("{HEAD}{text}{TAIL}"), "", first, edits);
    edits_of("main.scm", |text| format!("{text}{TAIL}"), "", first, edits);
    edits_of("part.scm", str::to_owned, &format!("{HEAD}(include \"part.scm\"){TAIL}"), first, edits);
    let often = TAIL.lines().nth(2).unwrap();
    let library = |text: &str| format!("(define-library (part) (export answer) {HEAD} (begin {text} {often}))");
    edits_of("part.sld", library, &format!("{HEAD}(import (part)){TAIL}"), first, edits);
}

#[test]
fn layout_comments_and_order_do_not_count() {
    let counter = "(define n 0) (define (answer) (set! n (+ n 1)) n)";
    edits(
        (counter, "1"),
        &[("(begin (define (answer) ; now\n (set! n (+ n #x1)) n) #;(x) (define n\n0))", &["rebound: nothing"], "2")],
    );
}

#[test]
fn an_edited_variable_is_evaluated_and_may_keep_its_value() {
    let with = |value: &str| format!("(define n {value}) (define (answer) (set! n (+ n 1)) n)");
    let [first, second, third] = ["(previous n 10)", "(* 2 (previous n 0))", "100"].map(with);
    edits((&first, "11"), &[(&second, &["n\n"], "23"), (&second, &["nothing"], "24"), (&third, &[], "101")]);
}

#[test]
fn an_expression_does_not_run() {
    let first = "(define n 1) (define (answer) n)";
    let second = format!("{first} (set! n 2)");
    edits(
        (first, "1"),
        &[(&second, &["not run", ":"], "1"), (&format!("{first} (set! m 2)"), &["error: unbound variable: m"], "1")],
    );
}

#[test]
fn a_stored_procedure_stays_the_same_object_through_any_change() {
    let with = |f: &str| {
        format!("{f} (define kept (let ((g f)) (lambda (x) (g x)))) (define all (list f))
                 (define (answer) (list (often (lambda () (kept 1))) (often (lambda () ((car all) 1))) (eq? f (car all))))")
    };
    let texts = [
        "(define (f x) (+ x 1))",
        "(define (f x) (+ x 2))",
        "(define f (lambda (x . more) (+ x 3)))",
        "(define f (case-lambda ((x) (+ x 4)) ((x y) 0)))",
        "(define (f x) (+ x 5))",
        "(define (f x) (* 10 ((previous f) x)))",
    ]
    .map(with);
    let answers = ["(3 3 #t)", "(4 4 #t)", "(5 5 #t)", "(6 6 #t)", "(60 60 #t)"];
    let steps: Vec<Edit> = texts[1..].iter().zip(answers).map(|(text, answer)| (&**text, &[][..], answer)).collect();
    edits((&texts[0], "(2 2 #t)"), &steps);
}

#[test]
fn an_alias_that_becomes_a_procedure_leaves_the_other_alone() {
    let with = |f: &str| format!("(define (g) 'g) {f} (define (answer) (list (f) (g)))");
    edits((&with("(define f g)"), "(g g)"), &[(&with("(define (f) 'f)"), &[], "(f g)")]);
}

#[test]
fn a_refused_reload_changes_nothing() {
    let with = |more: &str| format!("(define (f) 'new) (define all (list f)) (define (answer) ((car all))) {more}");
    edits(
        (&with("").replace("'new", "'old"), "old"),
        &[
            (&with("(define x (car '()))"), &["error: car: expected a pair"], "old"),
            (&with("(define (g) (typo))"), &["error: unbound variable: typo"], "old"),
            (&with("(define (g) (f 1))"), &["error: `f` is called with 1 argument"], "old"),
            (&with("(define (g) (car 1 2))"), &["error: `car` is called with 2 arguments"], "old"),
            (&with("(define (g) (map))"), &["error: `map` is called with 0 arguments"], "old"),
            (&with("(define (g) (if))"), &["error: malformed"], "old"),
            (&with("(define (g)"), &["error: "], "old"),
            (&with("").replace("(define (f) 'new)", ""), &["error: unbound variable: f", "removed"], "old"),
            (&with(""), &[], "new"),
        ],
    );
}

#[test]
fn a_fault_that_was_there_before_is_no_reason_to_refuse() {
    let with = |word: &str| format!("(define (f) 1) (define (answer) (if #t '{word} (list (missing) (f 1) (car))))");
    edits((&with("old"), "old"), &[(&with("new"), &[], "new")]);
}

#[test]
fn the_users_of_a_macro_are_compiled_again() {
    let with = |word: &str| {
        format!(
            "(define (answer) (list (outer) kept)) (define-syntax outer (syntax-rules () ((_) (inner))))
                 (define-syntax inner (syntax-rules () ((_) '{word}))) (define kept (inner))"
        )
    };
    edits((&with("old"), "(old old)"), &[(&with("new"), &["answer", "not evaluated again", "kept"], "(new old)")]);
}

#[test]
fn hidden_variables_and_types_outlast_a_change_of_their_macro() {
    let with = |step: u8, field: &str| {
        format!(
            "(define-syntax define-counter (syntax-rules () ((_ name) (begin
                   (define-record-type type (make n) type? {field} (n get put!)) (define state (make 0))
                   (define (name) (put! state (+ (get state) {step})) (get state))))))
                 (define-counter answer)"
        )
    };
    edits((&with(1, ""), "1"), &[(&with(10, ""), &[], "11"), (&with(100, "(spare spare)"), &["converted: 1"], "111")]);
}

#[test]
fn a_definition_that_comes_back_as_it_was_has_its_state() {
    let with = |start: u32, step: u32| {
        format!(
            "(define-record-type cell (make-cell n) cell? (n cell-n set-cell-n!))
             (define count {start})
             (define kept (make-cell 0))
             (define (step) {step})
             (define table (list step))
             (define (answer)
               (set! count (+ count (often (car table))))
               (set-cell-n! kept (+ (cell-n kept) 1))
               (list count (cell-n kept)))"
        )
    };
    // It keeps enough alive for a major collection.
    let half = "(define (answer) (do ((i 0 (+ i 1)) (l '() (cons (make-vector 100000) l))) ((= i 100) 'half)))";
    edits(
        (&with(0, 1), "(1 1)"),
        &[
            (half, &["removed: "], "half"),
            ("(define (answer) 'still)", &[], "still"),
            (&with(0, 10), &[], "(11 2)"),
            (half, &[], "half"),
            (&with(100, 10).replace("set-cell-n!))", "set-cell-n!) (m cell-m))"), &["converted: 1"], "(110 3)"),
            (&with(0, 10), &[], "(10 4)"),
        ],
    );
}

#[test]
fn a_name_may_begin_or_cease_to_hide_an_import() {
    let answer = "(define (answer) (often (lambda () (square 3))))";
    edits((answer, "9"), &[(&format!("(define (square x) 'own) {answer}"), &[], "own"), (answer, &["removed: "], "9")]);
}

#[test]
fn the_last_of_two_definitions_holds() {
    let with = |first: u8, second: &str| format!("(define x {first}) {second} (define (answer) x)");
    edits((&with(1, "(define x 2)"), "2"), &[(&with(5, "(define x 2)"), &[], "2"), (&with(5, ""), &[], "5")]);
}

#[test]
fn a_converter_is_applied_once() {
    let with = |fields: &str, converter: &str| {
        format!(
            "(define-record-type price (make-price amount) price? {fields} (amount amount)) {converter}
                 (define p (make-price 3)) (define (answer) (often (lambda () (amount p))))"
        )
    };
    let cents = "(define-converter (previous price) (lambda (old) (make-price (* 100 ((previous amount) old)))))";
    let [cents_only, more] = ["(unit unit)", "(unit unit) (note note)"].map(|fields| with(fields, cents));
    let steps: &[Edit] = &[
        (&cents_only, &["converted: 1"], "300"),
        (&cents_only, &["converted: 0"], "300"),
        (&more, &["converted: 1"], "300"),
    ];
    edits((&with("", ""), "3"), steps);
    edits((&with("", cents), "3"), steps);
}

#[test]
fn imports_exports_and_libraries_may_come_and_go() {
    let main = |imports: &str, body: &str| format!("{HEAD}(import {imports}) (define (answer) {body}){TAIL}");
    let library = |name: &str, rest: &str| format!("(define-library ({name}) (import (scheme base)) {rest})");
    let counter = |exports: &str, word: &str| {
        let macros = format!("(define-syntax word (syntax-rules () ((_) '{word})))");
        library(
            "a",
            &format!(
                "(export {exports}) (begin (define n 0) (define (next) (set! n (+ n 1)) n) (define (peek) n) {macros})"
            ),
        )
    };
    let mut program =
        Program::start_with(&[], &main("(a)", "(list (next) (word))"), &[("a.sld", &counter("next word", "old"))]);
    assert_eq!(program.ask(""), "(1 old)");
    program.reload(&[], &[("a.sld", &counter("next word", "new"))]).says(0, &["rebound: answer"]);
    assert_eq!(program.ask(""), "(2 new)");
    program.reload(&[], &[("a.sld", &counter("word", "new"))]).says(1, &["unbound variable: next", "main.scm:2:"]);
    program.reload(&[], &[("a.sld", &counter("(rename peek next) word", "new"))]).says(0, &["rebound: answer"]);
    assert_eq!(program.ask(""), "(2 new)");
    let b = library("b", "(import (a) (srfi 1)) (export all) (begin (define all (iota (next))))");
    program.reload(&[], &[("b.sld", &b), ("main.scm", &main("(b)", "all"))]).says(0, &["defined: (b) all"]);
    assert_eq!(program.ask(""), "(0 1)");
}

#[test]
fn a_transformer_follows_the_procedures_that_it_uses() {
    let library = |word: &str| {
        format!("(define-library (m) (export word) (import (scheme base) (srfi 211 explicit-renaming))
                   (begin (define (choose) '{word}) (define (help) (choose))
                          (define-syntax word (er-macro-transformer (lambda (form rename compare) (list (rename 'quote) (help)))))))")
    };
    for head in [HEAD, "(define n 0)"] {
        let main = format!("{head} (import (m)) (define (answer) (word)){TAIL}");
        edits_of(
            "m.sld",
            |word| library(word),
            &main,
            ("old", "old"),
            &[("new", &["answer"], "new"), ("new", &["nothing"], "new")],
        );
    }
}

#[test]
fn a_program_that_is_compiled_in_parts_may_have_forms_to_come() {
    let with =
        |word: &str| format!("(eval '(define made 1)) (define (answer) (list '{word} made)){TAIL} (display 'end)");
    let mut program = Program::start(&[], &with("old"));
    assert_eq!(program.ask(""), "(old 1)");
    let answer = program.reload(&[], &[("main.scm", &with("new"))]);
    assert!(!answer.output.contains("not run"), "{}", answer.output);
    assert_eq!((program.ask(""), program.finish()), ("(new 1)".into(), "end".into()));
}

#[test]
fn a_library_whose_body_serves_for_good_is_not_run_again() {
    let library = |word: &str| format!("(define-library (app) {HEAD} (begin (define (answer) '{word}){TAIL}))");
    edits_of("app.sld", library, "(import (app))", ("old", "old"), &[("new", &[], "new"), ("newer", &[], "newer")]);
}

#[test]
fn old_code_that_is_active_is_named_and_is_not_left_with_a_wrong_call() {
    let with = |parameter: &str, argument: &str, word: &str| {
        format!("(define (answer {parameter}) '{word})
                 (define (serve) (do () ((eof-object? (read-line))) (write (answer {argument})) (newline) '{word})) (serve)")
    };
    let mut program = Program::start(&[], &with("", "", "old"));
    assert_eq!(program.ask(""), "old");
    let answer = program.reload(&["--timeout", "0.3"], &[("main.scm", &with("x", "1", "new"))]);
    answer.says(1, &["would call `answer` with the wrong number", "in the way: serve at main.scm:2:"]);
    program.reload(&[], &[("main.scm", &with("", "", "new"))]).says(0, &["still active in the old code: serve\n"]);
    assert_eq!(program.ask(""), "new");
}

#[test]
fn a_check_and_an_empty_file_change_nothing_wherever_the_program_has_gone() {
    let with = |word: &str| {
        format!(
            "(import (only (srfi 170) set-current-directory!)) {HEAD} (set-current-directory! \"/\") (define (answer) '{word}){TAIL}"
        )
    };
    let mut program = Program::start(&[], &with("old"));
    assert_eq!(program.ask(""), "old");
    program.reload(&["--check"], &[("main.scm", &with("new"))]).says(0, &["rolled back", "rebound: answer"]);
    program.reload(&[], &[("main.scm", "")]).says(1, &["it is empty"]);
    assert_eq!(program.ask(""), "old");
    program.reload(&[], &[("main.scm", &with("new"))]).says(0, &["rebound: answer"]);
    assert_eq!(program.ask(""), "new");
}

/// The traces that the last version leaves are those of a fresh start: its table has folded, and so has `scale`.
#[test]
fn reloaded_code_is_traced_like_fresh_code() {
    let with = |n: usize| {
        format!(
            "(define scale 1) (define (rescale!) (set! scale 2)) (define (weight) (vector-ref '#({n} 0) 0))
                 (define (answer) (do ((i 0 (+ i 1)) (sum 0 (+ sum (* scale (weight))))) ((= i 300) sum))){TAIL}"
        )
    };
    let folder = tempfile::tempdir().unwrap();
    save(folder.path(), &[("main.scm", &with(0))]);
    let mut command = crate::running::run_in(folder.path(), &["--engine", "trace", "--dump", "opt"]);
    command.stderr(std::fs::File::create(folder.path().join("dump")).unwrap());
    let mut program = Program::spawn(command, folder);
    let mut loads = Vec::new();
    for n in 0..12 {
        let before = std::fs::read_to_string(program.folder.path().join("dump")).unwrap().len();
        if n > 0 {
            program.reload(&[], &[("main.scm", &with(n))]).says(0, &["rebound: weight\n"]);
        }
        assert_eq!(program.ask(""), (300 * n).to_string());
        let dump = std::fs::read_to_string(program.folder.path().join("dump")).unwrap().split_off(before);
        assert!(dump.contains("trace"), "no trace after reload {n}");
        loads.push(dump.matches("load").count());
    }
    assert!(loads[1..].iter().all(|&count| count <= loads[0]), "{loads:?}");
}

#[test]
fn a_program_called_reload_still_runs() {
    let folder = tempfile::tempdir().unwrap();
    save(folder.path(), &[("reload", "(write (cdr (command-line)))")]);
    finish(tracejit().args(["reload", "x"]).current_dir(&folder)).says(0, &["(\"x\")"]);
}

#[test]
fn code_that_an_earlier_reload_has_superseded_keeps_the_fields_that_it_uses() {
    let with = |fields: &str, shown: &str| {
        format!(
            "(define-record-type point (make-point) point? {fields}) (define p (make-point))
                 (define (serve) (do () ((eof-object? (read-line))) (write {shown}) (newline))) (serve)"
        )
    };
    let mut program = Program::start(&[], &with("(x x)", "(x p)"));
    assert_eq!(program.ask(""), "#f");
    program.reload(&[], &[("main.scm", &with("(y y) (x x)", "(y p)"))]).says(0, &["converted: 1"]);
    let answer = program.reload(&["--timeout", "0.3"], &[("main.scm", &with("(y y)", "(y p)"))]);
    answer.says(1, &["would call `x`, which its record type no longer has"]);
    assert_eq!(program.ask(""), "#f");
}
