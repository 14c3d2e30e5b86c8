//! Pointers to the VM's structures that never move: code, sites, units and globals.
//!
//! Each lasts at least as long as a unit that has it, which a major collection frees once no closure or frame reaches
//! it. So such a pointer follows the rule for a [`tracejit_runtime::Value`]: it is good until the next collection, and
//! beyond that only if the collector can see it. A debug build checks each use against the target's seal.
#![allow(unsafe_code)]

use super::Target;
use std::ptr::NonNull;

/// Compares and hashes by address.
#[repr(transparent)]
pub struct Fixed<T>(NonNull<T>);

impl<T> Fixed<T> {
    /// `target` must stay where it is for as long as the pointer is used.
    #[inline]
    pub fn new(target: &T) -> Fixed<T> {
        Fixed(NonNull::from(target))
    }

    /// Stands in a cyclic structure until the real address is known.
    pub(crate) fn dangling() -> Fixed<T> {
        Fixed(NonNull::dangling())
    }

    /// `address` must come from [`Fixed::address`].
    #[inline]
    pub fn from_address(address: usize) -> Fixed<T> {
        debug_assert_ne!(address, 0);
        // SAFETY: the address is that of a reference, so it is not null.
        Fixed(unsafe { NonNull::new_unchecked(address as *mut T) })
    }

    #[inline]
    pub fn address(self) -> usize {
        self.0.as_ptr() as usize
    }

    /// The item `count` places on in the same array.
    #[inline]
    pub(crate) fn offset(self, count: isize) -> Fixed<T> {
        // SAFETY: callers stay within the array.
        Fixed(unsafe { self.0.offset(count) })
    }
}

impl<T: Target> Fixed<T> {
    /// The target, without borrowing whatever holds this pointer.
    #[inline]
    pub fn get<'unit>(self) -> &'unit T {
        // SAFETY: the target lives, by the rule above, and changes only through its cells.
        let target = unsafe { self.0.as_ref() };
        debug_assert!(target.is_intact(), "{self:?} is no live {}", std::any::type_name::<T>());
        target
    }
}

impl<T: Target> std::ops::Deref for Fixed<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.get()
    }
}

impl<T> Clone for Fixed<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Fixed<T> {}

impl<T> PartialEq for Fixed<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T> Eq for Fixed<T> {}

impl<T> std::hash::Hash for Fixed<T> {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl<T> std::fmt::Debug for Fixed<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:p}", self.0)
    }
}
