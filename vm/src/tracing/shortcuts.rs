//! A table through which native code jumps to a guest label that has too many values to guess, such as the target of a
//! return from a procedure that is called from many places.
//!
//! It is indexed by a hash of the values' bits, so it is emptied whenever objects move. The trace at a label guards its
//! values itself.

use crate::limits::SHORTCUT_BITS;
use std::cell::Cell;
use tracejit_runtime::Value;
use tracejit_tracer::Dependency;

/// Each value is added to the key, which is then multiplied by this.
pub const MIXER: u64 = 0x9e37_79b9_7f4a_7c15;

#[derive(Clone, Default)]
#[repr(C, align(32))]
pub struct Shortcut {
    pub key: Cell<u64>,
    /// Labels of different annotations take different values, so this is not left to the hash.
    pub annotation: Cell<usize>,
    /// The cell of the label's gate.
    pub cell: Cell<usize>,
}

#[derive(Default)]
pub struct Shortcuts {
    /// Empty until a trace needs it. It never moves then.
    lines: Box<[Shortcut]>,
    is_used: Cell<bool>,
}

impl Shortcuts {
    pub fn address(&mut self) -> usize {
        if self.lines.is_empty() {
            self.lines = vec![Shortcut::default(); 1 << SHORTCUT_BITS].into();
        }
        self.lines.as_ptr() as usize
    }

    pub fn add(&self, annotation: Dependency, values: &[Value], cell: usize) {
        let key =
            values.iter().fold(annotation.0 as u64, |key, value| key.wrapping_add(value.bits()).wrapping_mul(MIXER));
        if let Some(line) = self.lines.get((key >> (64 - SHORTCUT_BITS)) as usize) {
            line.key.set(key);
            line.annotation.set(annotation.0);
            line.cell.set(cell);
            self.is_used.set(true);
        }
    }

    pub fn clear(&self) {
        if self.is_used.take() {
            self.lines.iter().for_each(|line| line.annotation.set(0));
        }
    }
}
