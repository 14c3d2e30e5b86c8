//! The patterns and templates of `syntax-case`, as the data that `(tracejit internal syntax)` interprets.
//!
//! | node | data |
//! |---|---|
//! | wildcard | `#t` |
//! | variable or cursor | its number |
//! | identifier | `(identifier name (mark top depth) ...)`, with the earliest mark first |
//! | datum | `(datum . datum)` |
//! | list | `(list tail element ...)` |
//! | vector | `(vector element ...)` |
//! | element | `(node repeat ...)`, with a repeat for each ellipsis: `((variable . source) ...)` |

use super::{Element, Node, Rules};
use crate::bytecode::Constant;
use crate::limits::with_stack;
use crate::syntax::{Datum, Identifier, Mark, NOWHERE, Syntax};
use std::rc::Rc;

/// One pattern or template.
pub struct Fragment {
    pub(super) rules: Rules,
    pub(super) root: usize,
    /// As in [`Rule::sources`](super::Rule).
    pub(super) sources: Vec<usize>,
    /// Its pattern variables by their numbers, each with the number of ellipses over it in its pattern.
    pub variables: Vec<(usize, Identifier, usize)>,
}

fn atom(constant: Constant) -> Syntax {
    Syntax { datum: Datum::Atom(Rc::new(constant)), at: NOWHERE }
}

fn number(n: usize) -> Syntax {
    atom(Constant::Fixnum(n as i64))
}

fn symbol(name: &str) -> Syntax {
    Syntax { datum: Datum::Identifier(Identifier::new(name)), at: NOWHERE }
}

fn list(items: impl IntoIterator<Item = Syntax>) -> Syntax {
    Syntax::list(Vec::from_iter(items).into_iter(), Syntax::null(NOWHERE), NOWHERE)
}

impl Fragment {
    /// How many variables and cursors it has.
    pub fn slots(&self) -> usize {
        self.sources.len()
    }

    /// Identifiers get `mark`. A template's get that of the running expansion in its place.
    pub fn describe(&self, mark: Mark) -> Syntax {
        self.node(self.root, mark)
    }

    fn node(&self, node: usize, mark: Mark) -> Syntax {
        with_stack(|| match &self.rules.nodes[node] {
            Node::Wildcard => atom(Constant::Boolean(true)),
            &Node::Variable(variable) => number(variable),
            Node::Literal(identifier) => self.identifier(identifier, mark),
            &Node::Introduced(index) => self.identifier(&self.rules.introduced[index], mark),
            Node::Datum(datum) => Syntax::cons(symbol("datum"), datum.clone(), NOWHERE),
            Node::List(elements, tail) => {
                list([symbol("list"), self.node(*tail, mark)].into_iter().chain(self.elements(elements, mark)))
            }
            Node::Vector(elements) => list([symbol("vector")].into_iter().chain(self.elements(elements, mark))),
        })
    }

    fn identifier(&self, identifier: &Identifier, mark: Mark) -> Syntax {
        let alias = identifier.alias(mark, &self.rules.scope);
        let marks = alias.marks().map(|(mark, scope)| [number(mark as usize), symbol(&scope.top), number(scope.depth)]);
        let marks: Vec<Syntax> = marks.map(list).collect();
        list([symbol("identifier"), symbol(identifier.name())].into_iter().chain(marks.into_iter().rev()))
    }

    fn elements(&self, elements: &[Element], mark: Mark) -> Vec<Syntax> {
        let step = |&slot: &usize| Syntax::cons(number(slot), number(self.sources[slot]), NOWHERE);
        let element = |Element { node, repeats }: &Element| {
            let repeats = repeats.iter().map(|slots| list(slots.iter().map(step)));
            list([self.node(*node, mark)].into_iter().chain(repeats))
        };
        elements.iter().map(element).collect()
    }
}
