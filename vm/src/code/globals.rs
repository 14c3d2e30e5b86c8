//! Top-level variables. Each is a cell that never moves, so code refers to it by address.
//!
//! A cell lives while some unit refers to it, or while it has a value and code that is yet to be compiled could name
//! it.
//! A minor collection visits only the cells that were assigned since the one before it, or whose values that left young.

use super::Fixed;
use super::seal::Seal;
use rustc_hash::FxHashMap;
use std::cell::Cell;
use std::rc::Rc;
use tracejit_compiler::EnvironmentId;
use tracejit_compiler::bytecode::Global;
use tracejit_runtime::Value;
use tracejit_runtime::heap::Collector;

#[repr(C)]
pub struct GlobalCell {
    /// [`Value::UNBOUND`] until it is defined.
    pub value: Cell<Value>,
    /// How often the interpreter has defined or assigned it. Saturates.
    pub assignments: Cell<u32>,
    /// While this is set, an assignment is a change that traces must hear of.
    pub watched: Cell<bool>,
    /// Whether the next minor collection will visit it.
    listed: Cell<bool>,
    always_scanned: Cell<bool>,
    is_reached: Cell<bool>,
    /// The result of `environment` that it belongs to.
    environment: Option<EnvironmentId>,
    pub name: Rc<Global>,
    pub(super) seal: Seal<GlobalCell>,
}

impl GlobalCell {
    /// Whether a bare store is all that an assignment needs.
    #[inline(always)]
    pub(crate) fn is_plain(&self) -> bool {
        self.listed.get() && !self.watched.get()
    }

    #[inline(always)]
    pub(crate) fn store(&self, value: Value) {
        self.value.set(value);
        self.assignments.set(self.assignments.get().saturating_add(1));
    }

    pub(crate) fn is_bound(&self) -> bool {
        self.value.get() != Value::UNBOUND
    }

    /// Whether native code may store into it without telling anyone.
    pub(crate) fn is_stored_natively(&self) -> bool {
        self.always_scanned.get()
    }

    /// Keeps the cell and its value through this major collection.
    pub(crate) fn reach(&self, collector: &mut Collector) {
        if !self.is_reached.replace(true) {
            collector.visit_cell(&self.value);
        }
    }

    /// With its name, its entry in the table, and what the allocator adds to each.
    fn bytes(&self) -> usize {
        2 * (size_of::<GlobalCell>() + size_of::<Global>()) + self.name.owner.len() + self.name.name.len()
    }
}

#[derive(Default)]
pub struct Globals {
    cells: FxHashMap<Rc<Global>, Box<GlobalCell>>,
    listed: Vec<Fixed<GlobalCell>>,
    /// In a major collection, the cells that live if their environment does.
    awaiting_environment: FxHashMap<EnvironmentId, Vec<Fixed<GlobalCell>>>,
    bytes: usize,
}

impl Globals {
    /// The cell of `name`, which is made unbound if there is none.
    pub fn cell(&mut self, name: &Global) -> Fixed<GlobalCell> {
        self.find(name).unwrap_or_else(|| {
            let name = Rc::new(name.clone());
            let cell = GlobalCell {
                value: Cell::new(Value::UNBOUND),
                assignments: Cell::new(0),
                watched: Cell::new(false),
                listed: Cell::new(false),
                always_scanned: Cell::new(false),
                is_reached: Cell::new(false),
                environment: EnvironmentId::of_owner(&name.owner),
                name: name.clone(),
                seal: Seal::new(),
            };
            self.bytes += cell.bytes();
            Fixed::new(&**self.cells.entry(name).or_insert(Box::new(cell)))
        })
    }

    pub fn find(&self, name: &Global) -> Option<Fixed<GlobalCell>> {
        self.cells.get(name).map(|cell| Fixed::new(&**cell))
    }

    pub fn iter(&self) -> impl Iterator<Item = Fixed<GlobalCell>> {
        self.cells.values().map(|cell| Fixed::new(&**cell))
    }

    /// About how much memory the cells take.
    pub(crate) fn bytes(&self) -> usize {
        self.bytes
    }

    /// Lets native code store into the cell's value without a barrier from now on.
    pub fn always_scan(&mut self, cell: Fixed<GlobalCell>) {
        cell.always_scanned.set(true);
        self.list(cell);
    }

    pub(crate) fn list(&mut self, cell: Fixed<GlobalCell>) {
        if !cell.listed.replace(true) {
            self.listed.push(cell);
        }
    }

    /// For a minor collection.
    pub(crate) fn visit_assigned(&mut self, collector: &mut Collector) {
        self.listed.retain(|cell| {
            collector.visit_cell(&cell.value);
            cell.listed.set(cell.always_scanned.get() || collector.stays_young(cell.value.get()));
            cell.listed.get()
        });
    }

    /// Cells have no barrier for a cycle, which finds them anew whenever it visits the roots.
    pub(crate) fn forget_reached(&mut self) {
        self.awaiting_environment.clear();
        self.cells.values().for_each(|cell| cell.is_reached.set(false));
    }

    /// In a major collection, the cells that `is_nameable` accepts live as long as their top level.
    pub(crate) fn reach_nameable(&mut self, is_nameable: impl Fn(&Global) -> bool, collector: &mut Collector) {
        for cell in self.cells.values().filter(|cell| cell.is_bound() && is_nameable(&cell.name)) {
            match cell.environment {
                Some(environment) => self.awaiting_environment.entry(environment).or_default().push(Fixed::new(cell)),
                None => cell.reach(collector),
            }
        }
    }

    pub(crate) fn reach_environment(&mut self, environment: EnvironmentId, collector: &mut Collector) {
        self.awaiting_environment.remove(&environment).iter().flatten().for_each(|cell| cell.reach(collector));
    }

    /// Ends a major collection.
    pub(crate) fn sweep(&mut self) {
        self.awaiting_environment = FxHashMap::default();
        self.listed.retain(|cell| cell.is_reached.get());
        self.cells.retain(|_, cell| cell.is_reached.get());
        self.cells.shrink_to(2 * self.cells.len());
        self.bytes = self.cells.values().map(|cell| cell.bytes()).sum();
    }
}
