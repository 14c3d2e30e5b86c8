//! Every threshold of the back end, with its reason.

/// The compile thread's stack. Cranelift recurses little, but a trace may have tens of thousands of instructions.
pub const THREAD_STACK_BYTES: usize = 32 << 20;

/// The reservation for native code. It costs only address space, and a region takes at least a page.
pub const CODE_SPACE_BYTES: usize = 512 << 20;

/// Under a limit on address space, native code takes at most this fraction of it. The heap needs the rest.
pub const ADDRESS_SPACE_DIVISOR: usize = 16;

/// Each region starts this many cache lines further into its pages than the last. An odd step reaches every cache set.
pub const STAGGER_LINES: usize = 13;

/// How many of the latest stubs are searched for one that takes the same exit. Guards that share one stand close
/// together.
pub const RECENT_STUBS: usize = 4;

/// Baseline code is packed into chunks of this size. One trace that stays keeps its whole chunk.
pub const CHUNK_BYTES: usize = 16 << 10;

/// Each piece of baseline code starts at a multiple of this, so that its first fetch is not a short one.
pub const CODE_ALIGNMENT: usize = 16;

/// The spill slots that baseline code shares. They stay within a page, so that the stack needs no probe. A trace with
/// more values at once is evaluated until it is in a region.
pub const SPILL_WORDS: usize = 448;

/// How many registers a write barrier may need for values of its own.
pub const BARRIER_REGISTERS: u32 = 3;

/// A loop is unrolled up to this many instructions. In a longer one, the limit check and the jump back cost little.
pub const UNROLLED_INSTS: usize = 64;

/// And to no more than this many rounds, since many loops end after a few.
pub const MAX_ROUNDS: usize = 4;
