//! The procedures that a patch defines again, and the frames that are still in their old code.

use crate::code::{Code, Fixed};
use crate::limits::SEARCHED_FRAMES;
use crate::state::State;
use crate::state::backtrace::Place;
use rustc_hash::FxHashMap;
use tracejit_compiler::bytecode::Global;

/// The position and every frame that waits, in any thread.
pub(super) fn active_places(state: &State) -> impl Iterator<Item = Place> {
    let position = (state.depth > 0).then_some((state.code, state.pc));
    position.into_iter().chain(state.all_frames().map(|frame| (frame.site.code, frame.site.pc)))
}

/// The code that some variables have, before the patch runs.
pub(super) struct Superseded<'a> {
    codes: Vec<(&'a Global, Fixed<Code>)>,
    owners: FxHashMap<Fixed<Code>, Option<&'a Global>>,
}

impl<'a> Superseded<'a> {
    pub fn of(state: &State, globals: impl Iterator<Item = &'a Global>) -> Superseded<'a> {
        let codes_of = |global: &'a Global| {
            let value = state.globals.find(global).map(|cell| cell.value.get());
            value.into_iter().flat_map(Code::clauses_or_self).map(move |code| (global, code))
        };
        let codes = globals.flat_map(codes_of).filter(|(_, code)| !code.procedure.system).collect();
        Superseded { codes, owners: FxHashMap::default() }
    }

    /// The variable whose old procedure `code` is, or is written in.
    fn owner_of(&mut self, code: Fixed<Code>) -> Option<&'a Global> {
        if code.procedure.system {
            return None;
        }
        let find = || self.codes.iter().find(|(_, outer)| outer.encloses(&code.original)).map(|&(global, _)| global);
        *self.owners.entry(code).or_insert_with(find)
    }

    /// The variables that have such frames.
    pub fn active(&mut self, state: &State) -> Vec<&'a Global> {
        let mut active = Vec::new();
        for (code, _) in active_places(state).take(if self.codes.is_empty() { 0 } else { SEARCHED_FRAMES }) {
            active.extend(self.owner_of(code).filter(|global| !active.contains(global)));
        }
        active
    }
}
