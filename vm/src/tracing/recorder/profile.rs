//! What the recorder has learnt about the host program, by reading it and from earlier recordings.

use crate::code::{Code, Fixed, Primitive, Site, SiteKind};
use crate::limits::{LOOKAHEAD, SCATTERED_MISSES};
use crate::state::State;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;
use tracejit_compiler::bytecode::{Op, Pc, Slot};
use tracejit_runtime::primitives::{Operands, Returns};

/// How the code after a label first uses a slot, which says what the label's versions should know about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Usage {
    Other,
    Number,
    /// A vector or a string that a loop indexes.
    Sequence,
    /// A procedure that is called.
    Operator,
    /// Multiple values that are taken apart.
    Values,
}

type Usages = Rc<[(Slot, Usage)]>;

#[derive(Default)]
pub struct Profile {
    usages: FxHashMap<(Fixed<Code>, Pc), Usages>,
    /// Gives each primitive that traces call through a list an address.
    primitives: FxHashMap<&'static str, Box<Primitive>>,
    /// The slots that merges pass, for a frame that is at an instruction or, unless it is the top one, waits there.
    pub passed: FxHashMap<(Fixed<Code>, Pc, bool), Vec<Slot>>,
    /// The lambdas for which each label has a copy.
    pub copies: FxHashMap<(Fixed<Code>, Pc), Vec<usize>>,
    /// The lambdas on whose closures some trace is specialised.
    pub specialised: FxHashSet<Fixed<Code>>,
    /// The calls that have had too many targets to guess.
    pub polymorphic_calls: FxHashSet<(Fixed<Code>, Pc)>,
    /// The latest targets of each call at which a guess has failed, while they are all different.
    missed_callees: FxHashMap<(Fixed<Code>, Pc), Vec<usize>>,
    /// The tags of an arithmetic instruction's operands when it was last recorded, and how often they have changed.
    pub number_types: FxHashMap<(Fixed<Code>, Pc), (u8, u8)>,
    /// The first few sites that each procedure has returned to.
    pub callers: FxHashMap<Fixed<Code>, Vec<usize>>,
    /// The calls of elidable procedures that have folded in a guest's trace, when they were last recorded.
    pub folded_calls: FxHashSet<(Fixed<Code>, Pc)>,
    /// The instructions at which a trace has lost a bet on the distance of two indices.
    pub lost_bets: FxHashSet<(Fixed<Code>, Pc)>,
    /// Procedures that have computed with bignums of a word or two.
    pub word_users: FxHashSet<Fixed<Code>>,
    /// Procedures in which the types at some arithmetic instruction keep changing.
    pub mixers: FxHashSet<Fixed<Code>>,
    /// Procedures that have computed with numbers other than fixnums and flonums.
    pub tower_users: FxHashSet<Fixed<Code>>,
    /// Elidable procedures that the recorder could not run ahead.
    pub not_elided: FxHashSet<Fixed<Code>>,
}

impl Profile {
    /// The slots that a jump to the label at `site` passes. The stack has the other live ones.
    pub fn usage(&mut self, site: Fixed<Site>) -> Usages {
        self.usages.entry((site.code, site.pc)).or_insert_with(|| find_usage(&site)).clone()
    }

    pub fn address_of(&mut self, primitive: Primitive) -> usize {
        &raw const **self.primitives.entry(primitive.name()).or_insert_with(|| Box::new(primitive)) as usize
    }

    /// A guess has failed at the instruction where `state` stands. A call that has a new target each time is not worth
    /// more guesses: they would only stand in the way of its indirect jump.
    pub fn note_miss(&mut self, state: &State) {
        let (Op::Call { callee, .. } | Op::TailCall { callee, .. }) = state.op() else { return };
        let Some(target) = callee.slot().and_then(|slot| Code::of(state.fp.get(slot))) else { return };
        let latest = self.missed_callees.entry((state.code, state.pc)).or_default();
        if latest.len() == SCATTERED_MISSES || latest.contains(&target.address()) {
            latest.clear();
        }
        latest.push(target.address());
        self.polymorphic_calls.extend((latest.len() == SCATTERED_MISSES).then_some((state.code, state.pc)));
    }

    pub fn forget(&mut self, is_gone: impl Fn(Fixed<Code>) -> bool) {
        self.usages.retain(|(code, _), _| !is_gone(*code));
        self.passed.retain(|(code, ..), _| !is_gone(*code));
        self.copies.retain(|(code, _), _| !is_gone(*code));
        self.polymorphic_calls.retain(|(code, _)| !is_gone(*code));
        self.folded_calls.retain(|(code, _)| !is_gone(*code));
        self.lost_bets.retain(|(code, _)| !is_gone(*code));
        self.missed_callees.retain(|(code, _), _| !is_gone(*code));
        self.number_types.retain(|(code, _), _| !is_gone(*code));
        self.callers.retain(|code, _| !is_gone(*code));
        let Profile { specialised, word_users, mixers, tower_users, not_elided, .. } = self;
        for codes in [specialised, word_users, mixers, tower_users, not_elided] {
            codes.retain(|code| !is_gone(*code));
        }
    }
}

/// The instructions of the loop whose header is at `pc`.
pub fn loop_at(code: &Code, pc: Pc) -> &[Op] {
    let range = code.procedure.loops.iter().find(|range| range.start == pc).map_or(pc..pc, Clone::clone);
    &code.procedure.code[range.start as usize..(range.end as usize + 1).min(code.procedure.code.len())]
}

fn find_usage(site: &Site) -> Usages {
    let code = site.code.get();
    let pc = site.resume_pc();
    let after = &code.procedure.code[pc as usize..];
    let ops = if site.kind == SiteKind::Loop { loop_at(code, pc) } else { &after[..after.len().min(LOOKAHEAD)] };
    let mentioned: FxHashSet<Slot> = ops.iter().flat_map(|op| op.reads().chain(op.writes())).collect();
    let is_passed = |slot: &Slot| match site.kind {
        SiteKind::Entry => true,
        SiteKind::Loop => mentioned.contains(slot),
        _ => false,
    };
    let usage = |slot| match first_use(code, ops, slot) {
        _ if !code.liveness().is_live(pc, slot) => Usage::Other,
        Usage::Sequence if site.kind != SiteKind::Loop => Usage::Other,
        Usage::Operator if site.kind == SiteKind::Call => Usage::Other,
        usage => usage,
    };
    // An indirect return cannot know whether its value is wanted.
    let result = (site.kind == SiteKind::Call).then_some(site.dst as Slot);
    code.liveness().at(pc).filter(is_passed).chain(result).map(|slot| (slot, usage(slot))).collect()
}

fn first_use(code: &Code, ops: &[Op], slot: Slot) -> Usage {
    for op in ops {
        match op {
            Op::Primitive { primitive, args, .. } | Op::Test { primitive, args, .. } => {
                let position = args.iter().position(|arg| arg.slot() == Some(slot));
                if let (Some(position), Primitive::Runtime(declared)) =
                    (position, code.unit.primitives[*primitive as usize])
                {
                    match (declared.operands, position) {
                        (Operands::Indexed, 0) => return Usage::Sequence,
                        (Operands::Numbers, _) | (Operands::Indexed, 1) => return Usage::Number,
                        // It is being tested, so any type may come.
                        _ if declared.result == Returns::Boolean => return Usage::Other,
                        _ => {}
                    }
                }
            }
            Op::Branch { src, .. } if *src == slot => return Usage::Other,
            Op::Receive { src, .. } if *src == slot => return Usage::Values,
            Op::Call { callee, .. } | Op::TailCall { callee, .. } if callee.slot() == Some(slot) => {
                return Usage::Operator;
            }
            _ => {}
        }
        if op.writes().contains(&slot) {
            break;
        }
    }
    Usage::Other
}
