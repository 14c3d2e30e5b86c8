//! Whether a trace goes on into a procedure or round a loop, or ends there with a jump to its label.
//!
//! Ordinary code inlines small procedures within a budget, so that the traces of a program stay in proportion to its
//! size. A guest's trace has to get through the whole interpreter, and follows the rule in `unrolling`.

use super::{Flow, Recorder};
use crate::code::{Code, Fixed};
use crate::limits::{INLINING_BUDGET, LONG_TRACE, MAX_ACTIVATIONS, MAX_INLINED_FRAMES, MAX_TAIL_CALLS, TINY_PROCEDURE};
use crate::tracing::policy::Inlining;
use tracejit_compiler::bytecode::{Callee, Op};
use tracejit_runtime::layout::Kind;

/// Whether `code` calls itself through its global or its own closure.
fn is_recursive(code: Fixed<Code>) -> bool {
    code.procedure.code.iter().any(|op| match *op {
        Op::Call { callee: Callee::Slot(slot), .. } | Op::TailCall { callee: Callee::Slot(slot), .. } => slot == 0,
        Op::Call { callee, .. } | Op::TailCall { callee, .. } => {
            code.unit.callee_cell(callee).is_some_and(|cell| Code::of(cell.get().get()) == Some(code))
        }
        _ => false,
    })
}

impl Recorder<'_, '_> {
    pub(super) fn entry(&mut self) -> Flow {
        let code = self.state.code;
        let is_tail_call = std::mem::take(&mut self.has_just_tail_called);
        self.name_variables();
        if code.procedure.elidable && self.state.hotness.heeds_hints && self.elide()? {
            return Ok(());
        }
        let site = Fixed::new(&code.entry);
        let is_inlined = match self.policy().inlining {
            // A guard trace that starts here has left a jump to the label, or was forced out.
            Inlining::Trivial => self.steps > 0 && code.is_trivial(),
            Inlining::Budgeted => self.steps > 0 && self.inlines(code, is_tail_call),
            Inlining::Unrolling => return self.unroll(site),
        };
        if is_inlined { self.step() } else { self.jump_to(site) }
    }

    fn inlines(&self, code: Fixed<Code>, is_tail_call: bool) -> bool {
        let size = |code: Fixed<Code>| code.procedure.code.len();
        let activations = self.frames.iter().filter(|frame| frame.code.original == code).count();
        let is_own_label = self.frames.len() == 1 && self.start.frames[0].code.original == code;
        let repeats = is_tail_call && (is_own_label || is_recursive(code) || self.is_transition(code));
        if repeats
            || self.makes_too_many_paths(code)
            || activations > MAX_ACTIVATIONS
            || self.frames.len() > MAX_INLINED_FRAMES
            || self.top().tail_calls > MAX_TAIL_CALLS
        {
            return false;
        }
        let is_other_recursion = self.frames.len() > 1 && activations == 1 && is_recursive(code);
        let inlined: usize =
            self.frames.iter().skip(usize::from(self.frames.len() > 1)).map(|frame| size(frame.code)).sum();
        !is_other_recursion
            && (size(code) <= TINY_PROCEDURE || (inlined <= INLINING_BUDGET && self.out.length() < LONG_TRACE))
    }

    /// Each copy of a branch needs traces of its own, and one of a procedure that also calls needs labels too.
    fn makes_too_many_paths(&self, code: Fixed<Code>) -> bool {
        let is_plain_call = || !code.is_leaf() && !code.procedure.system && !self.passes_structure(code);
        (self.is_thrifty || (!self.is_small_program() && is_plain_call())) && code.branches()
    }

    /// Whether the frame that has just entered `code` has an object that is not allocated, or a known procedure.
    fn passes_structure(&self, code: Fixed<Code>) -> bool {
        code.liveness().at(0).any(|slot| {
            let (ir, now) = (self.top().held(slot), self.state.fp.get(slot));
            let is_known_operator = |ir| slot > 0 && now.is(Kind::Procedure) && self.is_constant(ir);
            ir.is_some_and(|ir| (self.out.is_virtual(ir) && !now.is_flonum()) || is_known_operator(ir))
        })
    }

    /// Whether a tail call of `code` is a step of a state machine. Copies of those multiply, and save only a jump.
    fn is_transition(&self, code: Fixed<Code>) -> bool {
        let forks = code.procedure.code.iter().filter(|op| matches!(op, Op::TailCall { .. })).nth(1).is_some();
        let is_first = self.top().tail_calls == 1;
        forks && !(is_first && (self.frames.len() > 1 || self.passes_structure(code)) || code.procedure.system)
    }

    pub(super) fn loop_header(&mut self) -> Flow {
        let site = self.state.code.site_at(self.pc).expect("every loop has a site");
        self.name_variables();
        if self.policy().inlining == Inlining::Unrolling { self.unroll(site) } else { self.jump_to(site) }
    }
}
