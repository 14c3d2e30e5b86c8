//! Looking at the frames of a captured stack. Each primitive is about the innermost frame.

use crate::code::{Code, SiteKind};
use crate::stack::{Segment, WaitingFrame};
use tracejit_compiler::bytecode::{Operand, Place, Variable};
use tracejit_runtime::layout::Kind;
use tracejit_runtime::{Fallible, Fault, Runtime, Value};

tracejit_runtime::primitives! {
    Reads "%split-stack" (rt, stack) => {
        innermost(stack)?;
        Segment::of(stack).split(&mut rt.heap).map_or(Value::FALSE, |(head, tail)| rt.heap.cons(head, tail))
    };
    Pure "%frame-of?" (_, stack, procedure) -> Boolean => {
        Value::boolean(Code::of(procedure) == Some(innermost(stack)?.site.code))
    };
    Pure "%frame-procedure" (rt, stack) => name(rt, innermost(stack)?.site.code.procedure.name.as_deref());
    Pure "%frame-label" (rt, stack) => {
        let site = innermost(stack)?.site;
        name(rt, site.safepoint.label.as_deref().filter(|_| site.kind == SiteKind::Call))
    };
    Pure "%frame-entry" (rt, stack) => name(rt, innermost(stack)?.site.entry_name());
    Reads "%frame-position" (rt, stack) => {
        let site = innermost(stack)?.site;
        site.code.location(site.pc).map_or(Value::FALSE, |location| rt.heap.string(&location.to_string()))
    };
    Reads "%frame-variables" (rt, stack) => variables(rt, innermost(stack)?);
}

fn innermost<'heap>(stack: Value) -> Fallible<WaitingFrame<'heap>> {
    let frame = stack.is(Kind::Segment).then(|| Segment::of(stack).frames().next()).flatten();
    frame.ok_or_else(|| Fault::expected("a stack with frames", stack))
}

fn name(rt: &mut Runtime, name: Option<&str>) -> Value {
    name.map_or(Value::FALSE, |name| rt.symbol(name))
}

/// An association list, innermost first, of the variables that have a value.
fn variables(rt: &mut Runtime, frame: WaitingFrame) -> Value {
    frame.site.code.procedure.variables_at(&frame.site.safepoint).into_iter().fold(Value::NULL, |outer, variable| {
        let Some(value) = value_of(variable, frame) else { return outer };
        let name = rt.symbol(&variable.name);
        let binding = rt.heap.cons(name, value);
        rt.heap.cons(binding, outer)
    })
}

fn value_of(variable: &Variable, frame: WaitingFrame) -> Option<Value> {
    let slot = |slot| frame.site.safepoint.live.contains(slot).then(|| frame.get(slot));
    let held = match variable.place {
        Place::Slot(at) => slot(at)?,
        Place::Captured(index) => slot(0)?.captured(index.into()),
        Place::Constant(constant) => frame.site.code.unit.constant(Operand::Constant(constant))?,
    };
    Some(if variable.boxed { held.field(0) } else { held }).filter(|&value| value != Value::UNBOUND)
}
