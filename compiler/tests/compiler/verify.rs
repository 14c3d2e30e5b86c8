//! The rules of the bytecode that the VM and the collector rely on.

use tracejit_compiler::bytecode::{Op, Pc, Procedure, Unit};
use tracejit_compiler::liveness::live_in;

pub fn unit(unit: &Unit) {
    for procedure in &unit.procedures {
        control_flow(procedure);
        slots(procedure);
        for op in &procedure.code {
            if let Op::MakeClosure { procedure, captures, .. } = op {
                assert_eq!(usize::from(unit.procedures[*procedure as usize].captured), captures.len());
            }
        }
    }
}

fn control_flow(procedure: &Procedure) {
    let code = &procedure.code;
    assert_eq!((&code[0], code.len()), (&Op::Entry, procedure.positions.len()));
    assert!(!code[code.len() - 1].falls_through());
    for (pc, op) in (0..).zip(code) {
        match op.target() {
            Some(target) if target > pc => assert!((target as usize) < code.len()),
            Some(target) => {
                assert!(matches!(op, Op::Jump { .. }) && code[target as usize] == Op::Loop);
                let index = procedure.loops.partition_point(|range| range.start < target);
                assert!(procedure.loops[index].start == target && procedure.loops[index].contains(&pc));
            }
            None => {}
        }
    }
    let safepoints = (0..).zip(code).filter(|(_, op)| matches!(op, Op::Entry | Op::Loop | Op::Call { .. }));
    assert!(safepoints.map(|(pc, _): (Pc, _)| pc).eq(procedure.safepoints.iter().map(|safepoint| safepoint.pc)));
}

/// No slot is read before it is written, or after a call has destroyed it.
fn slots(procedure: &Procedure) {
    let arguments = procedure.required + u16::from(procedure.rest);
    assert!(procedure.code.iter().flat_map(|op| op.reads().chain(op.writes())).all(|slot| slot < procedure.frame_size));
    assert!(live_in(procedure).at(0).all(|slot| slot <= arguments));
    for safepoint in &procedure.safepoints {
        if let Op::Call { base, .. } = procedure.code[safepoint.pc as usize] {
            assert!(base >= 2 && safepoint.live.iter().all(|slot| slot < base - 1));
        }
    }
}
