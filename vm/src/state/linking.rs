//! Loads what the compiler has made, and says what must run.
//!
//! That is a list of *steps* for `run-steps` in the core library. A step is a thunk, or the body of a library from
//! source as the list `(name id thunk ...)`. Such a body is kept until it has returned, and is a step of every request
//! that needs it before then.

use super::{Handle, State};
use crate::code::{Anchored, Fixed, Globals, LoadedUnit, Storage, closure};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use tracejit_compiler::{Compiled, CompiledUnit, Diagnostic, LibraryId, Objects, Script};
use tracejit_runtime::Value;

/// The step of each library whose body has yet to return, by its name.
pub type Unfinished = FxHashMap<String, Handle>;

pub struct Linker {
    pub unfinished: Unfinished,
    lasting_bytes: usize,
}

impl Linker {
    pub fn new(globals: &Globals) -> Linker {
        Linker { unfinished: Unfinished::default(), lasting_bytes: globals.bytes() }
    }

    /// What the names of the program and of the system libraries take. The heap's limit is not charged for that.
    pub fn lasting_bytes(&self) -> usize {
        self.lasting_bytes
    }
}

impl State {
    /// Loads the units of `compiled`, reports its warnings, and returns its steps. `storage` is for the user's code.
    pub(crate) fn link(&mut self, compiled: Compiled, storage: Storage) -> Result<Value, Diagnostic> {
        let Compiled { units, dormant, needed, warnings, given, table_bytes, .. } = compiled;
        warnings.iter().for_each(super::warn);
        self.charge(table_bytes, storage);
        let mut steps = Vec::new();
        let mut own = Vec::new();
        let mut bodies = FxHashMap::<_, Vec<Value>>::default();
        let runs_now = units.len();
        for (index, compiled) in units.into_iter().chain(dormant).enumerate() {
            let is_system = compiled.system;
            let body_of = compiled.library.clone().zip(compiled.body_of);
            let unit = self.load(compiled, &given, if is_system { Storage::Literal } else { storage })?;
            unit.is_of_program.set(is_system || (storage == Storage::Literal && index < runs_now));
            let thunk = closure(&mut self.rt, &unit.main(), &[]);
            match body_of {
                // System libraries cannot fail and need no others. Going first, they are whole even if another fails.
                _ if is_system => steps.push(thunk),
                Some(library) => bodies.entry(library).or_default().push(thunk),
                None => own.push(thunk),
            }
        }
        bodies.into_iter().for_each(|((name, id), thunks)| self.keep_body(name, id, &thunks));
        steps.extend(needed.iter().filter_map(|name| self.linker.unfinished.get(name)).map(Handle::get));
        steps.extend(own);
        Ok(self.rt.heap.list(&steps))
    }

    fn load(&mut self, unit: CompiledUnit, given: &Objects, storage: Storage) -> Result<Fixed<LoadedUnit>, Diagnostic> {
        let before = self.globals.bytes();
        let unit = self.units.load(&mut self.rt, &mut self.globals, unit, given, storage)?;
        self.begin_inheritances(unit);
        self.charge(unit.bytes() + self.globals.bytes() - before, storage);
        Ok(unit)
    }

    fn charge(&mut self, bytes: usize, storage: Storage) {
        match storage {
            Storage::Literal => self.linker.lasting_bytes += bytes,
            Storage::Heap | Storage::Reloaded => self.rt.heap.note_external(bytes),
        }
    }

    /// Keeps the body of a library, unless the same request has defined the library again.
    fn keep_body(&mut self, name: String, id: LibraryId, thunks: &[Value]) {
        if self.compiler.is_unfinished(&name, id) {
            let head = [self.rt.heap.string(&name), Value::fixnum(id.0)];
            let step = self.rt.heap.list(&[&head, thunks].concat());
            let step = self.root(step);
            self.linker.unfinished.insert(name, step);
        }
    }

    /// Notes that the body of a library has returned.
    pub(crate) fn finish_library(&mut self, name: &str, id: LibraryId) {
        if self.compiler.finish_library(name, id) {
            self.linker.unfinished.remove(name);
        }
    }

    /// The object by which Scheme code asks for the parts of `script`.
    pub(crate) fn anchor_script(&mut self, script: Script) -> Value {
        let storage = storage_of(&script);
        self.units.anchor(&mut self.rt, Anchored::Script(RefCell::new(script)), storage)
    }
}

pub fn storage_of(script: &Script) -> Storage {
    if script.is_program() { Storage::Literal } else { Storage::Heap }
}
