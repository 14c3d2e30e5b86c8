//! The figures of `--stats` and `--stats-json`.

use serde_json::json;
use std::fmt;
use std::time::Duration;
use tracejit_runtime::heap;
use tracejit_tracer::history;
use tracejit_vm::Vm;

pub struct Statistics {
    tracer: history::Statistics,
    heap: heap::Statistics,
    total_seconds: f64,
}

impl Statistics {
    pub fn of(vm: &Vm, total: Duration) -> Statistics {
        let tracer = vm.trace_statistics();
        let heap = vm.runtime().heap.statistics();
        Statistics { tracer, heap, total_seconds: total.as_secs_f64() }
    }

    /// Counts the second thread too, so it is no part of the total.
    fn compile_seconds(&self) -> f64 {
        self.tracer.record_seconds + self.tracer.compile_seconds
    }

    /// What is left of the program's own thread, start-up and the bytecode compiler included.
    fn interpreter_seconds(&self) -> f64 {
        let history::Statistics { trace_seconds, record_seconds, waiting_seconds, .. } = self.tracer;
        (self.total_seconds - trace_seconds - self.heap.seconds - record_seconds - waiting_seconds).max(0.0)
    }

    pub fn to_json(&self) -> serde_json::Value {
        let Statistics { tracer, heap, total_seconds } = self;
        json!({
            "traces": {
                "label": tracer.label_traces,
                "guard": tracer.guard_traces,
                "merge": tracer.merge_traces,
                "aborted": tracer.aborted,
                "invalidated": tracer.invalidated,
            },
            "exits_to_interpreter": tracer.exits_to_interpreter,
            "code_bytes": tracer.code_bytes,
            "regions": tracer.regions,
            "allocated_bytes": heap.allocated_bytes,
            "collections": {"minor": heap.minor_collections, "major": heap.major_collections},
            "seconds": {
                "total": total_seconds,
                "native": tracer.trace_seconds,
                "interpreter": self.interpreter_seconds(),
                "gc": heap.seconds,
                "longest_pause": heap.longest_pause.as_secs_f64(),
                "compile": self.compile_seconds(),
            },
        })
    }
}

/// The summary, without a final newline.
impl fmt::Display for Statistics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Statistics { tracer, heap, total_seconds } = self;
        let history::Statistics { label_traces, guard_traces, merge_traces, aborted, invalidated, .. } = tracer;
        write!(f, "traces         {label_traces} label, {guard_traces} guard, {merge_traces} merge")?;
        writeln!(f, "; {aborted} aborted, {invalidated} invalidated")?;
        writeln!(f, "exits          {} to the interpreter", tracer.exits_to_interpreter)?;
        writeln!(f, "native code    {}", size(tracer.code_bytes))?;
        writeln!(f, "allocated      {}", size(heap.allocated_bytes))?;
        writeln!(f, "collections    {} minor, {} major", heap.minor_collections, heap.major_collections)?;
        writeln!(f, "longest pause  {:.1} ms", 1000.0 * heap.longest_pause.as_secs_f64())?;
        writeln!(f, "time           {total_seconds:.3} s")?;
        let parts =
            [("native", tracer.trace_seconds), ("interpreter", self.interpreter_seconds()), ("gc", heap.seconds)];
        for (name, seconds) in parts {
            writeln!(f, "  {name:13}{seconds:.3} s {:3.0}%", 100.0 * seconds / total_seconds)?;
        }
        write!(f, "  compile      {:.3} s, on both threads", self.compile_seconds())
    }
}

fn size(bytes: u64) -> String {
    match bytes.checked_ilog2().unwrap_or(0).min(40) / 10 {
        0 => format!("{bytes} B"),
        power => {
            let unit = ["KiB", "MiB", "GiB", "TiB"][power as usize - 1];
            format!("{:.1} {unit}", bytes as f64 / (1u64 << (10 * power)) as f64)
        }
    }
}
