//! The texts of the forms that are loaded. A reload passes over those that it meets again, and parses only the edits.

use super::Fingerprint;
use crate::limits::FAMILIAR_PREFIX;
use crate::source::Location;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;

/// Lists, by the hash of how they begin.
#[derive(Default)]
pub struct Familiar(FxHashMap<u64, Vec<(Location, Fingerprint)>>);

/// What it hashes lies within any list that `text` begins with.
fn key(text: &[u8]) -> u64 {
    let length = text.iter().take(FAMILIAR_PREFIX).take_while(|byte| !b")]".contains(byte)).count();
    FxBuildHasher.hash_one(&text[..length])
}

fn text_at(location: &Location) -> &[u8] {
    &location.source.text.as_bytes()[location.span.start as usize..location.span.end as usize]
}

impl Familiar {
    /// Leaves out a form whose meaning could depend on the text around it, by a directive or a label.
    pub fn add(&mut self, location: &Location, fingerprint: Fingerprint) {
        let text = text_at(location);
        let is_special = |rest: &[u8]| rest.first().is_some_and(|&next| next == b'!' || next.is_ascii_digit());
        if text.starts_with(b"(") && !text.split(|&byte| byte == b'#').skip(1).any(is_special) {
            self.0.entry(key(text)).or_default().push((location.clone(), fingerprint));
        }
    }

    /// The length of the form that `text` begins with, if it is one of them.
    pub(super) fn find(&self, text: &[u8]) -> Option<(usize, Fingerprint)> {
        let (location, fingerprint) =
            self.0.get(&key(text))?.iter().find(|(known, _)| text.starts_with(text_at(known)))?;
        Some((location.span.len(), *fingerprint))
    }
}
