//! Ownership of what traces read and write by address.
#![allow(unsafe_code)]

use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

/// A box that holds only a raw pointer, from which every reference and every address in a trace derives.
///
/// Whoever runs traces borrows this and not its target. So the borrow checker shows that no reference to the target is
/// alive while native code writes to it, or while a function that a trace calls makes a reference of its own.
pub struct Exposed<T>(NonNull<T>);

impl<T> Exposed<T> {
    pub fn new(value: T) -> Exposed<T> {
        let target = NonNull::from(Box::leak(Box::new(value)));
        target.expose_provenance();
        Exposed(target)
    }
}

impl<T: Default> Default for Exposed<T> {
    fn default() -> Exposed<T> {
        Exposed::new(T::default())
    }
}

impl<T> Deref for Exposed<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: the target is owned, and traces run only under a mutable borrow of the owner.
        unsafe { self.0.as_ref() }
    }
}

impl<T> DerefMut for Exposed<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as for `deref`.
        unsafe { self.0.as_mut() }
    }
}

impl<T> Drop for Exposed<T> {
    fn drop(&mut self) {
        // SAFETY: the pointer came from a box.
        drop(unsafe { Box::from_raw(self.0.as_ptr()) });
    }
}
