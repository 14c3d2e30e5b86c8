//! The labels of a procedure, and the places in it at which a frame can wait. Native code reads them by address.

use super::seal::Seal;
use super::{Code, Fixed, Instruction};
use std::cell::Cell;
use tracejit_compiler::bytecode::{Op, Pc, Procedure, Safepoint};
use tracejit_runtime::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum SiteKind {
    Entry,
    Loop,
    Call,
    /// Before any instruction, where the frame had to wait for an error's handler, a collection or the host.
    Interruption,
}

/// A label, or a place at which a frame can wait. A return address is a pointer to one.
///
/// A frame that waits at a call goes on after it. At an interruption it ignores the value that it is given, and runs
/// the site's own instruction. No frame waits at the site of an entry or a loop: a trace returns by a jump through the
/// cell of its return address, and the traces in those cells take other values than a result.
#[repr(C)]
pub struct Site {
    /// Belongs to the JIT; 0 at first.
    pub native: Cell<usize>,
    /// Visits left before the site is hot. For a call, a visit is a return to it.
    pub countdown: Cell<u32>,
    /// Belongs to the JIT; [`Site::NO_LABEL`] at first.
    pub label: Cell<u32>,
    /// The size of the waiting frame in words. Its last word is the pointer to this site.
    pub base: u32,
    /// The slot that takes the returned value.
    pub dst: u32,
    /// The instruction at [`Site::resume_pc`].
    pub next: Cell<Fixed<Instruction>>,
    /// Where a call finds a constant or global callee.
    pub callee: Cell<Option<Fixed<Cell<Value>>>>,
    pub code: Fixed<Code>,
    pub safepoint: Fixed<Safepoint>,
    pub pc: Pc,
    pub kind: SiteKind,
    /// An update waits for a frame to come here. So the site stays hot, and traces end before it.
    pub is_trap: Cell<bool>,
    pub(super) seal: Seal<Site>,
}

impl Site {
    pub const NO_LABEL: u32 = u32::MAX;

    pub(super) fn new(code: Fixed<Code>, procedure: &Procedure, safepoint: &Safepoint, kind: SiteKind) -> Site {
        Site {
            native: Cell::new(0),
            countdown: Cell::new(u32::MAX),
            label: Cell::new(Site::NO_LABEL),
            base: u32::from(procedure.frame_size) + 1,
            dst: procedure.frame_size.into(),
            next: Cell::new(Fixed::dangling()),
            callee: Cell::new(None),
            code,
            safepoint: Fixed::new(safepoint),
            pc: safepoint.pc,
            kind,
            is_trap: Cell::new(false),
            seal: Seal::new(),
        }
    }

    /// A site that works like this one, but that the JIT counts and enters separately.
    pub fn copy(&self) -> Site {
        Site {
            countdown: Cell::new(1),
            base: self.base,
            dst: self.dst,
            next: self.next.clone(),
            callee: self.callee.clone(),
            ..Site::new(self.code, &self.code.procedure, &self.safepoint, self.kind)
        }
    }

    /// Where a frame that waits here goes on.
    pub fn resume_pc(&self) -> Pc {
        self.pc + Pc::from(self.kind == SiteKind::Call)
    }

    /// The name of the procedure or named let at whose entry this is.
    pub fn entry_name(&self) -> Option<&str> {
        match self.code.procedure.code[self.pc as usize] {
            Op::Entry => self.code.procedure.name.as_deref(),
            Op::Loop => self.safepoint.label.as_deref(),
            _ => None,
        }
    }

    /// Whether this is where one of the user's procedures or named lets with these `names` is entered.
    pub fn is_entry_of(&self, names: &[String]) -> bool {
        let is_label = matches!(self.kind, SiteKind::Entry | SiteKind::Loop);
        is_label && !self.code.procedure.system && names.iter().any(|name| self.entry_name() == Some(name))
    }

    /// Counts a visit, and tells whether that made the site hot.
    #[inline(always)]
    pub fn count_visit(&self) -> bool {
        let left = self.countdown.get().wrapping_sub(1);
        self.countdown.set(left);
        left == 0
    }
}
