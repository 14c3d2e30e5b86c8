//! Runs the binary in a folder of its own.

use crate::runner::{self, TRACEJIT};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use std::ffi::OsStr;
use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use tempfile::TempDir;

pub struct Folder(TempDir);

#[derive(Debug)]
pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Folder {
        let folder = Folder(TempDir::new().unwrap());
        for (name, text) in files {
            fs::create_dir_all(folder.path(name).parent().unwrap()).unwrap();
            fs::write(folder.path(name), text).unwrap();
        }
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn command(&self, arguments: &[impl AsRef<OsStr>]) -> Command {
        self.command_of(TRACEJIT, arguments)
    }

    pub fn command_of(&self, binary: &str, arguments: &[impl AsRef<OsStr>]) -> Command {
        self.prepared(runner::command(binary), arguments)
    }

    /// The command as a shell starts it after `setup`, such as a `trap` or a `ulimit`.
    pub fn command_after(&self, setup: &str, arguments: &[&str]) -> Command {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("{setup}; exec {} \"$@\"", runner::emulator()), "sh", TRACEJIT]);
        self.prepared(shell, arguments)
    }

    fn prepared(&self, mut command: Command, arguments: &[impl AsRef<OsStr>]) -> Command {
        command.args(arguments).current_dir(&self.0).env("XDG_STATE_HOME", self.path("state"));
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Outcome {
        self.feed(arguments, "")
    }

    pub fn feed(&self, arguments: &[&str], input: &str) -> Outcome {
        finish(self.command(arguments).spawn().unwrap(), input)
    }
}

/// Gives the rest of the input, and waits for the end.
pub fn finish(mut child: Child, input: &str) -> Outcome {
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    Outcome { status: output.status.code(), stdout, stderr }
}

pub fn press_ctrl_c(child: &Child) {
    send(child, Signal::SIGINT);
}

pub fn send(child: &Child, signal: Signal) {
    kill(Pid::from_raw(child.id() as i32), signal).unwrap();
}

/// The next line of standard error. No more may follow it until this returns.
pub fn await_stderr(child: &mut Child) -> String {
    let mut line = String::new();
    BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut line).unwrap();
    line
}

impl Outcome {
    #[track_caller]
    pub fn prints(&self, stdout: &str) -> &Outcome {
        assert_eq!((self.status, &*self.stdout), (Some(0), stdout), "{}", self.stderr);
        self
    }

    #[track_caller]
    pub fn tells(&self, message: &str) -> &Outcome {
        assert!(self.stderr.contains(message), "no {message:?} in {self:?}");
        self
    }

    #[track_caller]
    pub fn fails(&self, status: i32, message: &str) -> &Outcome {
        assert_eq!(self.status, Some(status), "{self:?}");
        self.tells(message)
    }
}
