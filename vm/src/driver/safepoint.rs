//! The slow path of the limit check: collections, the limits on stack and heap, and interrupts.

use crate::code::StackPrimitive;
use crate::state::{Failure, Halt, Reason, Vm};
use tracejit_runtime::Value;
use tracejit_runtime::heap::{Collection, HeapExhausted};

/// A collection moves a stack of more words than this to the heap, so that later ones need not scan it again.
const SPILL_WORDS: usize = 32 << 10;
/// What an open extent counts for against the stack's limit. The frames outside a prompt count only through this.
const EXTENT_BYTES: usize = 64;

impl Vm {
    /// Whether the limit check fails.
    #[inline]
    pub fn must_poll(&self) -> bool {
        self.rt.heap.top + self.fp.address() >= self.interrupts.limit()
    }

    /// Does whatever made the limit check fail. The position must be at an entry or a loop header. The frame may
    /// move, and an update may replace it.
    pub fn poll(&mut self) -> Result<(), Halt> {
        self.collect_if_due()?;
        let (is_cancelled, has_update) = (self.interrupts.take(Reason::Cancel), self.interrupts.take(Reason::Update));
        self.interrupts.arm(self.collect_at);
        if has_update {
            (self.serve_update)(self)?;
        }
        if is_cancelled { Err(Failure::Interrupted.into()) } else { Ok(()) }
    }

    /// Whether the budget is used up.
    #[inline]
    pub fn is_collection_due(&self) -> bool {
        self.rt.heap.top + self.fp.address() >= self.collect_at
    }

    /// Collects if the budget is used up. The position may be anywhere, and the frame may move.
    #[inline]
    pub fn collect_if_due(&mut self) -> Result<(), Failure> {
        if self.is_collection_due() { self.collect(None) } else { Ok(()) }
    }

    /// Collects and enforces the limits. The position may be anywhere, and the frame may move.
    pub fn collect(&mut self, forced: Option<Collection>) -> Result<(), Failure> {
        if self.stack.words_beneath(self.fp).len() > SPILL_WORDS {
            self.move_frame(StackPrimitive::Capture, Value::FALSE);
        }
        self.tracing.apply(&mut self.changes);
        let outcome = self.with_roots(|rt, roots| rt.collect(roots, forced));
        self.renew_budget();
        let stack_bytes = self.stack_bytes();
        let max_heap = self.rt.heap.max_bytes();
        let message = match outcome {
            _ if stack_bytes > self.max_stack => {
                format!("stack overflow: the recursion is deeper than --max-stack ({}) allows", size(self.max_stack))
            }
            Err(HeapExhausted) if stack_bytes > max_heap / 2 => {
                format!("out of memory: a recursion filled --max-heap ({}) before --max-stack", size(max_heap))
            }
            Err(HeapExhausted) => {
                format!("out of memory: more data is live than --max-heap ({}) allows", size(max_heap))
            }
            Ok(_) => return Ok(()),
        };
        Err(self.fatal_error(message))
    }

    /// What counts towards the stack's limit.
    pub(crate) fn stack_bytes(&self) -> usize {
        self.stack.bytes(self.fp) + self.core.extent_depth() * EXTENT_BYTES
    }

    /// Starts a new round of allocation. The stack and the nursery share one budget.
    pub(crate) fn renew_budget(&mut self) {
        let heap = &self.rt.heap;
        self.collect_at =
            heap.young_range().start + self.fp.address() + heap.nursery_budget().min(self.max_stack.max(MIN_BUDGET));
        self.interrupts.arm(self.collect_at);
    }
}

/// A small limit on the stack shortens the budget, so that it is noticed, but not to less than this.
const MIN_BUDGET: usize = 64 << 10;

/// A size as the options take it.
fn size(bytes: usize) -> String {
    let unit = [(30, "G"), (20, "M"), (10, "K")].into_iter().find(|(bits, _)| bytes.trailing_zeros() >= *bits);
    match unit {
        Some((bits, suffix)) => format!("{}{suffix}", bytes >> bits),
        None => bytes.to_string(),
    }
}
