//! The write barrier, which comes before each store of a value into an existing object.
//!
//! It is written once, in terms of a few steps. The heap carries them out, and the VM turns them into the IR that
//! traces run.

use super::Heap;
use crate::Value;

pub trait BarrierSteps {
    type Word: Copy;

    /// Ends the barrier unless `value` is among those that [`Heap::watched`] tells.
    fn require_watched(&mut self, value: Self::Word) -> Option<()>;

    /// Ends the barrier if `pointer` is young.
    fn require_not_young(&mut self, pointer: Self::Word) -> Option<()>;

    /// Ends the barrier if the word at `slot` is a pointer to a young object. A fixnum may have the bits of one.
    fn require_no_young_content(&mut self, slot: Self::Word) -> Option<()>;

    /// The address of fresh memory that holds `words`.
    fn allocate(&mut self, words: [Self::Word; 2]) -> Self::Word;

    /// The newest node of the remembered set.
    fn remembered(&mut self) -> Self::Word;

    fn set_remembered(&mut self, node: Self::Word);
}

/// Remembers the address `slot` in an old `object`, if `value`, which it is about to hold, is young or a cycle is
/// marking. A slot that has a young object already was remembered for that one.
#[inline(always)]
pub fn write_barrier<S: BarrierSteps>(steps: &mut S, object: S::Word, slot: S::Word, value: S::Word) -> Option<()> {
    steps.require_watched(value)?;
    steps.require_not_young(object)?;
    steps.require_no_young_content(slot)?;
    remember(steps, slot);
    Some(())
}

#[inline(always)]
pub(super) fn remember<S: BarrierSteps>(steps: &mut S, slot: S::Word) {
    let older = steps.remembered();
    let node = steps.allocate([slot, older]);
    steps.set_remembered(node);
}

impl BarrierSteps for Heap {
    type Word = u64;

    #[inline(always)]
    fn require_watched(&mut self, value: u64) -> Option<()> {
        (value.wrapping_sub(self.spaces.young.start as u64) < self.watched).then_some(())
    }

    #[inline(always)]
    fn require_not_young(&mut self, pointer: u64) -> Option<()> {
        (!self.is_young(pointer)).then_some(())
    }

    #[inline(always)]
    fn require_no_young_content(&mut self, slot: u64) -> Option<()> {
        // SAFETY: the slot is about to be written, so it is in an object.
        let content = unsafe { *(slot as *const Value) };
        (!content.is_pointer() || !self.is_young(content.bits())).then_some(())
    }

    #[inline(always)]
    fn allocate(&mut self, words: [u64; 2]) -> u64 {
        let address = self.bump(words.len());
        // SAFETY: `bump` returned that many free words.
        unsafe { address.cast::<[u64; 2]>().write(words) };
        address as u64
    }

    #[inline(always)]
    fn remembered(&mut self) -> u64 {
        self.remembered as u64
    }

    #[inline(always)]
    fn set_remembered(&mut self, node: u64) {
        self.remembered = node as usize;
    }
}
