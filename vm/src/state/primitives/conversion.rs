//! What a patch can see of the heap's transaction: previous values, and the instances that it converts.

use tracejit_runtime::Value;
use tracejit_runtime::layout::Kind;
use tracejit_runtime::primitives::arguments::{count, index};

tracejit_runtime::primitives! {
    External "%previous" (rt, at) => rt.heap.kept()[index(at, rt.heap.kept().len())?];
    External "%instance" (rt, at) => rt.heap.conversions()[index(at, rt.heap.conversions().len())?].0;
    External "%set-replacement!" (rt, at, replacement) => {
        if replacement.is(Kind::Values) {
            return Err(rt.error("a converter must return one value", replacement.elements()).into());
        }
        rt.heap.set_replacement(count(at)?, replacement);
        Value::UNSPECIFIED
    };
}
