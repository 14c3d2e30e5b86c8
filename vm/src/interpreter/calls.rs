//! Calls to every kind of procedure.

use super::Service;
use super::faults::wrong_argument_count;
use super::requests::{Destination, Incomplete, apply, request};
use crate::code::{Code, CodeKind, Fixed, Site};
use crate::stack::Frame;
use crate::state::Vm;
use tracejit_runtime::{Raised, Value, list};

/// Where the result of a call goes.
#[derive(Clone, Copy)]
pub enum Linkage {
    /// To the current frame, which waits at this site.
    Call(Fixed<Site>),
    /// To the current frame's caller.
    Tail,
}

impl Linkage {
    /// Makes the current frame the callee's.
    #[inline]
    pub(super) fn make_frame(self, vm: &mut Vm) {
        if let Linkage::Call(site) = self {
            vm.fp = vm.fp.push(site);
        }
    }
}

/// Calls `callee` from the current frame. Bytecode is entered, and a primitive runs to its end. Unless the call is
/// finished, the frame and the position are unchanged.
pub(super) fn invoke(vm: &mut Vm, callee: Value, arguments: &[Value], linkage: Linkage) -> Result<(), Incomplete> {
    vm.with_buffer(|vm, buffer| {
        buffer.extend_from_slice(arguments);
        dispatch(vm, callee, buffer, linkage)
    })
}

fn dispatch(vm: &mut Vm, mut callee: Value, arguments: &mut Vec<Value>, linkage: Linkage) -> Result<(), Incomplete> {
    let destination = Destination::Caller(linkage);
    loop {
        let code = accepting_code(vm, callee, arguments.len())?;
        match code.kind {
            CodeKind::Bytecode => {
                enter(vm, callee, code, arguments, linkage);
                return Ok(());
            }
            CodeKind::CaseLambda => match Code::clauses(callee).find(|(_, code)| code.accepts(arguments.len())) {
                Some((clause, _)) => callee = clause,
                None => return Err(wrong_argument_count(vm, callee, arguments.len()).into()),
            },
            CodeKind::Apply => callee = spread_last(vm, arguments)?,
            CodeKind::Primitive(primitive) => return apply(vm, primitive, arguments, destination),
            CodeKind::Host => return Err(request(Service::Host(code), arguments, destination)),
        }
    }
}

/// Enters `closure`, which is a plain lambda of the VM's own libraries.
pub fn enter_own(vm: &mut Vm, closure: Value, arguments: &[Value], linkage: Linkage) -> Result<(), Raised> {
    let code = accepting_code(vm, closure, arguments.len())?;
    enter(vm, closure, code, arguments, linkage);
    Ok(())
}

#[inline]
fn accepting_code(vm: &mut Vm, callee: Value, count: usize) -> Result<Fixed<Code>, Raised> {
    match Code::of(callee) {
        Some(code) if code.accepts(count) => Ok(code),
        Some(_) => Err(wrong_argument_count(vm, callee, count)),
        None => Err(vm.rt.error("attempt to call a value that is not a procedure", &[callee])),
    }
}

#[inline]
fn enter(vm: &mut Vm, closure: Value, code: Fixed<Code>, arguments: &[Value], linkage: Linkage) {
    debug_assert!(matches!(code.kind, CodeKind::Bytecode));
    linkage.make_frame(vm);
    vm.fp.set(0, closure);
    spread(vm, arguments, vm.fp.above(1), code.procedure.required.into(), code.procedure.rest);
    vm.set_position(code, 0);
}

/// Puts `count` of `values` in the slots from `to`, and with `rest` a list of the others in the next.
#[inline]
pub(super) fn spread(vm: &mut Vm, values: &[Value], to: Frame, count: usize, rest: bool) {
    to.slots(0, count).copy_from_slice(&values[..count]);
    if rest {
        to.above(count).set(0, vm.rt.heap.list(&values[count..]));
    }
}

/// Turns the arguments of `apply` into those of the procedure that it applies, and returns that.
fn spread_last(vm: &mut Vm, arguments: &mut Vec<Value>) -> Result<Value, Raised> {
    let last = arguments.pop().unwrap_or(Value::NULL);
    list::length(last).map_err(|fault| vm.rt.fail("apply", fault))?;
    let procedure = arguments.remove(0);
    arguments.extend(list::elements(last));
    Ok(procedure)
}
