//! Values that Rust code holds across collections.

use crate::Value;
use crate::heap::Collector;
use std::cell::Cell;
use std::rc::{Rc, Weak};

/// Keeps a value alive until it and its clones are dropped. It is good only for the VM that made it.
#[derive(Clone, Debug)]
pub struct Handle(Rc<Cell<Value>>);

impl Handle {
    /// The value, which is valid until the next collection.
    pub fn get(&self) -> Value {
        self.0.get()
    }
}

#[derive(Default)]
pub struct Handles(Vec<Weak<Cell<Value>>>);

impl Handles {
    pub fn root(&mut self, value: Value) -> Handle {
        if self.0.len() == self.0.capacity() {
            self.0.retain(|cell| cell.strong_count() > 0);
            self.0.reserve(self.0.len());
        }
        let cell = Rc::new(Cell::new(value));
        self.0.push(Rc::downgrade(&cell));
        Handle(cell)
    }

    pub fn visit(&mut self, collector: &mut Collector) {
        self.0.retain(|cell| cell.upgrade().map(|cell| collector.visit_cell(&cell)).is_some());
    }
}
