//! Procedures, as far as their layout tells. What their code means is the VM's business.

use crate::layout::Kind;
use crate::{Fault, Value};

crate::primitives! {
    enum Procedures;

    Pure "procedure?" (_, x) -> Boolean as IsProcedure => Value::boolean(x.is(Kind::Procedure));
    Pure "%same-code?" (_, x, y) -> Boolean as SameCode => {
        Value::boolean(x.is(Kind::Procedure) && y.is(Kind::Procedure) && x.code() == y.code())
    };
    Pure "%first-captured" (_, x) as FirstCaptured => {
        let captures = x.is(Kind::Procedure) && x.length() > 1;
        captures.then(|| x.captured(0)).ok_or_else(|| Fault::expected("a closure with a captured value", x))?
    };
}
