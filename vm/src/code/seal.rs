//! What lets a debug build notice a [`Fixed`](super::Fixed) pointer to the wrong kind of thing, or to a freed one.
#![allow(unsafe_code)]

use super::{Code, GlobalCell, Instruction, LoadedUnit, Site};
use std::cell::Cell;
use std::marker::PhantomData;
use tracejit_compiler::bytecode::{Op, Procedure, Safepoint};
use tracejit_runtime::Value;

/// What a `Fixed` may point to.
pub trait Target {
    /// Whether this is a live one of its kind, as far as can be told.
    fn is_intact(&self) -> bool {
        true
    }
}

// These are parts of something that has a seal.
impl Target for Cell<Value> {}
impl Target for Instruction {}
impl Target for Op {}
impl Target for Procedure {}
impl Target for Safepoint {}

/// A target whose address is kept as a bare word, or which a collection frees. Its field `seal` has its mark.
pub trait Sealed {
    const MARK: u64;
}

macro_rules! sealed {
    ($($target:ty: $mark:literal,)*) => {$(
        impl Sealed for $target {
            const MARK: u64 = u64::from_ne_bytes(*$mark);
        }

        impl Target for $target {
            #[inline]
            fn is_intact(&self) -> bool {
                self.seal.is_whole()
            }
        }
    )*};
}

sealed! {
    Code: b"(a code)",
    GlobalCell: b"(a cell)",
    LoadedUnit: b"(a unit)",
    Site: b"(a site)",
}

/// Holds the mark of `T` until it is dropped. In a release build it takes no room.
pub struct Seal<T> {
    mark: [u64; cfg!(debug_assertions) as usize],
    owner: PhantomData<fn() -> T>,
}

impl<T: Sealed> Seal<T> {
    pub fn new() -> Seal<T> {
        Seal { mark: [T::MARK; _], owner: PhantomData }
    }

    #[inline]
    fn is_whole(&self) -> bool {
        self.mark == [T::MARK; _]
    }
}

#[cfg(debug_assertions)]
impl<T> Drop for Seal<T> {
    fn drop(&mut self) {
        // SAFETY: the pointer comes from a reference. A plain store to memory that is being freed would be left out.
        unsafe { std::ptr::write_volatile(&mut self.mark, [0]) }
    }
}

#[cfg(all(test, debug_assertions))]
mod tests {
    use crate::code::{GlobalCell, Globals};
    use tracejit_compiler::bytecode::Global;
    use tracejit_runtime::Value;

    #[test]
    #[should_panic(expected = "is no live tracejit_vm::code::globals::GlobalCell")]
    fn a_pointer_to_a_cell_whose_seal_was_dropped_is_caught() {
        let mut globals = Globals::default();
        let cell = globals.cell(&Global { owner: "test".into(), name: "x".into(), serial: 0 });
        assert_eq!(cell.value.get(), Value::UNBOUND);
        // SAFETY: the cell is in a box that nothing borrows, and a seal owns nothing that a second drop could free.
        unsafe { std::ptr::drop_in_place(&raw mut (*(cell.address() as *mut GlobalCell)).seal) };
        cell.get();
    }
}
