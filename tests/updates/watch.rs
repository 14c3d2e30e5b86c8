//! `run --watch`, and the ways in which editors save.

use crate::running::{Program, finish, save};
use crate::scenario::tracejit;
use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;
use tempfile::TempDir;

const PATIENCE: Duration = Duration::from_secs(60);

pub struct Watched {
    pub program: Program,
    errors: Receiver<String>,
}

impl Watched {
    pub fn start_in(folder: TempDir, options: &[&str]) -> Watched {
        let mut command = tracejit();
        command.arg("run").args(options).args(["--watch", "main.scm"]).current_dir(&folder);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let (sender, errors) = channel();
        let lines = BufReader::new(child.stderr.take().unwrap()).lines().map_while(Result::ok);
        std::thread::spawn(move || lines.for_each(|line| _ = sender.send(line)));
        Watched { program: Program { output: BufReader::new(child.stdout.take().unwrap()), child, folder }, errors }
    }

    fn start(files: &[(&str, &str)]) -> Watched {
        let folder = tempfile::tempdir().unwrap();
        save(folder.path(), files);
        let mut watched = Watched::start_in(folder, &[]);
        assert_eq!(watched.program.ask(""), "(1 old)");
        watched
    }

    /// That of the next reload.
    pub fn report(&self) -> String {
        let mut report = String::new();
        while !report.contains("pause: ") && !report.contains("reload: refused") {
            report += &(self.errors.recv_timeout(PATIENCE).unwrap_or_else(|_| panic!("only {report:?}")) + "\n");
        }
        report
    }

    /// On a busy machine a reload may come between two saves, and be refused.
    #[track_caller]
    fn settles_on(&mut self, answer: &str) {
        while !self.report().contains("committed") {}
        assert_eq!(self.program.ask(""), answer);
    }
}

const MAIN: &str = "(import (scheme base) (scheme write) (app words))
                    (define count 0)
                    (define (answer) (set! count (+ count 1)) (list count (word)))
                    (do () ((eof-object? (read-line))) (write (answer)) (newline))";

fn library(body: &str) -> String {
    format!("(define-library (app words) (export word) (import (scheme base)) {body})")
}

fn saying(word: &str) -> String {
    library(&format!("(begin (define (word) '{word}))"))
}

#[test]
fn a_file_may_be_renamed_over_the_old_one_or_follow_its_removal() {
    let mut watched = Watched::start(&[("main.scm", MAIN), ("app/words.sld", &saying("old"))]);
    let folder = watched.program.folder.path().join("app");
    for (round, word) in [(2, "renamed"), (3, "again")] {
        fs::write(folder.join(".words.tmp"), saying(word)).unwrap();
        fs::rename(folder.join(".words.tmp"), folder.join("words.sld")).unwrap();
        watched.settles_on(&format!("({round} {word})"));
    }
    fs::rename(folder.join("words.sld"), folder.join("words.sld~")).unwrap();
    assert!(watched.report().contains("not found"));
    fs::write(folder.join("words.sld"), saying("back")).unwrap();
    watched.settles_on("(4 back)");
}

#[test]
fn files_that_are_saved_together_are_reloaded_together() {
    let mut watched = Watched::start(&[("main.scm", MAIN), ("app/words.sld", &saying("old"))]);
    let (main, words) = (MAIN.replace("(word)", "(word 'both)"), library("(begin (define (word x) x))"));
    save(watched.program.folder.path(), &[("main.scm", &main), ("app/words.sld", &words)]);
    watched.settles_on("(2 both)");
}

#[test]
fn a_file_that_is_still_being_written_is_waited_for() {
    let mut watched = Watched::start(&[("main.scm", MAIN), ("app/words.sld", &saying("old"))]);
    let mut file = fs::File::create(watched.program.folder.path().join("main.scm")).unwrap();
    let (head, rest) = MAIN.split_once('\n').unwrap();
    writeln!(file, "{head}").unwrap();
    std::thread::sleep(Duration::from_millis(400));
    write!(file, "{}", rest.replace("(word)", "'slow")).unwrap();
    drop(file);
    watched.settles_on("(2 slow)");
}

#[test]
fn a_file_is_watched_from_its_first_mention_and_through_a_new_folder() {
    let mut watched = Watched::start(&[("main.scm", MAIN), ("app/words.sld", &saying("old"))]);
    let folder = watched.program.folder.path().to_owned();
    save(&folder, &[("app/words.sld", &library("(include \"parts/word.scm\")"))]);
    assert!(watched.report().contains("cannot include"));
    save(&folder, &[("app/parts/word.scm", "(define (word) 'included)")]);
    watched.settles_on("(2 included)");
    save(&folder, &[("other/words.sld", &saying("swapped"))]);
    fs::rename(folder.join("app"), folder.join("former"))
        .and_then(|()| fs::rename(folder.join("other"), folder.join("app")))
        .unwrap();
    watched.settles_on("(3 swapped)");
    save(&folder, &[("app/words.sld", &saying("edited"))]);
    watched.settles_on("(4 edited)");
}

#[test]
fn a_link_is_followed() {
    let (folder, elsewhere) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    save(folder.path(), &[("main.scm", MAIN), ("app/other", "")]);
    save(elsewhere.path(), &[("real", &saying("old"))]);
    std::os::unix::fs::symlink(elsewhere.path().join("real"), folder.path().join("app/words.sld")).unwrap();
    let mut watched = Watched::start_in(folder, &[]);
    assert_eq!(watched.program.ask(""), "(1 old)");
    save(elsewhere.path(), &[("real", &saying("linked"))]);
    watched.settles_on("(2 linked)");
}

#[test]
fn only_a_source_file_can_be_watched() {
    finish(tracejit().args(["run", "--watch", "-"])).says(1, &["--watch needs a source file"]);
}

#[test]
fn a_refused_text_is_tried_again_when_it_is_saved_again() {
    let mut watched = Watched::start(&[("main.scm", MAIN), ("app/words.sld", &saying("old"))]);
    let text = library(
        "(import (scheme file) (scheme read)) (begin (define x (call-with-input-file \"data\" read)) (define (word) x))",
    );
    save(watched.program.folder.path(), &[("app/words.sld", &text)]);
    assert!(watched.report().contains("no such file"));
    save(watched.program.folder.path(), &[("data", "found"), ("app/words.sld", &text)]);
    watched.settles_on("(2 found)");
}
