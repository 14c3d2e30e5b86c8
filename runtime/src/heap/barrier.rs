//! The write barrier, which follows each store of a value into an existing object.
//!
//! It is written once, in terms of a few steps. The heap carries them out, and the VM turns them into the IR that
//! traces run.

use super::Heap;

pub trait BarrierSteps {
    type Word: Copy;

    /// Ends the barrier unless `pointer` is young, or is not, as `is_young` says.
    fn require_young(&mut self, pointer: Self::Word, is_young: bool) -> Option<()>;

    /// The address of fresh memory that holds `words`.
    fn allocate(&mut self, words: [Self::Word; 2]) -> Self::Word;

    /// The newest node of the remembered set.
    fn remembered(&mut self) -> Self::Word;

    fn set_remembered(&mut self, node: Self::Word);
}

/// Remembers the address `slot` in an old `object`, if `value`, which it now holds, is young.
#[inline(always)]
pub fn write_barrier<S: BarrierSteps>(steps: &mut S, object: S::Word, slot: S::Word, value: S::Word) -> Option<()> {
    steps.require_young(value, true)?;
    steps.require_young(object, false)?;
    let older = steps.remembered();
    let node = steps.allocate([slot, older]);
    steps.set_remembered(node);
    Some(())
}

impl BarrierSteps for Heap {
    type Word = u64;

    #[inline(always)]
    fn require_young(&mut self, pointer: u64, is_young: bool) -> Option<()> {
        (self.is_young(pointer) == is_young).then_some(())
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
