//! Whether a trace goes on into a procedure or round a loop, or ends there with a jump to its label.
//!
//! Ordinary code inlines small procedures within a budget, so that the traces of a program stay in proportion to its
//! size. A guest's trace has to get through the whole interpreter. It inlines everything, and unrolls recursion and
//! loops for as long as constants drive them.

use super::profile::loop_at;
use super::{Flow, Recorder};
use crate::code::{Code, Fixed, Site};
use crate::limits::{
    BRANCHING_PASS, INLINING_BUDGET, LONG_TRACE, MAX_ACTIVATIONS, MAX_COUNTED, MAX_GUEST_DEPTH, MAX_INLINED_FRAMES,
    MAX_TAIL_CALLS, MAX_UNROLLED, TINY_PROCEDURE,
};
use crate::tracing::guests::Annotation;
use crate::tracing::policy::Inlining;
use rustc_hash::FxHashMap;
use tracejit_compiler::bytecode::{Callee, Hint, Op, Pc};
use tracejit_runtime::Value;
use tracejit_runtime::layout::{Kind, PROCEDURE_TAG};
use tracejit_tracer::ir::Constant;

/// The last visit to a site.
#[derive(Default)]
struct Visit {
    constants: Vec<Option<Constant>>,
    /// How many visits in a row did not walk constant data.
    counted: usize,
    names_compared: usize,
}

/// What a guest's trace has unrolled.
#[derive(Default)]
pub(super) struct Unrolling {
    visits: FxHashMap<Fixed<Site>, Visit>,
    cost: usize,
    /// How often a variable that holds a constant symbol has been compared, as a lookup does in each pass.
    pub names_compared: usize,
    /// The guest labels that the trace has been at.
    pub labels: Vec<u64>,
    /// The procedure that made the call just recorded, if that was a tail call, and whether it had branched.
    pub tail_caller: Option<(Fixed<Code>, bool)>,
}

impl Unrolling {
    pub fn reach_label(&mut self, label: u64) {
        self.labels.push(label);
        self.cost = 0;
    }
}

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
        let tail_caller = self.unrolling.tail_caller.take();
        if code.procedure.elidable && self.state.hotness.heeds_hints && self.elide()? {
            return Ok(());
        }
        let site = Fixed::new(&code.entry);
        // A guard trace that starts here has left a jump to the label, or was forced out.
        let is_inlined = self.steps > 0
            && match self.policy().inlining {
                Inlining::Trivial => code.is_trivial(),
                Inlining::Budgeted => self.inlines(code, tail_caller),
                Inlining::Unrolling => self.guest_inlines(site, tail_caller),
            };
        if is_inlined { self.step() } else { self.jump_to(site) }
    }

    fn inlines(&self, code: Fixed<Code>, tail_caller: Option<(Fixed<Code>, bool)>) -> bool {
        let size = |code: Fixed<Code>| code.procedure.code.len();
        let activations = self.frames.iter().filter(|frame| frame.code.original == code).count();
        let is_own_label = self.frames.len() == 1 && self.start.frames[0].code.original == code;
        let repeats = tail_caller.is_some() && (is_own_label || is_recursive(code) || self.is_transition(code));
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

    fn guest_inlines(&mut self, site: Fixed<Site>, tail_caller: Option<(Fixed<Code>, bool)>) -> bool {
        let beneath = self.frames.iter().rev().skip(1).find(|frame| frame.code.original == site.code);
        let earlier = tail_caller.filter(|&(caller, _)| caller == site.code).map(|(_, has_branched)| has_branched);
        let earlier = earlier.or(beneath.map(|frame| frame.has_branched));
        let has_cycled = tail_caller.is_some() && self.top().tail_calls > MAX_TAIL_CALLS;
        let is_annotated = self.is_annotated(site.code, 0, &site.code.procedure.code);
        let has_branched = earlier.or(has_cycled.then(|| tail_caller.is_some_and(|(_, has_branched)| has_branched)));
        self.frames.len() < MAX_GUEST_DEPTH && self.unrolls(site, has_branched, is_annotated)
    }

    pub(super) fn loop_header(&mut self) -> Flow {
        let code = self.state.code;
        let site = code.site_at(self.pc).expect("every loop has a site");
        let may_unroll = self.policy().inlining == Inlining::Unrolling;
        let is_annotated = may_unroll && self.is_annotated(code, self.pc, loop_at(&code, self.pc));
        let frame = self.top_mut();
        let is_repeat = frame.loops.contains(&site.pc);
        frame.loops.retain(|&pc| pc < site.pc);
        frame.loops.push(site.pc);
        let has_branched = std::mem::take(&mut frame.has_branched);
        let is_unrolled =
            may_unroll && self.steps > 0 && self.unrolls(site, is_repeat.then_some(has_branched), is_annotated);
        if is_unrolled { self.step() } else { self.jump_to(site) }
    }

    /// Whether `ops`, which start at `first`, have a `can-start-loop` that is heeded.
    fn is_annotated(&self, code: Fixed<Code>, first: Pc, ops: &[Op]) -> bool {
        let is_heeded = |pc| !self.known.guests.is_ignored(Annotation { code, pc });
        (first..).zip(ops).any(|(pc, op)| matches!(op, Op::Hint { hint: Hint::CanStartLoop, .. }) && is_heeded(pc))
    }

    /// Whether a guest's trace passes `site`. If it is coming round, `has_branched` says how the last pass went.
    fn unrolls(&mut self, site: Fixed<Site>, has_branched: Option<bool>, is_annotated: bool) -> bool {
        let live = self.live_slots(self.frames.len() - 1, self.pc);
        let constants: Vec<_> = live.iter().map(|&slot| self.out.as_constant(self.top().held(slot)?)).collect();
        let last = self.unrolling.visits.remove(&site).unwrap_or_default();
        let is_data = |constant: &Constant| match *constant {
            Constant::Object { tag, .. } => u64::from(tag) != PROCEDURE_TAG,
            Constant::Word(bits) => bits == Value::NULL.bits() || self.is_literal(Value::from_bits(bits)),
            Constant::Float(_) => false,
        };
        let mut changed = constants
            .iter()
            .enumerate()
            .filter(|&(at, now)| last.constants.get(at) != Some(now))
            .flat_map(|(_, now)| now)
            .peekable();
        let has_changed = changed.peek().is_some();
        let walks_data = changed.any(is_data);
        let counted = if walks_data || has_branched.is_none() { 0 } else { last.counted + 1 };
        let names_compared = self.unrolling.names_compared;
        self.unrolling.visits.insert(site, Visit { constants, counted, names_compared });
        let is_directed = walks_data || (names_compared > last.names_compared && counted <= MAX_COUNTED);
        self.unrolling.cost += if has_branched == Some(true) && !is_directed { BRANCHING_PASS } else { 1 };

        let dispatches =
            is_annotated || (self.frames.len() == 1 && self.known.profile.dispatchers.contains(&site.code));
        let is_driven =
            |has_branched: bool| dispatches || is_directed || (has_changed && !has_branched && counted <= MAX_COUNTED);
        let unrolls = self.unrolling.cost < MAX_UNROLLED && has_branched.is_none_or(is_driven);
        if !unrolls {
            self.explain(|| "not unrolled: no constant decides how often this repeats".to_owned());
        }
        unrolls
    }
}
