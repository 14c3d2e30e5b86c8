//! Every threshold of the tracer, with its reason.

// Recording

/// Visits before a label is traced. By then the types and the usual path have mostly settled.
pub const DEFAULT_HOT: u32 = 50;

/// Visits before a side exit is traced. It is fewer, since its parent is known to be hot.
pub const DEFAULT_HOT_EXIT: u32 = 10;

/// With more traces than the first of these, an exit misses the cache, and a few cost as much as a recording. So the
/// visits before one is traced are divided by the second.
pub const COSTLY_EXITS: (usize, u32) = (300, 4);

/// The most arguments that a jump may have. Native code has the address of their buffer, so it cannot grow.
pub const BUFFER_WORDS: usize = 4096;

/// How many traces are recorded one after another, so that the interpreter gets to its own duties.
pub const MAX_CHAIN: usize = 64;

/// The least number of visits after an abort before the next attempt, so that it meets another path.
pub const FIRST_BACK_OFF: u64 = 4;

/// Each abort at a gate makes the wait for the next attempt four times as long, this many times. An attempt costs as much
/// as dozens of exits, and those that keep failing then cost next to nothing.
pub const MAX_BACK_OFF: u32 = 10;

/// A gate may lose this many traces, as a program settles. Each further loss doubles the wait for the next.
pub const FREE_LOSSES: u32 = 3;

/// The longest such wait, for each unit of the trace's size. A small trace is soon recorded, and depends on little.
pub const MAX_WAIT_PER_SIZE: u64 = 4;

/// A shared snapshot serves guards this many instructions after it. Further ones would keep its values alive too long.
pub const SHARING_DISTANCE: usize = 24;

/// What a trace counts for in its account, besides its size: its gate, its recording and its jump.
pub const TRACE_OVERHEAD: usize = 10;

// Gates

/// How many links are allocated at a time. They take a few pages.
pub const LINKS_PER_CHUNK: usize = 512;

/// Up to this many versions, one is added for the sake of a single jump, to spare it an allocation or a store. Later ones
/// must serve two kinds of jump, since each version has traces of its own.
pub const EXACT_VERSIONS: usize = 4;

/// From this many on, a new version is more general than all before it, so that there is an end to them.
pub const MANY_VERSIONS: usize = 4 * EXACT_VERSIONS;

/// How many unallocated objects a meet may have. Each of their fields is an argument of the jump.
pub const MAX_MEET_OBJECTS: usize = 48;

// The optimiser

/// The tables of a trace up to this length serve the next one too. Larger ones would take too long to empty.
pub const USUAL_LENGTH: usize = 256;

/// Most traces have no more exits or dependencies than this, and most gates no more values. So lists start with room for
/// them.
pub const FEW: usize = 8;

/// With more virtual objects than this in one snapshot, they are allocated: exits would grow quadratically.
pub const MAX_SNAPSHOT_OBJECTS: usize = 64;

/// How many places of one mutable class are tracked. Each load and store looks at them all.
pub const PLACES_PER_CLASS: usize = 48;

/// How many places that held a constant, or led to a delayed store, are offered to side exits. Each exit may list them
/// all.
pub const NOTED_PLACES: usize = 32;

/// How many stores may be delayed at a time. Each exit lists them, and more values would not be in registers anyway.
pub const MAX_DELAYED: usize = 32;

/// How many later stores each store is compared with. It keeps the pass linear.
pub const STORES_TRACKED: usize = 32;

/// A loop in which more instructions than this would still repeat gains too little to be compiled twice.
pub const MAX_PEELED_INSTS: usize = 250;

/// So does a loop in which less than one load or check in this many would be saved.
pub const PEEL_GAIN_DIVISOR: usize = 8;

// Evaluating and compiling

/// How often a peeled loop repeats before it reports back, so that it can be seen to be hot.
pub const EVALUATED_REPEATS: usize = 8;

/// One in this many jumps out of regions departs, and so is sampled. It is a prime, so that no cycle of jumps escapes.
pub const SAMPLED_JUMPS: u32 = 4093;

/// A trace outside a region is sampled each time it has paid this rent. A sample costs about as much as fifty jumps.
pub const SAMPLED_RENT: u64 = 2000;

/// The first sample, which makes a block, comes this many times sooner. The common paths have their traces by then.
pub const FIRST_SAMPLE_DIVISOR: u32 = 4;

/// A block takes the paths that get at least this fraction of its visits. Others would only spread its hot code.
pub const BLOCK_DIVISOR: u64 = 64;

/// No block grows past this size, so that the next can start where a path has left it.
pub const MAX_BLOCK_SIZE: usize = 1500;

/// Entering and leaving a region costs as much as this many jumps, for the registers that it saves. So code that
/// control only passes through stays in blocks.
pub const REGION_ENTRY_RENT: u64 = 2;

/// The rent for evaluating a trace. That for a jump between native code is 1: about a nanosecond.
pub const EVALUATOR_RENT: u32 = 32;

/// The rent that pays for compiling one unit of [`Trace::size`](crate::ir::Trace::size): with a spare core, and
/// without. The second is about what it really takes.
pub const UNIT_PRICES: [u64; 2] = [100, 2000];

/// What a region costs besides its traces, in such units.
pub const REGION_OVERHEAD: u64 = 30;

/// Prices grow with the threshold of labels only this far, so that a high one does not rule regions out.
pub const MAX_SCALING_HOT: u32 = 1000;

/// The price of a trace doubles with each compilation, this many times. It is hours of rent by then.
pub const MAX_DOUBLINGS: u8 = 24;

/// No region grows past this size: register allocation slows down, and so would each regrowth.
pub const MAX_REGION_SIZE: usize = 3000;

/// How many blocks and regions may have one trace, besides its own. It keeps native code in proportion to the traces. So each
/// must bring the trace at least this fraction of its visits.
pub const MAX_COPIES: usize = 4;

/// A region that starts at a side exit or a merge waits this many times longer, since a label's is likely to absorb it.
pub const SIDE_EXIT_DELAY: u64 = 4;

/// How many regions the back end has at once: one to work on and the next. Plans that wait longer go stale.
pub const MAX_PENDING: usize = 2;

/// A trace joins the region of another once it has paid its price divided by this. It is cheaper now than by regrowth.
pub const WARM_DIVISOR: u64 = 32;

/// After a plan that did not pay, the next waits until the rent has grown by at least this fraction, since planning
/// takes time too.
pub const REPLANNING_DIVISOR: u64 = 8;

/// The limit on native code. It has room for a few hundred thousand traces, which no program that we know keeps hot.
pub const DEFAULT_MAX_CODE: usize = 128 << 20;

/// How often a trace is evaluated after that limit has taken its code. It has then cost as much as new code will.
pub const REVIVAL_VISITS: u32 = 512;

/// What a store with a barrier counts for in the size of a trace. It takes three blocks.
pub const BARRIER_SIZE: usize = 6;
