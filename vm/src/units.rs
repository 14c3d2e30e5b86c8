//! Loaded units of code, and their life in the collector.
//!
//! A unit lives while a closure or a frame refers to any of its procedures, and keeps its constants alive. Only a
//! major collection frees units. Constants never change, so a minor one visits only those of new units.

use crate::Fixed;
use crate::code::{Code, CodeKind};
use crate::constants::build_constants;
use crate::globals::{GlobalCell, Globals, visit_cell};
use crate::primitives::Primitive;
use rustc_hash::FxHashMap;
use std::cell::Cell;
use tracejit_compiler::bytecode::{Callee, Constant, Op, Operand, Procedure, Safepoint, Unit};
use tracejit_compiler::{CompiledUnit, Diagnostic};
use tracejit_runtime::heap::{Collection, Collector, LITERAL_SPACE_BITS};
use tracejit_runtime::{Runtime, Value};

/// About what an instruction costs outside the heap, with its position, safepoint and translation.
const INSTRUCTION_BYTES: usize = 160;

/// Where the quoted data of a unit goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// To the literal space, for good: for programs and libraries.
    Literal,
    /// To the heap, so that it dies with the unit.
    Heap,
}

/// The tables are indexed as those of the bytecode.
pub struct LoadedUnit {
    pub bytecode: Unit,
    pub codes: Box<[Code]>,
    pub constants: Box<[Cell<Value>]>,
    pub globals: Box<[Fixed<GlobalCell>]>,
    pub primitives: Box<[Primitive]>,
    /// The name of the library whose body this is.
    pub library: Option<String>,
    /// Whether it came with the program, rather than from `eval`, `load`, a prompt or a patch.
    pub(crate) is_of_program: Cell<bool>,
    literal_base: usize,
    is_reached: Cell<bool>,
}

impl LoadedUnit {
    /// The cell that holds a constant or global callee.
    pub(crate) fn callee_cell(&self, callee: Callee) -> Option<Fixed<Cell<Value>>> {
        match callee {
            Callee::Slot(_) => None,
            Callee::Constant(constant) => Some(Fixed::new(&self.constants[constant as usize])),
            Callee::Global(global) => Some(Fixed::new(&self.globals[global as usize].value)),
        }
    }

    pub fn constant(&self, operand: Operand) -> Option<Value> {
        if let Operand::Constant(constant) = operand { Some(self.constants[constant as usize].get()) } else { None }
    }

    /// Whether `value` is an immediate or a literal.
    pub(crate) fn is_unmoving(&self, value: Value) -> bool {
        !value.is_pointer() || (value.bits() as usize ^ self.literal_base) >> LITERAL_SPACE_BITS == 0
    }

    /// Whether the major collection that is under way has found the unit alive.
    pub(crate) fn is_reached(&self) -> bool {
        self.is_reached.get()
    }

    pub fn main(&self) -> Fixed<Code> {
        Fixed::new(&self.codes[self.bytecode.main as usize])
    }

    fn visit(&self, collector: &mut Collector) {
        self.constants.iter().for_each(|constant| visit_cell(constant, collector));
    }
}

#[derive(Default)]
pub struct Units {
    #[expect(clippy::vec_box, reason = "code refers to its unit by address")]
    loaded: Vec<Box<LoadedUnit>>,
    /// How many of them were there at the last collection.
    old: usize,
    /// Reached in this major collection, but not yet visited.
    unvisited: Vec<Fixed<LoadedUnit>>,
    /// The one closure of each primitive that is used as a value.
    primitives: FxHashMap<&'static str, Value>,
}

impl Units {
    pub fn iter(&self) -> impl Iterator<Item = Fixed<LoadedUnit>> {
        self.loaded.iter().map(|unit| Fixed::new(&**unit))
    }

    /// Links `compiled`. The next major collection frees it unless a closure of it has been made by then.
    pub fn load(
        &mut self,
        rt: &mut Runtime,
        globals: &mut Globals,
        compiled: CompiledUnit,
        given: &[Value],
        storage: Storage,
    ) -> Result<Fixed<LoadedUnit>, Diagnostic> {
        let CompiledUnit { unit: bytecode, library, .. } = compiled;
        let find = |name: &String| {
            Primitive::find(name).ok_or_else(|| Diagnostic::error(format!("there is no primitive called {name}")))
        };
        let primitives = bytecode.primitives.iter().map(find).collect::<Result<_, _>>()?;
        let globals = bytecode.globals.iter().map(|name| globals.cell(name)).collect();
        let unit = self.add(rt, bytecode, globals, primitives, library, || CodeKind::Bytecode);

        unit.is_of_program.set(storage == Storage::Literal);
        let constants = build_constants(rt, &unit.bytecode.constants, given, storage)?;
        for ((cell, constant), data) in unit.constants.iter().zip(&unit.bytecode.constants).zip(constants) {
            cell.set(match *constant {
                Constant::Closure(procedure) => closure(rt, &unit.codes[procedure as usize], &[]),
                Constant::Primitive(primitive) => self.primitive_closure(rt, unit.primitives[primitive as usize]),
                _ => data,
            });
        }
        if storage == Storage::Heap {
            let size = |procedure: &Procedure| size_of::<Code>() + procedure.code.len() * INSTRUCTION_BYTES;
            rt.heap.note_external(unit.bytecode.procedures.iter().map(size).sum());
        }
        Ok(unit)
    }

    fn add(
        &mut self,
        rt: &Runtime,
        bytecode: Unit,
        globals: Box<[Fixed<GlobalCell>]>,
        primitives: Box<[Primitive]>,
        library: Option<String>,
        mut kind: impl FnMut() -> CodeKind,
    ) -> Fixed<LoadedUnit> {
        let constants = vec![Cell::new(Value::UNSPECIFIED); bytecode.constants.len()].into();
        let (codes, literal_base, is_reached) = (Box::default(), rt.heap.literal_base(), Cell::new(false));
        self.loaded.push(Box::new(LoadedUnit {
            bytecode,
            codes,
            constants,
            globals,
            primitives,
            library,
            is_of_program: Cell::new(false),
            literal_base,
            is_reached,
        }));
        let unit = &mut **self.loaded.last_mut().expect("one was just pushed");
        let address = Fixed::new(unit);
        unit.codes = unit.bytecode.procedures.iter().map(|procedure| Code::new(kind(), procedure, address)).collect();
        unit.codes.iter_mut().for_each(Code::settle);
        address
    }

    /// A procedure that is not bytecode, in a unit of its own.
    pub(crate) fn built_in(
        &mut self,
        rt: &mut Runtime,
        name: &str,
        (required, rest): (u16, bool),
        kind: impl FnMut() -> CodeKind,
    ) -> Value {
        let procedure = Procedure {
            name: Some(name.into()),
            required,
            rest,
            captured: 0,
            frame_size: 1,
            elidable: false,
            system: true,
            code: vec![Op::Entry],
            positions: Vec::new(),
            safepoints: vec![Safepoint::default()],
            loops: Vec::new(),
            joins: Vec::new(),
            variables: Vec::new(),
        };
        let bytecode = Unit { procedures: vec![procedure], ..Unit::default() };
        let unit = self.add(rt, bytecode, Box::default(), Box::default(), None, kind);
        closure(rt, &unit.main(), &[])
    }

    fn primitive_closure(&mut self, rt: &mut Runtime, primitive: Primitive) -> Value {
        self.primitives.get(primitive.name()).copied().unwrap_or_else(|| {
            let made = self.built_in(rt, primitive.name(), (0, true), || CodeKind::Primitive(primitive));
            self.primitives.insert(primitive.name(), made);
            made
        })
    }

    pub(crate) fn visit(&mut self, kind: Collection, collector: &mut Collector) {
        self.primitives.values_mut().for_each(|closure| collector.visit(closure));
        if kind == Collection::Minor {
            self.loaded[self.old..].iter().for_each(|unit| unit.visit(collector));
        }
    }

    /// Keeps the unit of `code` through this major collection.
    #[inline]
    pub fn reach(&mut self, code: &Code) {
        if !code.unit.is_reached.replace(true) {
            self.unvisited.push(code.unit);
        }
    }

    /// Visits the constants of the units reached since the last call, and tells whether there were any.
    pub(crate) fn visit_reached(&mut self, collector: &mut Collector) -> bool {
        self.unvisited.drain(..).map(|unit| unit.visit(collector)).count() > 0
    }

    pub(crate) fn sweep(&mut self, kind: Collection) {
        if kind == Collection::Major {
            self.loaded.retain(|unit| unit.is_reached.replace(false));
        }
        self.old = self.loaded.len();
    }
}

/// Allocates a closure of `code`.
pub fn closure(rt: &mut Runtime, code: &Code, captured: &[Value]) -> Value {
    code.count_closure();
    rt.heap.procedure_with(Fixed::new(code).address(), captured.len(), |to| to.copy_from_slice(captured))
}
