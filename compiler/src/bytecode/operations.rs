//! The table of operations. A row has the fields of one, what it reads and writes, where control goes, and how it is
//! listed. What it does is in the VM, whose matches on [`Op`] are exhaustive.

use super::disassemble::{Listing, slots};
use super::table::{Readable, Reads, operations};
use super::{Callee, ConstantId, GlobalId, Hint, Operand, Pc, PrimitiveId, ProcedureId, Slot};
use serde::{Deserialize, Serialize};
use std::ops::Range;

operations! { |show|
    /// The first instruction of every procedure: a safepoint, reached with the arguments in place.
    Entry => "entry".into();

    /// A loop header: a safepoint, and the only target of backward jumps.
    Loop => "loop".into();

    Move { dst: Slot, src: Operand } reads [src] writes [one(dst)] => format!("s{dst} = {}", show.operands(&[*src]));

    /// An error while the global is unbound.
    GetGlobal { dst: Slot, global: GlobalId } reads [global] writes [one(dst)]
        => format!("s{dst} = global {}", show.global(*global));

    /// An error while the global is unbound.
    SetGlobal { global: GlobalId, src: Slot } reads [src] => format!("set {} s{src}", show.global(*global));

    DefineGlobal { global: GlobalId, src: Slot } reads [src] => format!("define {} s{src}", show.global(*global));

    /// Reads a captured value of the running closure.
    GetCaptured { dst: Slot, index: u16 } reads [&CLOSURE] writes [one(dst)] => format!("s{dst} = captured {index}");

    MakeBox { dst: Slot, src: Operand } reads [src] writes [one(dst)]
        => format!("s{dst} = box {}", show.operands(&[*src]));

    GetBox { dst: Slot, cell: Slot } reads [cell] writes [one(dst)] => format!("s{dst} = unbox s{cell}");

    SetBox { cell: Slot, src: Slot } reads [cell, src] => format!("set-box s{cell} s{src}");

    /// An error naming the symbol `name` if `src` holds the mark of a variable that is not yet initialised.
    CheckBound { src: Slot, name: ConstantId } reads [src] => format!("check-bound s{src} {}", show.constant(*name));

    MakeClosure { dst: Slot, procedure: ProcedureId, captures: Box<[Operand]> } reads [captures] writes [one(dst)]
        => format!("s{dst} = closure {procedure} [{}]", show.operands(captures));

    /// Ties a `letrec` knot. It follows the group's `MakeClosure`s with no call or safepoint between.
    PatchClosure { closure: Slot, index: u16, src: Slot } reads [closure, src]
        => format!("patch s{closure} {index} s{src}");

    /// Applies a primitive to a number of arguments that it accepts.
    Primitive { dst: Slot, primitive: PrimitiveId, args: Box<[Operand]> } reads [args] writes [one(dst)]
        => format!("s{dst} = {}", show.application(*primitive, args));

    /// Applies a primitive, and jumps forward if the truth of its result is `when`.
    Test { primitive: PrimitiveId, args: Box<[Operand]>, when: bool, target: Pc } reads [args] jumps [target]
        => format!("jump {target} {} {}", condition(when), show.application(*primitive, args));

    /// Jumps forward if the truth of `src` is `when`.
    Branch { src: Slot, when: bool, target: Pc } reads [src] jumps [target]
        => format!("jump {target} {} s{src}", condition(when));

    Jump { target: Pc } jumps [target] continues [never] => format!("jump {target}");

    /// Calls `callee` with the `argc` slots after `base`. The call itself puts the callee in `base`.
    Call { dst: Slot, callee: Callee, base: Slot, argc: u16 } reads [callee, row(base + 1, argc)] writes [one(dst)]
        => format!("s{dst} = call {}", show.call(*callee, row(base + 1, argc)));

    /// Moves the `argc` slots from `first` down to slot 1 (`first` may be 1), and replaces this frame.
    TailCall { callee: Callee, first: Slot, argc: u16 } reads [callee, row(*first, argc)] continues [never]
        => format!("tail-call {}", show.call(*callee, row(*first, argc)));

    Return { src: Operand } reads [src] continues [never] => format!("return {}", show.operands(&[*src]));

    /// Spreads the value or values in `src` over `count` slots from `first`, and with `rest` a list of the others
    /// into the next. Any other number of values is an error.
    Receive { src: Slot, first: Slot, count: u16, rest: bool } reads [src] writes [received(first, count, rest)]
        => format!("{}{} = receive s{src}", slots(received(first, count, rest)), if *rest { "..." } else { "" });

    /// A `(tracejit hints)` annotation. It changes no slot.
    Hint { hint: Hint, args: Box<[Operand]> } reads [args] => format!("hint {hint:?} [{}]", show.operands(args));
}

/// The slot of the running closure.
const CLOSURE: Slot = 0;

fn one(slot: &Slot) -> Range<Slot> {
    *slot..slot + 1
}

fn row(first: Slot, count: &u16) -> Range<Slot> {
    first..first + count
}

fn received(first: &Slot, count: &u16, rest: &bool) -> Range<Slot> {
    row(*first, &(count + Slot::from(*rest)))
}

fn condition(when: &bool) -> &'static str {
    if *when { "if" } else { "unless" }
}
