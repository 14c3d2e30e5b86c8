//! What the tracer asks of a code generator.
//!
//! Native code for a gate takes the gate's first [`REGISTER_ARGS`] arguments in registers if they are words, and
//! finds argument `i` otherwise at `buffer[i]`. To jump to a gate outside its region, it reads the gate's
//! [`Cell`](crate::Cell) and decrements the countdown. If the cell has no code or the countdown reaches zero, it
//! departs instead, with all arguments in the buffer. An indirect jump does not count.
#![allow(unsafe_code)]

use crate::heap::HeapAccess;
use crate::ir::{GateId, Trace};
use rustc_hash::FxHashMap;
use std::sync::Arc;

pub const REGISTER_ARGS: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct RegionId(pub u32);

/// Traces to be compiled as one function.
#[derive(Clone, Debug)]
pub struct Region {
    pub id: RegionId,
    /// For profilers and dumps.
    pub name: String,
    /// Each trace with its gate. The function starts at the first.
    pub traces: Vec<(GateId, Arc<Trace>)>,
    /// The address of the cell of each gate that an exit names.
    pub cells: FxHashMap<GateId, usize>,
    pub heap: HeapAccess,
    pub buffer: usize,
}

#[derive(Clone, Copy, Debug)]
pub struct NativeCode {
    pub entry: usize,
    pub bytes: usize,
    /// How long it took to compile.
    pub seconds: f64,
}

/// Native code has stopped at a jump from a region to a gate.
#[derive(Clone, Copy, Debug)]
pub struct Departure {
    pub from: RegionId,
    pub to: GateId,
}

pub trait Backend {
    /// Whether compiling takes no time from the program.
    fn is_parallel(&self) -> bool;

    fn submit(&mut self, region: Region);

    /// The outcome for the oldest submitted region, if it is ready. Its code may be entered at once.
    fn finished(&mut self) -> Option<Result<NativeCode, String>>;

    /// Frees a region's code, which is not running and never will.
    fn release(&mut self, region: RegionId);

    /// Runs native code on the arguments in the buffer.
    ///
    /// # Safety
    /// `entry` must belong to a region that has not been released, and be safe to run on those arguments.
    unsafe fn enter(&self, entry: usize) -> Departure;
}
