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
