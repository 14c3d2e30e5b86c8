//! What the tracer has done, for statistics, logs and the trace explorer.

use crate::graph::GateKind;
use crate::ir::GateId;
use std::fmt;

#[derive(Clone, Copy, Debug, Default)]
pub struct Statistics {
    pub label_traces: u64,
    pub guard_traces: u64,
    pub merge_traces: u64,
    pub aborted: u64,
    pub invalidated: u64,
    pub exits_to_interpreter: u64,
    /// The native code held now.
    pub code_bytes: u64,
    /// How many Cranelift has delivered.
    pub regions: u64,
    /// Time in traces, whether compiled or evaluated. Measured only with [`Options::timing`](crate::Options::timing).
    pub trace_seconds: f64,
    /// Time spent recording and optimising.
    pub record_seconds: f64,
    /// Time spent generating code, on whichever thread.
    pub compile_seconds: f64,
    /// The part of that for which the program waited.
    pub waiting_seconds: f64,
}

impl Statistics {
    pub fn traces(&self) -> u64 {
        self.label_traces + self.guard_traces + self.merge_traces
    }
}

/// A position, in the interpreter's words.
#[derive(Clone, Debug, Default)]
pub struct Whereabouts {
    pub file: String,
    /// 0 if there is no source.
    pub line: usize,
    pub column: usize,
    /// What stands there, as in "loop in main".
    pub what: String,
}

impl fmt::Display for Whereabouts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            0 => write!(f, "{} ({})", self.file, self.what),
            line => write!(f, "{}:{line}:{} ({})", self.file, self.column, self.what),
        }
    }
}

impl GateKind {
    pub fn name(self) -> &'static str {
        match self {
            GateKind::Label => "label",
            GateKind::Guard => "guard",
            GateKind::Merge => "merge",
            GateKind::Leave => "leave",
        }
    }
}

#[derive(Clone, Debug)]
pub struct TraceRecord {
    /// Traces count from 1, in the order of recording.
    pub number: u64,
    pub kind: GateKind,
    /// Jumps in the IR text name this. A dropped trace's gate may be used again.
    pub gate: GateId,
    /// The trace whose side exit this starts from.
    pub parent: Option<u64>,
    pub start: Whereabouts,
    pub recorded: String,
    pub optimised: String,
    /// Why it was dropped, if it was.
    pub invalidated: Option<String>,
}

#[derive(Clone, Debug)]
pub struct AbortRecord {
    pub start: Whereabouts,
    pub reason: &'static str,
}

/// A jump out of a trace that has not been dropped.
#[derive(Clone, Debug)]
pub struct JumpRecord {
    pub from: u64,
    /// The trace at its target, if there is one.
    pub to: Option<u64>,
    pub target: Whereabouts,
    /// How often the interpreter took over at the target.
    pub exits: u64,
}

/// Kept only with [`Options::history`](crate::Options::history).
#[derive(Clone, Debug, Default)]
pub struct History {
    /// Trace `n` is at index `n - 1`.
    pub traces: Vec<TraceRecord>,
    pub aborts: Vec<AbortRecord>,
    pub jumps: Vec<JumpRecord>,
}
