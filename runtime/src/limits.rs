//! The thresholds of lists, numbers, ports, the reader and the printer, each with its reason.

use std::ops::Range;
use std::time::Duration;

/// Most walks of a list end within this many steps, which are taken without watching for a cycle or asking for room.
pub const SHORT_LIST: usize = 256;

/// Working space and result of an operation on bignums take about this many times the size of the result.
pub const SCRATCH_FACTOR: usize = 4;

/// A larger partial result of an operation on many arguments stays off the heap. Smaller ones leave garbage in
/// proportion to the arguments, and have faster paths on it.
pub const LARGE_NUMBER_BITS: usize = 512;

/// No product or quotient of three such magnitudes leaves the doubles, so complex division can do without scaling.
pub const MODERATE_PARTS: Range<f64> = 1e-100..1e100;

/// How much is read from or written to a device at a time, so that system calls are a small part of the cost.
pub const BLOCK: usize = 32 << 10;

/// The first buffer of a port in memory. Most such ports collect one short text.
pub const SMALLEST_BUFFER: usize = 128;

/// The largest buffer of a dead port that is kept for a new one, which may need far less.
pub const REUSED_BYTES: usize = 512;

/// A read that took more than the heap's limit divided by this gives its buffer back, which would count against it.
pub const KEPT_BUFFER_DIVISOR: usize = 16;

/// How many collections are tried when no descriptor is left. The first may only survey the heap.
pub const RECLAIM_ATTEMPTS: u8 = 2;

/// How much text `read` takes between two looks at the memory that it holds, which is up to 60 times as much.
pub const READ_STRIDE: usize = 4 << 10;

/// About how long it takes to scan a byte again. `read` waits as long for more of a token, to save that.
pub const SCAN_NANOSECONDS: u64 = 4;

/// The longest such wait, which a person does not notice.
pub const LONGEST_PATIENCE: Duration = Duration::from_millis(50);

/// Data that unfolds in this many steps is shown to be acyclic without marks. Most that is printed is that small.
pub const SMALL_TREE: usize = 1 << 12;
