//! What a listing says of the instructions besides their text. It is gathered only if people will read the trace.

use super::Recording;
use crate::ir::{Ref, Remark};
use std::hash::Hash;
use std::rc::Rc;

#[derive(Default)]
pub(super) struct Comments {
    /// Where each instruction comes from.
    origins: Vec<Rc<str>>,
    names: Vec<Option<Rc<str>>>,
}

impl Comments {
    pub fn remarks(self, count: usize) -> Vec<Remark> {
        let name = |index: usize| self.names.get(index).cloned().flatten();
        (0..count).map(|index| Remark { origin: self.origins.get(index).cloned(), name: name(index) }).collect()
    }
}

impl<P: Clone + Eq + Hash> Recording<'_, P> {
    pub fn is_commented(&self) -> bool {
        self.comments.is_some()
    }

    /// Says where the instructions since the last call come from.
    #[inline]
    pub fn attribute(&mut self, origin: impl FnOnce() -> String) {
        let length = self.optimiser.len();
        if let Some(comments) = self.comments.as_mut().filter(|comments| comments.origins.len() < length) {
            comments.origins.resize(length, origin().into());
        }
    }

    /// Gives `value` a name, unless it has one.
    #[inline]
    pub fn name(&mut self, value: Ref, name: impl FnOnce() -> String) {
        if let Some(Comments { names, .. }) = &mut self.comments {
            let index = self.optimiser.resolve(value).index();
            names.resize(names.len().max(index + 1), None);
            names[index].get_or_insert_with(|| name().into());
        }
    }
}
