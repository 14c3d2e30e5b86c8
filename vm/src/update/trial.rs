//! The compilation of a patch. Whatever its macros' transformers do is undone at the end, so that checking a patch
//! changes nothing.

use super::Program;
use super::bindings::Snapshot;
use crate::state::Unfinished;
use tracejit_compiler::{Compiler, Evaluator, Host};

pub(super) struct Trial<'a> {
    program: &'a mut dyn Program,
    compiler: Compiler,
    /// From the first transformer on.
    before: Option<(Snapshot, Unfinished)>,
}

impl<'a> Trial<'a> {
    pub fn new(program: &'a mut dyn Program) -> Trial<'a> {
        Trial { compiler: program.state().compiler.clone(), program, before: None }
    }

    /// Returns the compiler that has the patch.
    pub fn end(self) -> Compiler {
        if let Some((snapshot, unfinished)) = self.before {
            let state = self.program.state();
            snapshot.roll_back(state);
            state.settle_inheritances(false);
            state.linker.unfinished = unfinished;
            state.outer_extents = None;
            let is_waiting = self.program.updates().is_waiting();
            self.program.tracing().set_paused(is_waiting);
        }
        self.compiler
    }
}

impl Host for Trial<'_> {
    fn compiler(&mut self) -> &mut Compiler {
        &mut self.compiler
    }

    fn evaluator(&mut self) -> Option<&mut dyn Evaluator> {
        if self.before.is_none() {
            self.program.tracing().set_paused(true);
            let state = self.program.state();
            state.outer_extents = Some(state.core.extent_depth());
            self.before = Some((Snapshot::begin_transaction(state, Vec::new()), state.linker.unfinished.clone()));
        }
        Some(self.program)
    }
}
