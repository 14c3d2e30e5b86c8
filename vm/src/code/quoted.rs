//! Turns the quoted data of a unit into values.

use super::Storage;
use tracejit_compiler::bytecode::Constant;
use tracejit_compiler::{Diagnostic, Objects};
use tracejit_runtime::layout::Kind;
use tracejit_runtime::{Runtime, Value};

/// The value of each constant. Procedures are left unspecified, for the caller to make.
pub(crate) fn build_quoted(
    rt: &mut Runtime,
    constants: &[Constant],
    given: &Objects,
    storage: Storage,
) -> Result<Vec<Value>, Diagnostic> {
    // Objects come first and their parts after, since data may be cyclic.
    let make = |constant: &Constant| {
        let room = if storage == Storage::Heap { rt.heap.room_left() } else { rt.heap.literal_room() };
        constant
            .shell(rt, |index| given.get(index), room)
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
    values.iter().for_each(|&value| rt.symbols.pin(value));
    let all = rt.heap.object(Kind::Vector, &values);
    Ok(rt.heap.copy_to_literals(all).elements().to_vec())
}
