//! Making and recognising procedures.

use super::MachinePrimitive;
use crate::code::closure;
use crate::code::{Code, CodeKind};
use tracejit_runtime::primitives::Effects;
use tracejit_runtime::primitives::arguments::count;
use tracejit_runtime::{Fault, Value};

tracejit_runtime::primitives! {
    Pure "%same-code?" (_, x, y) => Value::boolean(Code::of(x).is_some_and(|code| Code::of(y) == Some(code)));
    Pure "%accepts?" (_, x, arguments) => {
        let arguments = count(arguments)?;
        Value::boolean(Code::of(x).is_some_and(|code| match code.kind {
            CodeKind::CaseLambda => Code::clauses(x).any(|(_, clause)| clause.accepts(arguments)),
            _ => code.accepts(arguments),
        }))
    };
    Pure "%first-captured" (_, x) => {
        let captures = Code::of(x).is_some() && x.length() > 1;
        captures.then(|| x.captured(0)).ok_or_else(|| Fault::expected("a closure with a captured value", x))?
    };
}

pub(super) const MACHINE_PRIMITIVES: &[MachinePrimitive] = &[
    MachinePrimitive {
        name: "%case-lambda",
        min_args: 0,
        max_args: None,
        effects: Some(Effects::Reads),
        body: |vm, clauses| Ok(closure(&mut vm.rt, &vm.core.case_lambda, clauses)),
    },
    MachinePrimitive::new("%apply-procedure", 0, Some(Effects::Pure), |vm, _| Ok(vm.core.apply)),
];
