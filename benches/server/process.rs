//! The programs under measurement. They listen on the loopback address only.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

/// It is killed when this is dropped.
pub struct Running {
    child: Child,
    output: BufReader<ChildStdout>,
}

pub fn tracejit(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tracejit"));
    command.args(arguments.split(' ')).current_dir(folder);
    command
}

pub fn save(folder: &Path, name: &str, text: &str) {
    fs::write(folder.join(name), text).expect("the folder is writable");
}

/// The pause in milliseconds, unless the reload is refused.
pub fn reload(folder: &Path) -> Option<f64> {
    let output = tracejit(folder, "reload socket").output().expect("tracejit starts");
    let report = String::from_utf8_lossy(&output.stdout);
    report.lines().find_map(|line| line.strip_prefix("pause: ")?.strip_suffix(" ms")?.parse().ok())
}

impl Running {
    pub fn start(command: &mut Command) -> Running {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().expect("the program starts");
        Running { output: BufReader::new(child.stdout.take().expect("it is piped")), child }
    }

    pub fn line(&mut self) -> String {
        let mut line = String::new();
        self.output.read_line(&mut line).expect("its output is text");
        line.trim_end().into()
    }

    /// The number that it answers an empty line with.
    pub fn ask(&mut self) -> f64 {
        writeln!(self.child.stdin.as_ref().expect("it is piped")).expect("the program reads");
        self.line().parse().expect("the program writes a number")
    }

    pub fn resident_megabytes(&self) -> f64 {
        crate::common::resident_megabytes(&self.child)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).expect("the program is a child of this one");
    }
}
