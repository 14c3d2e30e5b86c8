//! Everything in the VM that refers into the heap, as the collector visits it.

use crate::code::{Code, Site};
use crate::core_library::CoreLibrary;
use crate::globals::Globals;
use crate::handles::Handles;
use crate::stack::{Segment, Stack, visit_frames};
use crate::tracing::Tracing;
use crate::units::Units;
use crate::{Fixed, Vm};
use tracejit_runtime::Value;
use tracejit_runtime::heap::{Collection, Collector, Mutator};

impl Vm {
    /// Gives `collect` the runtime and everything that refers into its heap.
    pub fn with_roots<T>(&mut self, collect: impl FnOnce(&mut tracejit_runtime::Runtime, &mut Roots) -> T) -> T {
        let frames = match self.depth {
            0 => &mut [],
            _ => self.stack.bottom.min(self.fp).words_until(self.fp.push(self.site_here())),
        };
        let Vm { rt, stack, globals, units, handles, core, tracing, .. } = self;
        collect(rt, &mut Roots { frames, stack, globals, units, handles, core, tracing })
    }
}

/// The VM as the collector sees it.
pub struct Roots<'vm> {
    /// Every frame on the stack, the current one too.
    frames: &'vm mut [u64],
    stack: &'vm mut Stack,
    globals: &'vm mut Globals,
    units: &'vm mut Units,
    handles: &'vm mut Handles,
    core: &'vm mut CoreLibrary,
    tracing: &'vm mut Tracing,
}

fn reach_sites(units: &mut Units, kind: Collection) -> impl FnMut(&Site) {
    move |site| {
        if kind == Collection::Major {
            units.reach(&site.code);
        }
    }
}

impl Mutator for Roots<'_> {
    fn roots(&mut self, kind: Collection, collector: &mut Collector) {
        visit_frames(self.frames, collector, reach_sites(self.units, kind));
        reach_sites(self.units, kind)(&self.stack.underflow);
        self.stack.beneath.visit(collector);
        self.globals.visit(kind, collector);
        self.units.visit(kind, collector);
        self.handles.visit(collector);
        self.core.visit(collector);
        self.tracing.roots(kind, collector);
    }

    fn certain_roots(&mut self, collector: &mut Collector) {
        visit_frames(self.frames, collector, |_| {});
        self.stack.beneath.visit(collector);
        self.globals.visit(Collection::Major, collector);
        self.handles.visit(collector);
    }

    fn scan_segment(&mut self, words: &mut [u64], collector: &mut Collector) {
        let reach = reach_sites(self.units, collector.kind());
        Segment::visit_payload(words, collector, reach);
    }

    #[inline]
    fn reach_code(&mut self, code: usize) {
        self.units.reach(&Fixed::<Code>::from_address(code));
    }

    fn more_roots(&mut self, collector: &mut Collector) -> bool {
        self.units.visit_reached(collector)
    }

    fn sweep(&mut self, kind: Collection, forward: &dyn Fn(Value) -> Option<Value>) {
        self.tracing.sweep(kind, forward);
        self.units.sweep(kind);
    }
}
