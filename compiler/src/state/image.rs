//! The system libraries, compiled at build time.
//!
//! Opening an image reads only its index. A library's exports are decoded when it is imported, its top level when
//! one of its macros is used, and its code when one of its variables is.

use super::editions::is_original;
use crate::bytecode::Unit;
use crate::environment::{Exports, TopLevel};
use crate::syntax::Mark;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::cell::OnceCell;
use std::rc::Rc;

/// What these export stands in for the names that a file without `import` leaves free.
const FALLBACK_LIBRARIES: [&str; 2] = ["(tracejit everyday)", "(tracejit unroll)"];

#[derive(Default, Serialize, Deserialize)]
struct Index<'a> {
    last_mark: Mark,
    defaults: &'a [u8],
    /// Sorted by name.
    libraries: Vec<Entry<'a>>,
}

#[derive(Serialize, Deserialize)]
struct Entry<'a> {
    name: &'a str,
    exports: &'a [u8],
    top_level: &'a [u8],
    unit: &'a [u8],
}

pub struct Image {
    index: Index<'static>,
    defaults: OnceCell<Exports>,
    fallbacks: OnceCell<Exports>,
    /// One for each library.
    top_levels: Vec<OnceCell<TopLevel>>,
    exports: Vec<OnceCell<Rc<Exports>>>,
    empty: TopLevel,
}

fn encode(part: &impl Serialize) -> Vec<u8> {
    postcard::to_allocvec(part).expect("the parts of an image have known lengths")
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    postcard::from_bytes(bytes).ok()
}

/// Whether a file without `import` sees the system library `name`.
fn is_default(name: &str) -> bool {
    is_original(name) && !name.starts_with("(srfi ")
}

/// Whether only system libraries may import the library `name`.
pub fn is_internal(name: &str) -> bool {
    let is_under = |prefix: &&str| name.strip_prefix(prefix).is_some_and(|rest| rest.starts_with([' ', ')']));
    ["(tracejit internal", "(tracejit core"].iter().any(is_under)
}

impl Image {
    pub fn open(bytes: &'static [u8]) -> Image {
        let index: Index = postcard::from_bytes(bytes).unwrap_or_default();
        let top_levels = vec![OnceCell::new(); index.libraries.len()];
        let exports = vec![OnceCell::new(); index.libraries.len()];
        Image {
            index,
            defaults: OnceCell::new(),
            fallbacks: OnceCell::new(),
            top_levels,
            exports,
            empty: TopLevel::default(),
        }
    }

    /// No alias in the image has a higher mark.
    pub fn last_mark(&self) -> Mark {
        self.index.last_mark
    }

    /// What a file without `import` sees.
    pub fn defaults(&self) -> &Exports {
        self.defaults.get_or_init(|| decode(self.index.defaults).unwrap_or_default())
    }

    pub fn fallbacks(&self) -> &Exports {
        let libraries = FALLBACK_LIBRARIES.iter().filter_map(|name| self.exports(name));
        self.fallbacks.get_or_init(|| libraries.flat_map(|exports| Exports::clone(exports)).collect())
    }

    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        self.index.libraries.iter().map(|entry| entry.name)
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.index.libraries.binary_search_by_key(&name, |entry| entry.name).ok()
    }

    fn entry(&self, name: &str) -> Option<&Entry<'static>> {
        self.position(name).map(|at| &self.index.libraries[at])
    }

    pub fn contains(&self, name: &str) -> bool {
        self.entry(name).is_some()
    }

    pub fn exports(&self, name: &str) -> Option<&Rc<Exports>> {
        let at = self.position(name)?;
        Some(self.exports[at].get_or_init(|| decode(self.index.libraries[at].exports).unwrap_or_default()))
    }

    /// It is empty if there is no such library.
    pub fn top_level(&self, name: &str) -> &TopLevel {
        let Some(at) = self.position(name) else { return &self.empty };
        self.top_levels[at].get_or_init(|| decode(self.index.libraries[at].top_level).unwrap_or_default())
    }

    pub fn unit(&self, name: &str) -> Option<Unit> {
        decode(self.entry(name)?.unit)
    }
}

/// The image of `libraries`, which are sorted by their names.
pub fn write(libraries: &[(String, &Exports, &TopLevel, Unit)], last_mark: Mark) -> Vec<u8> {
    let mut defaults = Exports::default();
    for (_, exports, ..) in libraries.iter().filter(|(name, ..)| is_default(name)) {
        for (name, binding) in exports.iter() {
            defaults.entry(name.clone()).or_insert(binding.clone());
        }
    }
    let parts = libraries
        .iter()
        .map(|(name, exports, top_level, unit)| (name, encode(exports), encode(top_level), encode(unit)));
    let parts: Vec<_> = parts.collect();
    let entries = parts.iter().map(|(name, exports, top_level, unit)| Entry { name, exports, top_level, unit });
    encode(&Index { last_mark, defaults: &encode(&defaults), libraries: entries.collect() })
}
