//! Looking at syntax as plain data: layout and comments do not count. Nothing here recurses.

use super::{Datum, Name, Syntax};
use crate::bytecode::Constant;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::mem::discriminant;

/// Equal for equal data. Two that differ have the same with a chance of one in 2⁶⁴.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Fingerprint(u64);

impl Fingerprint {
    pub fn of<'a>(data: impl Iterator<Item = &'a Syntax>) -> Fingerprint {
        let mut hasher = DefaultHasher::new();
        for datum in data.flat_map(|syntax| nodes(syntax, Syntax::read)) {
            match datum {
                Datum::Identifier(identifier) => (0u8, identifier.name()).hash(&mut hasher),
                Datum::Pair(_) => hasher.write_u8(1),
                Datum::Vector(parts) => (2u8, parts.0.len()).hash(&mut hasher),
                Datum::Atom(atom) => hash_atom(atom, &mut hasher),
                Datum::Cycle(number, _) => (4u8, number).hash(&mut hasher),
                Datum::BackReference(number) => (5u8, number).hash(&mut hasher),
                Datum::Null | Datum::Unread(_) => hasher.write_u8(6),
            }
        }
        Fingerprint(hasher.finish())
    }
}

fn hash_atom(atom: &Constant, hasher: &mut DefaultHasher) {
    (3u8, discriminant(atom)).hash(hasher);
    match atom {
        Constant::Fixnum(n) => n.hash(hasher),
        Constant::Flonum(x) => x.to_bits().hash(hasher),
        Constant::String(text) => text.hash(hasher),
        other => format!("{other:?}").hash(hasher),
    }
}

fn nodes(root: &Syntax, open: fn(&Syntax) -> &Datum) -> impl Iterator<Item = &Datum> {
    let mut pending = vec![root];
    std::iter::from_fn(move || {
        let datum = open(pending.pop()?);
        match datum {
            Datum::Pair(parts) => pending.extend(parts.0.iter().rev()),
            Datum::Vector(parts) => pending.extend(parts.0.iter().rev()),
            Datum::Cycle(_, parts) => pending.extend(&parts.0),
            _ => {}
        }
        Some(datum)
    })
}

impl Syntax {
    pub fn fingerprint(&self) -> Fingerprint {
        self.familiar().unwrap_or_else(|| Fingerprint::of(std::iter::once(self)))
    }

    /// That of a form which a reload has passed over.
    pub fn familiar(&self) -> Option<Fingerprint> {
        if let Datum::Unread(unread) = &self.datum { unread.fingerprint } else { None }
    }

    /// The names in it, whatever they are bound to. Large quoted data is not looked into.
    pub fn names(&self) -> impl Iterator<Item = &Name> {
        nodes(self, |syntax| if syntax.familiar().is_some() { syntax.read() } else { &syntax.datum }).filter_map(
            |datum| match datum {
                Datum::Identifier(identifier) => Some(identifier.name()),
                _ => None,
            },
        )
    }
}
