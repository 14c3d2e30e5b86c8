//! The files of one unit, and the positions in them.

use super::{Diagnostic, Location};
use crate::bytecode::{Position, Source};
use std::path::Path;
use std::rc::Rc;

/// The files of one unit.
#[derive(Clone, Debug, Default)]
pub struct Sources(Vec<File>);

#[derive(Clone, Debug)]
struct File {
    source: Source,
    /// The name in `source` is for messages, and may have lost bytes.
    path: Rc<Path>,
    included_at: Option<Position>,
}

impl Sources {
    pub fn of(source: Source, path: &Path) -> Sources {
        Sources(vec![File { source, path: path.into(), included_at: None }])
    }

    pub fn first(&self) -> &Source {
        &self.0[0].source
    }

    /// Returns the index by which positions name the file.
    pub fn add(&mut self, source: Source, path: &Path, included_at: Option<Position>) -> u32 {
        self.0.push(File { source, path: path.into(), included_at });
        self.0.len() as u32 - 1
    }

    /// The file that holds `at`, the one that included it, and so on.
    pub fn includers(&self, at: Position) -> impl Iterator<Item = &Path> {
        std::iter::successors(self.file(at), |file| self.file(file.included_at?)).map(|file| &*file.path)
    }

    fn file(&self, at: Position) -> Option<&File> {
        self.0.get(at.source as usize)
    }

    pub fn directory(&self, at: Position) -> &Path {
        self.file(at).and_then(|file| file.path.parent()).unwrap_or(Path::new(""))
    }

    pub fn locate(&self, diagnostic: Diagnostic, at: Position) -> Diagnostic {
        match self.file(at) {
            Some(file) => diagnostic.at(&file.source, at.start..at.end),
            None => diagnostic,
        }
    }

    pub fn location(&self, at: Position) -> Option<Location> {
        self.file(at).map(|file| Location { source: file.source.clone(), span: at.start..at.end })
    }

    pub fn to_vec(&self) -> Vec<Source> {
        self.0.iter().map(|file| file.source.clone()).collect()
    }
}
