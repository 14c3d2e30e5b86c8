//! Dead code and dead stores, found in one backward walk.
//!
//! A store is dead if the same place is written again before anything could read it. Leaving the trace counts as
//! reading everything, so it takes two stores with no guard between them.

use crate::Passes;
use crate::ir::*;
use crate::limits::STORES_TRACKED;
use smallvec::SmallVec;

/// Removes what is dead and renumbers the rest. The placeholders of virtual objects go in any case. Returns
/// which instructions have stayed.
pub(super) fn sweep(trace: &mut Trace, passes: Passes, is_placeholder: impl Fn(usize) -> bool) -> Vec<bool> {
    let mut live = vec![false; trace.insts.len()];
    let mark = |live: &mut [bool], values: &[Ref]| values.iter().for_each(|value| live[value.index()] = true);
    mark(&mut live, &trace.end.operands());
    mark(&mut live, &trace.exit(trace.end.exit()).args);
    let mut overwritten = SmallVec::<[Place; STORES_TRACKED]>::new();
    for (index, inst) in trace.insts.iter().enumerate().rev() {
        let effects = inst.effects();
        live[index] |= match effects.writes {
            Reach::Place(place) => !(passes.dead_stores && overwritten.contains(&place)),
            _ if effects.are_observable() || matches!(inst, Inst::Param(_)) => true,
            _ => !passes.dead_code && !is_placeholder(index),
        };
        if !live[index] {
            continue;
        }
        inst.operands().for_each(|operand| live[operand.index()] = true);
        if let Reach::Place(place) = effects.writes
            && overwritten.len() < STORES_TRACKED
        {
            overwritten.push(place);
        }
        overwritten.retain(|place| !effects.may_exit && !effects.reads.touches(place.field.class));
        if let Some(exit) = inst.exit() {
            mark(&mut live, &trace.exit(exit).args);
        }
    }
    compact(trace, &live);
    live
}

fn compact(trace: &mut Trace, live: &[bool]) {
    let mut count = 0;
    let mut numbers = Vec::with_capacity(live.len());
    for &is_live in live {
        numbers.push(Ref(count));
        count += u32::from(is_live);
    }
    let renumber = |value: &mut Ref| *value = numbers[value.index()];
    let mut is_live = live.iter();
    trace.insts.retain(|_| is_live.next() == Some(&true));
    trace.insts.iter_mut().for_each(|inst| inst.visit_operands(renumber));
    trace.exits.iter_mut().flat_map(|exit| &mut exit.args).for_each(renumber);
    if let End::Indirect { cell, args, .. } = &mut trace.end {
        args.iter_mut().chain([cell]).for_each(renumber);
    }
}
