//! The system libraries, compiled at build time.
//!
//! Opening an image reads only its index, which lies before all the parts, so that few pages are touched. A library's
//! exports are decoded when it is imported, its top level when one of its macros is used, and its code when one of its
//! variables is.

use super::editions::is_original;
use crate::bytecode::Unit;
use crate::environment::{Binding, Exports, TopLevel};
use crate::syntax::Mark;
use serde::{Deserialize, Serialize};
use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

/// What these export stands in for the names that a file without `import` leaves free.
const FALLBACK_LIBRARIES: [&str; 2] = ["(tracejit everyday)", "(tracejit unroll)"];

/// Where something is encoded, among the bytes after the index.
type Part = Range<usize>;

#[derive(Default, Serialize, Deserialize)]
struct Index<'a> {
    last_mark: Mark,
    defaults: Part,
    /// Sorted by name.
    #[serde(borrow)]
    libraries: Vec<Entry<'a>>,
}

#[derive(Serialize, Deserialize)]
struct Entry<'a> {
    name: &'a str,
    exports: Part,
    top_level: Part,
    unit: Part,
}

/// A name that a file without `import` sees. Most programs use few, so each is decoded alone.
#[derive(Serialize, Deserialize)]
struct Visible<'a> {
    name: &'a str,
    encoded: Part,
    #[serde(skip)]
    binding: OnceCell<Option<Box<Binding>>>,
}

pub struct Image {
    index: Index<'static>,
    parts: &'static [u8],
    /// Sorted by name.
    defaults: OnceCell<Vec<Visible<'static>>>,
    fallbacks: OnceCell<Exports>,
    /// One for each library.
    top_levels: Vec<OnceCell<Box<TopLevel>>>,
    exports: Vec<OnceCell<Rc<Exports>>>,
    empty: TopLevel,
}

fn append(bytes: &mut Vec<u8>, part: &impl Serialize) -> Part {
    let start = bytes.len();
    bytes.extend(postcard::to_allocvec(part).expect("the parts of an image have known lengths"));
    start..bytes.len()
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
        let (index, parts): (Index, _) = postcard::take_from_bytes(bytes).unwrap_or_default();
        let top_levels = vec![OnceCell::new(); index.libraries.len()];
        let exports = vec![OnceCell::new(); index.libraries.len()];
        Image {
            index,
            parts,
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

    fn decode<T: Deserialize<'static>>(&self, part: &Part) -> Option<T> {
        postcard::from_bytes(self.parts.get(part.clone())?).ok()
    }

    fn defaults(&self) -> &[Visible<'static>] {
        self.defaults.get_or_init(|| self.decode(&self.index.defaults).unwrap_or_default())
    }

    /// What a file without `import` sees.
    pub fn default_names(&self) -> impl Iterator<Item = &str> {
        self.defaults().iter().map(|visible| visible.name)
    }

    pub fn default(&self, name: &str) -> Option<&Binding> {
        let visible = &self.defaults()[self.defaults().binary_search_by_key(&name, |visible| visible.name).ok()?];
        visible.binding.get_or_init(|| self.decode(&visible.encoded)).as_deref()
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
        Some(self.exports[at].get_or_init(|| self.decode(&self.index.libraries[at].exports).unwrap_or_default()))
    }

    /// It is empty if there is no such library.
    pub fn top_level(&self, name: &str) -> &TopLevel {
        let Some(at) = self.position(name) else { return &self.empty };
        self.top_levels[at].get_or_init(|| self.decode(&self.index.libraries[at].top_level).unwrap_or_default())
    }

    pub fn unit(&self, name: &str) -> Option<Unit> {
        self.decode(&self.entry(name)?.unit)
    }
}

/// The image of `libraries`, which are sorted by their names.
pub fn write(libraries: &[(String, &Exports, &TopLevel, Unit)], last_mark: Mark) -> Vec<u8> {
    let mut visible = BTreeMap::new();
    for (_, exports, ..) in libraries.iter().filter(|(name, ..)| is_default(name)) {
        for (name, binding) in exports.iter() {
            visible.entry(name).or_insert(binding);
        }
    }
    let mut parts = Vec::new();
    let visible = visible.into_iter().map(|(name, binding)| Visible {
        name,
        encoded: append(&mut parts, binding),
        binding: OnceCell::new(),
    });
    let visible: Vec<_> = visible.collect();
    let defaults = append(&mut parts, &visible);
    let entries = libraries.iter().map(|(name, exports, top_level, unit)| Entry {
        name,
        exports: append(&mut parts, exports),
        top_level: append(&mut parts, top_level),
        unit: append(&mut parts, unit),
    });
    let mut image = Vec::new();
    append(&mut image, &Index { last_mark, defaults, libraries: entries.collect() });
    image.extend(parts);
    image
}
