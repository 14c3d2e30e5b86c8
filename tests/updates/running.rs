//! A program that runs as a process of its own, and the commands that change it.

use crate::scenario::tracejit;
use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Duration;
use tempfile::TempDir;

/// A running program, which is killed if a test fails.
pub struct Program {
    pub child: Child,
    pub output: BufReader<ChildStdout>,
    pub folder: TempDir,
}

/// What a client printed, and its status.
pub struct Answer {
    pub output: String,
    pub errors: String,
    pub status: Option<i32>,
}

pub fn finish(command: &mut Command) -> Answer {
    answer(command.stdin(Stdio::null()))
}

fn answer(command: &mut Command) -> Answer {
    let output = command.output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Answer { output: stdout, errors: stderr, status: output.status.code() }
}

pub fn source(path: &str) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap()
}

pub fn run_in(folder: &Path, options: &[&str]) -> Command {
    let mut command = tracejit();
    command.arg("run").args(options).args(["--updates", "socket", "main.scm"]).current_dir(folder);
    command
}

/// Sends `patch` to the socket in `folder`, from a file called `name`.
pub fn client(folder: &Path, name: &str, options: &[&str], patch: &str) -> Command {
    fs::write(folder.join(name), patch).unwrap();
    let mut command = tracejit();
    command.arg("update").args(options).args(["socket", name]).current_dir(folder);
    command
}

pub fn save(folder: &Path, files: &[(&str, &str)]) {
    for (name, text) in files {
        fs::create_dir_all(folder.join(name).parent().unwrap()).unwrap();
        fs::write(folder.join(name), text).unwrap();
    }
}

impl Answer {
    #[track_caller]
    pub fn says(&self, status: i32, parts: &[&str]) {
        let all = format!("{}{}", self.output, self.errors);
        assert_eq!(self.status, Some(status), "{all}");
        parts.iter().for_each(|part| assert!(all.contains(part), "no {part:?} in:\n{all}"));
    }
}

impl Program {
    /// `files` are its libraries and included files.
    pub fn start_with(options: &[&str], source: &str, files: &[(&str, &str)]) -> Program {
        let folder = tempfile::tempdir().unwrap();
        save(folder.path(), files);
        Program::start_in(folder, options, source)
    }

    pub fn reload(&self, options: &[&str], files: &[(&str, &str)]) -> Answer {
        save(self.folder.path(), files);
        finish(tracejit().arg("reload").args(options).arg(self.socket()))
    }

    /// Sends `entries` through `repl --connect`.
    pub fn connect(&self, options: &[&str], entries: &str) -> Answer {
        save(self.folder.path(), &[("entries", entries)]);
        let entries = fs::File::open(self.folder.path().join("entries")).unwrap();
        answer(tracejit().args(["repl", "--connect"]).arg(self.socket()).args(options).stdin(entries))
    }

    pub fn start(options: &[&str], source: &str) -> Program {
        Program::start_in(tempfile::tempdir().unwrap(), options, source)
    }

    pub fn start_in(folder: TempDir, options: &[&str], source: &str) -> Program {
        fs::write(folder.path().join("main.scm"), source).unwrap();
        Program::spawn(run_in(folder.path(), options), folder)
    }

    pub fn spawn(mut command: Command, folder: TempDir) -> Program {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut program = Program { output: BufReader::new(child.stdout.take().unwrap()), child, folder };
        while UnixStream::connect(program.socket()).is_err() {
            assert_eq!(program.child.try_wait().unwrap(), None);
            std::thread::sleep(Duration::from_millis(5));
        }
        program
    }

    pub fn socket(&self) -> PathBuf {
        self.folder.path().join("socket")
    }

    pub fn update(&self, options: &[&str], patch: &str) -> Answer {
        finish(&mut client(self.folder.path(), "new.patch", options, patch))
    }

    #[track_caller]
    pub fn commit(&self, patch: &str) -> String {
        let answer = self.update(&[], patch);
        assert_eq!((answer.status, answer.errors.as_str()), (Some(0), ""));
        answer.output
    }

    pub fn line(&mut self) -> String {
        let mut line = String::new();
        self.output.read_line(&mut line).unwrap();
        line.trim_end().into()
    }

    pub fn ask(&mut self, request: &str) -> String {
        writeln!(self.child.stdin.as_ref().unwrap(), "{request}").unwrap();
        self.line()
    }

    /// Closes its input, and returns the rest of its output.
    pub fn finish(&mut self) -> String {
        drop(self.child.stdin.take());
        let mut rest = String::new();
        self.output.read_to_string(&mut rest).unwrap();
        assert!(self.child.wait().unwrap().success());
        assert!(!self.socket().exists());
        rest
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
