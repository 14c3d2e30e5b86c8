//! The object that a constant stands for.

use super::Constant;
use tracejit_runtime::layout::Kind;
use tracejit_runtime::numeric_vectors::Element;
use tracejit_runtime::reader::read_constant;
use tracejit_runtime::{Runtime, Value, number};

impl Constant {
    /// Its value, with `()` for each part, and unspecified for a procedure. `None` if it takes more than `room`.
    pub fn shell(&self, rt: &mut Runtime, given: impl FnOnce(u32) -> Value, room: usize) -> Option<Value> {
        let size = match self {
            Constant::String(text) => text.chars().count() * size_of::<char>(),
            Constant::Numbers(_, bytes) => bytes.len(),
            Constant::Vector(elements) => elements.len() * size_of::<Value>(),
            _ => 0,
        };
        if size >= room {
            return None;
        }
        let heap = &mut rt.heap;
        Some(match self {
            Constant::Null => Value::NULL,
            Constant::Unspecified | Constant::Closure(_) | Constant::Primitive(_) => Value::UNSPECIFIED,
            Constant::Unbound => Value::UNBOUND,
            Constant::Boolean(b) => Value::boolean(*b),
            Constant::Fixnum(n) => Value::fixnum(*n),
            Constant::Flonum(x) => heap.flonum(*x),
            Constant::Number(text) => number::parse(text, 10)?.to_value(heap).ok()?,
            Constant::Text { text, fold_case } => read_constant(rt, text, *fold_case, room)?,
            Constant::Char(c) => Value::char(*c),
            Constant::Symbol(name) => rt.symbol(name),
            Constant::String(text) => heap.string(text),
            Constant::Numbers(tag, bytes) => Element::tagged(tag)?.vector(heap, bytes),
            Constant::Pair(..) => heap.cons(Value::NULL, Value::NULL),
            Constant::Vector(elements) => heap.values_with(Kind::Vector, elements.len(), |to| to.fill(Value::NULL)),
            Constant::Given(index) => given(*index),
        })
    }
}
