//! The tracer's switches and thresholds.

use crate::limits::{DEFAULT_HOT, DEFAULT_HOT_EXIT, DEFAULT_MAX_CODE};

/// Which optimisations run. The default is none.
#[derive(Clone, Copy, Debug, Default)]
pub struct Passes {
    /// Folding with known bits and ranges.
    pub fold: bool,
    /// Common subexpressions, and with them repeated guards.
    pub cse: bool,
    pub forward_loads: bool,
    pub dead_stores: bool,
    pub delay_stores: bool,
    pub virtuals: bool,
    pub peel: bool,
    pub skip_rounds: bool,
    pub dead_code: bool,
}

impl Passes {
    pub const fn all(on: bool) -> Passes {
        Passes {
            fold: on,
            cse: on,
            forward_loads: on,
            dead_stores: on,
            delay_stores: on,
            virtuals: on,
            peel: on,
            skip_rounds: on,
            dead_code: on,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Options {
    /// Visits before a label is traced. It also scales how long a trace runs before Cranelift compiles it.
    pub hot: u32,
    /// Visits before a side exit is traced.
    pub hot_exit: u32,
    pub passes: Passes,
    pub guard_traces: bool,
    /// Whether a trace is assembled when it is first run. Otherwise it is evaluated until it is in a region.
    pub baseline: bool,
    /// Whether the traces that stay hot are compiled as regions.
    pub cranelift: bool,
    /// The most memory for native code, in bytes.
    pub max_code: usize,
    /// Whether traces that jump to each other are compiled as one function.
    pub regions: bool,
    pub max_traces: Option<u64>,
    /// Makes every threshold random.
    pub stress: Option<u64>,
    /// A line on standard error for each trace, abort and invalidation.
    pub log: bool,
    /// Each trace on standard error, as recorded.
    pub dump_ir: bool,
    /// Each trace on standard error, as optimised.
    pub dump_optimised: bool,
    /// Gives native code names, for logs and profilers.
    pub names: bool,
    /// Keeps every trace and abort in the history.
    pub history: bool,
    /// Measures the time spent in traces.
    pub timing: bool,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            hot: DEFAULT_HOT,
            hot_exit: DEFAULT_HOT_EXIT,
            passes: Passes::all(true),
            guard_traces: true,
            baseline: true,
            cranelift: true,
            max_code: DEFAULT_MAX_CODE,
            regions: true,
            max_traces: None,
            stress: None,
            log: false,
            dump_ir: false,
            dump_optimised: false,
            names: false,
            history: false,
            timing: false,
        }
    }
}
