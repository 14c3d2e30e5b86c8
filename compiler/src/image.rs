//! The system libraries, compiled at build time.
//!
//! Opening an image reads only its index. A library's exports are decoded when it is imported, its top level when
//! one of its macros is used, and its code when one of its variables is.

use crate::bytecode::Unit;
use crate::environment::{Exports, TopLevel};
use crate::{Compiler, Diagnostic};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

#[derive(Default, Serialize, Deserialize)]
struct Index<'a> {
    last_stamp: u64,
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
    name.starts_with("(scheme ") || (name.starts_with("(tracejit ") && !is_internal(name))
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
        Image { index, defaults: OnceCell::new(), top_levels, exports, empty: TopLevel::default() }
    }

    /// No alias in the image has a higher stamp.
    pub fn last_stamp(&self) -> u64 {
        self.index.last_stamp
    }

    /// What a file without `import` sees.
    pub fn defaults(&self) -> &Exports {
        self.defaults.get_or_init(|| decode(self.index.defaults).unwrap_or_default())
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

/// Compiles every `.sld` file under `directory` into an image for [`Compiler::new`].
pub fn build_image(directory: &Path) -> Result<Vec<u8>, Diagnostic> {
    let mut files = Vec::new();
    find_libraries(directory, &mut files)
        .map_err(|error| Diagnostic::error(format!("cannot list {}: {error}", directory.display())))?;
    let mut compiler = Compiler { system: true, ..Compiler::new(&[]) };
    compiler.add_search_directory(directory);
    let mut names: Vec<String> = files.iter().map(|file| library_name(directory, file)).collect();
    names.sort();
    let imports: String = names.iter().map(|name| format!("(import (only {name}))\n")).collect();
    let compiled = compiler.compile_source(crate::EnvironmentId::PROGRAM, directory, imports.as_bytes())?;

    let mut defaults = Exports::default();
    let mut parts = Vec::new();
    for mut compiled in compiled.units {
        let Some(name) = compiled.library else { continue };
        let exports = &compiler.libraries.get(name.as_str()).expect("it was just compiled").exports;
        if is_default(&name) {
            for (name, binding) in exports.iter() {
                defaults.entry(name.clone()).or_insert(binding.clone());
            }
        }
        for source in &mut compiled.unit.sources {
            source.name = name.clone();
            source.text = "".into();
        }
        let top_level = encode(compiler.top_level(&name));
        parts.push((name, encode(exports), top_level, encode(&compiled.unit)));
    }
    parts.sort();
    let libraries = parts.iter().map(|(name, exports, top_level, unit)| Entry { name, exports, top_level, unit });
    Ok(encode(&Index { last_stamp: compiler.last_stamp, defaults: &encode(&defaults), libraries: libraries.collect() }))
}

fn find_libraries(directory: &Path, files: &mut Vec<PathBuf>) -> std::io::Result<()> {
    for entry in directory.read_dir()? {
        let path = entry?.path();
        if path.is_dir() {
            find_libraries(&path, files)?;
        } else if path.extension().is_some_and(|extension| extension == "sld") {
            files.push(path);
        }
    }
    Ok(())
}

fn library_name(directory: &Path, file: &Path) -> String {
    let relative = file.strip_prefix(directory).unwrap_or(file).with_extension("");
    format!("({})", relative.iter().map(|part| part.to_string_lossy()).collect::<Vec<_>>().join(" "))
}
