//! Making and recognising procedures.

use crate::code::Code;
use tracejit_runtime::{Fault, Value};

tracejit_runtime::primitives! {
    Pure "%same-code?" (_, x, y) => Value::boolean(Code::of(x).is_some_and(|code| Code::of(y) == Some(code)));
    Pure "%first-captured" (_, x) => {
        let captures = Code::of(x).is_some() && x.length() > 1;
        captures.then(|| x.captured(0)).ok_or_else(|| Fault::expected("a closure with a captured value", x))?
    };
}
