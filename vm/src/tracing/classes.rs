//! The alias classes of the memory that traces touch.

use tracejit_tracer::ir::Class;

pub const CAR: Class = Class(1);
pub const CDR: Class = Class(2);
pub const ELEMENTS: Class = Class(3);
pub const CHARACTERS: Class = Class(4);
pub const BYTES: Class = Class(5);
pub const BOXES: Class = Class(6);
pub const STACK: Class = Class(7);
pub const CURSORS: Class = Class(8);
pub const PORT_BUFFERS: Class = Class(9);
/// Fields of the VM and of its code.
pub const VM_FIELDS: Class = Class(10);
/// Field `i` of a record has this class plus `i`.
pub const RECORD_FIELDS: u32 = 16;
/// Globals are spread over the classes from this one, so that a loop that assigns one can hoist the others.
pub const GLOBALS: u32 = 1 << 24;
