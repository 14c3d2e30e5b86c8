//! Finds the bracket that matches the one at the cursor. Brackets in strings, characters and comments do not count.

use std::vec::Drain;
use tracejit_runtime::reader::{Atom, Builder, Outcome, Reader, Span};

/// The offset of the partner of the bracket that is just before `cursor`, or else under it.
pub fn partner(text: &str, cursor: usize) -> Option<usize> {
    let mut reader = Reader::new(false);
    let mut pairs = Pairs { text, found: Vec::new() };
    while let Ok(Outcome::Datum(())) = reader.read(text.as_bytes(), true, &mut pairs) {}
    let partner_of = |at: usize| {
        pairs.found.iter().find_map(|&(open, close)| (at == close).then_some(open).or((at == open).then_some(close)))
    };
    cursor.checked_sub(1).and_then(partner_of).or_else(|| partner_of(cursor))
}

/// Collects the offsets of each pair of brackets that the reader closes.
struct Pairs<'a> {
    text: &'a str,
    found: Vec<(usize, usize)>,
}

impl Builder for Pairs<'_> {
    type Datum = ();

    fn atom(&mut self, atom: Atom<'_>, span: Span) {
        if let Atom::Numbers(element, _) = atom {
            self.found.push((span.start + "#".len() + element.tag().len(), span.end - 1));
        }
    }

    fn list(&mut self, _: Drain<'_, ()>, _: Option<()>, span: Span) {
        // An abbreviation such as 'x is a list too.
        if self.text[span.start..].starts_with(['(', '[']) {
            self.found.push((span.start, span.end - 1));
        }
    }

    fn vector(&mut self, _: Drain<'_, ()>, span: Span) {
        self.found.push((span.start + "#".len(), span.end - 1));
    }

    fn back_reference(&mut self, _: usize, _: Span) {}
    fn close_cycle(&mut self, _: usize, (): ()) {}
}

#[cfg(test)]
mod tests {
    use super::partner;

    #[test]
    fn only_brackets_of_the_syntax_match() {
        let text = r#"(a ")" #\) '[b] #(1) #u8(2))"#;
        assert_eq!(partner(text, text.len()), Some(0));
        assert_eq!(partner(text, 0), Some(text.len() - 1));
        assert_eq!(partner(text, 5), None);
        assert_eq!(partner(text, 15), Some(12));
        assert_eq!(partner(text, 20), Some(17));
        assert_eq!(partner(text, 27), Some(24));
        assert_eq!(partner("(still (open)", 13), Some(7));
    }
}
