//! The libraries that were compiled from source, and what must run before a unit does.
//!
//! A library's code is handed out once, with the request that compiled it. Its body is asked for by every request that
//! needs it, until the VM reports that it has returned. So a body that failed, or that is still waiting for its turn,
//! is never taken for one that has run.

use crate::bytecode::{Import, Unit};
use crate::environment::Exports;
use crate::limits::with_stack;
use crate::session::Session;
use crate::syntax::Name;
use crate::{Compiled, CompiledUnit, Compiler, Diagnostic};
use rustc_hash::FxHashSet;
use std::mem::take;
use std::rc::Rc;

/// One definition of a library. A library that is defined again gets another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LibraryId(pub i64);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    /// Nothing has imported it.
    Dormant,
    /// Its body has been asked for, and has not returned.
    Needed,
    Ready,
}

#[derive(Clone)]
pub struct Library {
    pub id: LibraryId,
    pub exports: Rc<Exports>,
    /// Those of its imports that were compiled from source.
    pub imports: Vec<Name>,
    pub stage: Stage,
}

/// The top levels whose variables `unit` uses.
fn owners(unit: &Unit) -> impl Iterator<Item = &str> {
    let inherited = unit.inherited.iter().filter_map(|inherited| match &inherited.import {
        Import::Variable(global) => Some(global),
        Import::Primitive(_) => None,
    });
    unit.globals.iter().chain(inherited).map(|global| global.owner.as_str())
}

impl Compiler {
    /// Whether `id` is what the library `name` is now, and its body has yet to return.
    pub fn is_unfinished(&self, name: &str, id: LibraryId) -> bool {
        self.libraries.get(name).is_some_and(|library| library.id == id && library.stage != Stage::Ready)
    }

    /// Notes that the body of a library has returned, and tells whether it was unfinished until now.
    pub fn finish_library(&mut self, name: &str, id: LibraryId) -> bool {
        let was_unfinished = self.is_unfinished(name, id);
        if was_unfinished {
            self.set_stage(&name.into(), Stage::Ready);
            self.libraries.settle();
        }
        was_unfinished
    }

    /// Hands out the system library called `name`, as in `(scheme base)`, unless it has been before.
    pub fn load_library(&mut self, name: &str) -> Result<Compiled, Diagnostic> {
        if !self.image.contains(name) {
            return Err(Diagnostic::error(format!("library {name} not found")));
        }
        let mut compiled = Compiled::default();
        self.hand_out_system_library(name, &mut compiled.units);
        Ok(compiled)
    }

    /// Whether something has imported the library `name`.
    pub(crate) fn is_in_use(&self, name: &str) -> bool {
        self.libraries.get(name).is_some_and(|library| library.stage != Stage::Dormant)
    }

    fn set_stage(&mut self, name: &Name, stage: Stage) {
        if let Some(library) = self.libraries.entry(name) {
            library.stage = stage;
        }
    }

    /// All that `session` has compiled, with `unit` last. Without a unit, no library is needed yet.
    pub(crate) fn hand_out(&mut self, session: &mut Session, unit: Option<Unit>) -> Compiled {
        let warnings = take(&mut session.warnings);
        let given = take(&mut session.given.values);
        let mut compiled = Compiled { warnings, given, table_bytes: session.table_bytes, ..Compiled::default() };
        let mut needed = FxHashSet::default();
        if let Some(unit) = &unit {
            let used = owners(unit).map(|owner| owner.trim_end_matches('\''));
            for name in session.imported.iter().map(|name| &**name).chain(used) {
                self.need(name, &mut needed, &mut compiled.needed);
            }
        }
        let own = unit.map(|unit| CompiledUnit { unit, system: false, library: None, body_of: None });
        for next in take(&mut session.bodies).into_iter().chain(own) {
            owners(&next.unit).for_each(|owner| self.hand_out_system_library(owner, &mut compiled.units));
            match next.body_of {
                Some(id) if !needed.contains(&id) => compiled.dormant.push(next),
                _ => compiled.units.push(next),
            }
        }
        compiled
    }

    /// Adds an unfinished library to `order`, after its imports.
    fn need(&mut self, name: &str, seen: &mut FxHashSet<LibraryId>, order: &mut Vec<String>) {
        let unfinished = self.libraries.get(name).filter(|library| library.stage != Stage::Ready);
        let Some(library) = unfinished else { return };
        if !seen.insert(library.id) {
            return;
        }
        let imports = library.imports.clone();
        with_stack(|| imports.iter().for_each(|import| self.need(import, seen, order)));
        self.set_stage(&name.into(), Stage::Needed);
        order.push(name.into());
    }

    fn hand_out_system_library(&mut self, name: &str, units: &mut Vec<CompiledUnit>) {
        if !self.handed_out.contains(name)
            && let Some(unit) = self.image.unit(name)
        {
            Rc::make_mut(&mut self.handed_out).insert(name.into());
            owners(&unit).for_each(|owner| self.hand_out_system_library(owner, units));
            units.push(CompiledUnit { unit, system: true, library: Some(name.into()), body_of: None });
        }
    }
}
