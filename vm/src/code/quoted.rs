//! Turns the quoted data of a unit into values.

use super::Storage;
use tracejit_compiler::Diagnostic;
use tracejit_compiler::bytecode::Constant;
use tracejit_runtime::layout::Kind;
use tracejit_runtime::reader::read_constant;
use tracejit_runtime::{Runtime, Value, number};

/// The value of each constant. Procedures are left unspecified, for the caller to make.
pub(crate) fn build_quoted(
    rt: &mut Runtime,
    constants: &[Constant],
    given: &[Value],
    storage: Storage,
) -> Result<Vec<Value>, Diagnostic> {
    // Objects come first and their parts after, since data may be cyclic.
    let make = |constant| {
        let room = if storage == Storage::Literal { rt.heap.literal_room() } else { rt.heap.room_left() };
        shell(rt, constant, given, room)
            .ok_or_else(|| Diagnostic::error("out of memory: quoted data does not fit in --max-heap"))
    };
    let values = constants.iter().map(make).collect::<Result<Vec<_>, _>>()?;
    for (constant, &object) in constants.iter().zip(&values) {
        match constant {
            Constant::Pair(car, cdr) => {
                rt.heap.set_car(object, values[*car as usize]);
                rt.heap.set_cdr(object, values[*cdr as usize]);
            }
            Constant::Vector(elements) => {
                elements.iter().enumerate().for_each(|(at, &id)| rt.heap.set_field(object, at, values[id as usize]));
            }
            _ => {}
        }
    }
    if storage == Storage::Heap {
        return Ok(values);
    }
    let all = rt.heap.object(Kind::Vector, &values);
    Ok(rt.heap.copy_to_literals(all).elements().to_vec())
}

/// `None` if it takes more than `room`.
fn shell(rt: &mut Runtime, constant: &Constant, given: &[Value], room: usize) -> Option<Value> {
    let size = match constant {
        Constant::String(text) => text.chars().count() * size_of::<char>(),
        Constant::Bytevector(bytes) => bytes.len(),
        Constant::Vector(elements) => elements.len() * size_of::<Value>(),
        _ => 0,
    };
    if size >= room {
        return None;
    }
    let heap = &mut rt.heap;
    Some(match constant {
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
        Constant::Bytevector(bytes) => heap.bytevector_with(bytes.len(), |to| to.copy_from_slice(bytes)),
        Constant::Pair(..) => heap.cons(Value::NULL, Value::NULL),
        Constant::Vector(elements) => heap.values_with(Kind::Vector, elements.len(), |to| to.fill(Value::NULL)),
        Constant::Given(index) => given[*index as usize],
    })
}
