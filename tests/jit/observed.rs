//! A program's run under the JIT: its output, statistics, log and optimised traces.

use crate::folder::Folder;
use serde_json::Value;
use std::path::Path;

pub struct Observed {
    pub stdout: String,
    /// The lines of `--log`.
    pub log: Vec<String>,
    pub traces: Vec<Trace>,
    statistics: Value,
}

#[derive(Debug)]
pub struct Trace {
    /// As in `trace 4: guard from trace 2 at a.scm:3:5 (in f), port 7`.
    pub title: String,
    /// Without their comments.
    pub lines: Vec<String>,
    pub listing: String,
}

/// A file of the project.
pub fn project_file(name: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(name)).expect("the project has this file")
}

/// Runs `program`, which must succeed and print `expected`.
pub fn observe(program: &str, options: &[&str], expected: &str) -> Observed {
    let observed = observe_in(&Folder::with(&[("a.scm", program)]), &[options, &["a.scm"]].concat());
    assert_eq!(observed.stdout, expected);
    observed
}

/// Runs `program`, which must print what it prints on the interpreter.
pub fn observe_against_interpreter(program: &str, options: &[&str]) -> Observed {
    let interpreted = Folder::with(&[("a.scm", program)]).run(&["run", "--no-jit", "a.scm"]);
    assert!(interpreted.status == Some(0) && !interpreted.stdout.is_empty(), "{}", interpreted.stderr);
    observe(program, options, &interpreted.stdout)
}

/// Runs one of `tests/programs`.
pub fn observe_case(name: &str, options: &[&str]) -> Observed {
    let [program, expected] = ["scm", "out"].map(|suffix| project_file(&format!("tests/programs/{name}.{suffix}")));
    observe(&program, options, &expected)
}

pub fn observe_in(folder: &Folder, args: &[&str]) -> Observed {
    let options = ["run", "--disable=background", "--stats-json=stats.json", "--log", "--dump=opt"];
    let ended = folder.run(&[&options, args].concat());
    assert_eq!(ended.status, Some(0), "{}", ended.stderr);
    let mut log = Vec::new();
    let mut traces = Vec::new();
    let mut lines = ended.stderr.lines();
    while let Some(line) = lines.next() {
        if let Some(title) = line.strip_prefix("; ").and_then(|line| line.strip_suffix(", optimised")) {
            let listing: Vec<&str> = lines.by_ref().take_while(|line| !line.is_empty()).collect();
            let code = listing.iter().filter_map(|line| line.split(';').next()).filter(|code| !code.is_empty());
            let lines = code.map(|code| code.trim_end().to_owned()).collect();
            traces.push(Trace { title: title.to_owned(), lines, listing: listing.join("\n") });
        } else {
            log.push(line.to_owned());
        }
    }
    Observed { stdout: ended.stdout, log, traces, statistics: folder.json("stats.json") }
}

impl Observed {
    /// A count of `--stats-json`, as in `traces/guard`.
    pub fn count(&self, name: &str) -> u64 {
        self.statistics.pointer(&format!("/{name}")).and_then(Value::as_u64).expect("the statistics have this count")
    }

    pub fn trace_count(&self) -> u64 {
        ["traces/label", "traces/guard", "traces/merge"].iter().map(|name| self.count(name)).sum()
    }

    #[track_caller]
    pub fn expect(&self, name: &str, range: impl std::ops::RangeBounds<u64>) -> &Observed {
        assert!(range.contains(&self.count(name)), "{name} is {}\n{self}", self.count(name));
        self
    }

    #[track_caller]
    pub fn expect_traces(&self, range: impl std::ops::RangeBounds<u64>) -> &Observed {
        assert!(range.contains(&self.trace_count()), "there are {} traces\n{self}", self.trace_count());
        self
    }

    /// There is native code, and the interpreter took over only while the traces were being found.
    #[track_caller]
    pub fn expect_native(&self) -> &Observed {
        self.expect("code_bytes", 1..).expect("exits_to_interpreter", ..2000)
    }

    /// One line of the log has all of `parts`.
    #[track_caller]
    pub fn expect_logged(&self, parts: &[&str]) -> &Observed {
        assert!(self.log.iter().any(|line| parts.iter().all(|part| line.contains(part))), "no {parts:?} in\n{self}");
        self
    }

    /// The last trace with `part` in its title that jumps to its own start.
    #[track_caller]
    pub fn looping(&self, part: &str) -> &Trace {
        let found = self.traces.iter().rfind(|trace| trace.title.contains(part) && trace.is_loop());
        found.unwrap_or_else(|| panic!("no trace at {part:?} is a loop\n{self}"))
    }
}

impl std::fmt::Display for Observed {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        writeln!(f, "{}\n{}", self.statistics, self.log[..self.log.len().min(40)].join("\n"))
    }
}

impl Trace {
    pub fn is_loop(&self) -> bool {
        let port = self.title.rsplit(", ").next().unwrap_or("");
        self.lines.last().is_some_and(|end| end.starts_with(&format!("jump {port} ")))
    }

    /// How many of the instructions that repeat have `part` before their exit.
    pub fn repeated(&self, part: &str) -> usize {
        let body = self.lines.rsplit(|line| line == "loop").next().unwrap_or_default();
        body.iter().filter(|line| line.split(" else ").next().is_some_and(|code| code.contains(part))).count()
    }

    #[track_caller]
    pub fn expect(&self, part: &str, range: impl std::ops::RangeBounds<usize>) -> &Trace {
        let count = self.repeated(part);
        assert!(range.contains(&count), "{count} times {part:?} in {}\n{}", self.title, self.lines.join("\n"));
        self
    }
}
