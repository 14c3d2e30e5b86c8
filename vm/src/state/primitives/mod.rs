//! The primitives that only the VM can provide. Libraries bind them with `define-primitive`.

mod evaluation;
mod frames;
mod procedures;

use super::Vm;
use crate::stack::{self, Frame, Moved};
use crate::update::primitives as update;
use tracejit_runtime::primitives::Effects;
use tracejit_runtime::{Fallible, Value, primitives as runtime};

#[derive(Clone, Copy)]
pub enum Primitive {
    Runtime(&'static runtime::Primitive),
    Machine(&'static MachinePrimitive),
    Stack(&'static StackPrimitive),
}

/// A primitive that needs the whole VM.
pub struct MachinePrimitive {
    pub name: &'static str,
    pub min_args: usize,
    pub max_args: Option<usize>,
    /// `None` if it needs the frames and the position in place: it may read them, collect, or end the run.
    pub effects: Option<Effects>,
    pub body: fn(&mut Vm, &[Value]) -> Fallible,
}

pub type StackFunction = extern "C" fn(&mut Vm, Frame, Value) -> Moved;

/// A primitive that changes what lies beneath the current frame. See [`crate::stack::capture_stack`] and its kin.
pub struct StackPrimitive {
    pub name: &'static str,
    /// 0 or 1.
    pub args: usize,
    pub body: StackFunction,
}

static STACK_PRIMITIVES: &[StackPrimitive] = &[
    StackPrimitive { name: "%capture-stack", args: 0, body: stack::capture_stack },
    StackPrimitive { name: "%detach-stack", args: 0, body: stack::detach_stack },
    StackPrimitive { name: "%resume-stack", args: 1, body: stack::resume_stack },
    StackPrimitive { name: "%underflow", args: 0, body: stack::underflow },
];

static MACHINE_GROUPS: &[&[MachinePrimitive]] =
    &[procedures::MACHINE_PRIMITIVES, evaluation::MACHINE_PRIMITIVES, update::MACHINE_PRIMITIVES];
static RUNTIME_GROUPS: &[&[runtime::Primitive]] = &[procedures::PRIMITIVES, frames::PRIMITIVES, update::PRIMITIVES];

impl MachinePrimitive {
    /// A primitive of exactly `args` arguments.
    pub const fn new(
        name: &'static str,
        args: usize,
        effects: Option<Effects>,
        body: fn(&mut Vm, &[Value]) -> Fallible,
    ) -> MachinePrimitive {
        MachinePrimitive { name, min_args: args, max_args: Some(args), effects, body }
    }
}

impl Primitive {
    pub fn find(name: &str) -> Option<Primitive> {
        runtime::find(name).map(Primitive::Runtime).or_else(|| {
            let own = RUNTIME_GROUPS.iter().copied().flatten().map(Primitive::Runtime);
            let machine = MACHINE_GROUPS.iter().copied().flatten().map(Primitive::Machine);
            let mut all = own.chain(machine).chain(STACK_PRIMITIVES.iter().map(Primitive::Stack));
            all.find(|primitive| primitive.name() == name)
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Primitive::Runtime(primitive) => primitive.name,
            Primitive::Machine(primitive) => primitive.name,
            Primitive::Stack(primitive) => primitive.name,
        }
    }

    /// Whether one call may allocate any amount, so that a limit check must come before the next.
    pub fn may_allocate(self) -> bool {
        match self {
            Primitive::Runtime(primitive) => primitive.may_allocate,
            Primitive::Machine(_) | Primitive::Stack(_) => true,
        }
    }

    /// The least and the greatest number of arguments.
    #[inline]
    pub fn arity(self) -> (usize, Option<usize>) {
        match self {
            Primitive::Runtime(primitive) => (primitive.min_args, primitive.max_args),
            Primitive::Machine(primitive) => (primitive.min_args, primitive.max_args),
            Primitive::Stack(primitive) => (primitive.args, Some(primitive.args)),
        }
    }
}
