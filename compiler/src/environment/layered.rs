//! A table whose clone is cheap, and takes changes at a cost that does not depend on the table's size.
//!
//! Clones share the settled entries, and each keeps its own changes in a layer above them. The clone that wins settles
//! its changes once the others are gone, and so copies nothing.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::borrow::Borrow;
use std::hash::Hash;
use std::rc::Rc;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Layered<K: Eq + Hash, V> {
    settled: Rc<FxHashMap<K, V>>,
    /// `None` hides a settled entry.
    changes: FxHashMap<K, Option<V>>,
}

impl<K: Eq + Hash, V> Default for Layered<K, V> {
    fn default() -> Self {
        Layered { settled: Rc::default(), changes: FxHashMap::default() }
    }
}

impl<K: Clone + Eq + Hash, V: Clone> Layered<K, V> {
    pub fn get<Q: Eq + Hash + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        self.changes.get(key).map_or_else(|| self.settled.get(key), Option::as_ref)
    }

    pub fn contains<Q: Eq + Hash + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        self.get(key).is_some()
    }

    /// It may say no for a table whose last entries have just been removed.
    pub fn is_empty(&self) -> bool {
        self.settled.is_empty() && self.changes.is_empty()
    }

    /// The entry of `key`, to read or change.
    pub fn entry(&mut self, key: &K) -> &mut Option<V> {
        self.changes.entry(key.clone()).or_insert_with(|| self.settled.get(key).cloned())
    }

    pub fn insert(&mut self, key: K, value: V) {
        self.changes.insert(key, Some(value));
    }

    pub fn remove(&mut self, key: &K) {
        self.changes.insert(key.clone(), None);
    }

    pub fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        let changed = self.changes.iter().filter_map(|(key, value)| Some((key, value.as_ref()?)));
        self.settled.iter().filter(|(key, _)| !self.changes.contains_key(key)).chain(changed)
    }

    pub fn retain(&mut self, mut is_kept: impl FnMut(&K, &V) -> bool) {
        let dropped = self.iter().filter(|(key, value)| !is_kept(key, value));
        let dropped: Vec<K> = dropped.map(|(key, _)| key.clone()).collect();
        self.changes.extend(dropped.into_iter().map(|key| (key, None)));
    }

    pub fn settle(&mut self) {
        self.settle_with(|_| {});
    }

    /// Settles the changes. Each new value is given to `settle_value` once the value that it replaces is gone.
    pub fn settle_with(&mut self, mut settle_value: impl FnMut(&mut V)) {
        if self.changes.is_empty() {
            return;
        }
        let settled = Rc::make_mut(&mut self.settled);
        for (key, value) in std::mem::take(&mut self.changes) {
            settled.remove(&key);
            if let Some(mut value) = value {
                settle_value(&mut value);
                settled.insert(key, value);
            }
        }
    }
}
