//! `syntax-rules`: rules are compiled once, then matched and transcribed at each use.
//!
//! Hygiene is by renaming. Each transcription replaces the identifiers of its template by fresh aliases, which
//! the expander resolves where the macro was defined unless the expansion itself binds them. What a template adds
//! takes the position of the macro's use, so errors point at the user's code.

mod compile;
mod describe;
mod transcribe;

use crate::bytecode::Constant;
use crate::syntax::{Identifier, Mark, Name, Scope, Syntax};
use serde::{Deserialize, Serialize};

pub use compile::{compile, pattern, template};
pub use describe::Fragment;

#[derive(Debug, Serialize, Deserialize)]
pub struct Rules {
    pub scope: Scope,
    rules: Vec<Rule>,
    /// The nodes of all patterns and templates, which name each other by index.
    nodes: Vec<Node>,
    /// The distinct identifiers that templates introduce.
    introduced: Vec<Identifier>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Rule {
    /// For the form without its keyword.
    pattern: usize,
    template: usize,
    /// The pattern's variables are followed by cursors, which step through a repeated match while the template is
    /// transcribed. This has an entry for each: what a cursor steps through.
    sources: Vec<usize>,
    /// What is wrong with it. Its pattern then has a wildcard for each malformed part, and to match it is an error.
    fault: Option<String>,
}

#[derive(Debug, Serialize, Deserialize)]
enum Node {
    Wildcard,
    Variable(usize),
    Literal(Identifier),
    /// An index into [`Rules::introduced`].
    Introduced(usize),
    Datum(Syntax),
    List(Vec<Element>, usize),
    Vector(Vec<Element>),
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Element {
    node: usize,
    /// For each ellipsis after the element, outermost first, the variables or cursors that it repeats.
    repeats: Vec<Vec<usize>>,
}

/// Whether two nodes were written alike, wherever that was.
impl PartialEq for Node {
    fn eq(&self, other: &Node) -> bool {
        match (self, other) {
            (Node::Wildcard, Node::Wildcard) => true,
            (Node::Variable(a), Node::Variable(b)) | (Node::Introduced(a), Node::Introduced(b)) => a == b,
            (Node::Literal(a), Node::Literal(b)) => a.name() == b.name(),
            (Node::Datum(a), Node::Datum(b)) => a.atom() == b.atom() && format!("{a:#}") == format!("{b:#}"),
            (Node::List(a, a_tail), Node::List(b, b_tail)) => (a, a_tail) == (b, b_tail),
            (Node::Vector(a), Node::Vector(b)) => a == b,
            _ => false,
        }
    }
}

impl Rules {
    fn introduced_names(&self) -> impl Iterator<Item = &Name> {
        self.introduced.iter().map(Identifier::name)
    }

    /// The identifiers that its rules introduce or compare with.
    pub fn identifiers(&self) -> impl Iterator<Item = &Identifier> {
        let literals = self.nodes.iter().filter_map(|node| match node {
            Node::Literal(literal) => Some(literal),
            _ => None,
        });
        self.introduced.iter().chain(literals)
    }

    /// About how much memory it takes.
    pub fn bytes(&self) -> usize {
        let atoms =
            self.nodes.iter().filter_map(|node| if let Node::Datum(datum) = node { datum.atom() } else { None });
        let names = self.introduced_names().map(|name| name.len());
        size_of::<Rules>()
            + self.nodes.len() * 2 * (size_of::<Node>() + size_of::<Element>())
            + atoms.map(Constant::bytes).chain(names).sum::<usize>()
    }

    /// Whether both have the same rules, apart from the names of their pattern variables.
    pub fn has_rules_of(&self, other: &Rules) -> bool {
        self.rules == other.rules && self.nodes == other.nodes && self.introduced_names().eq(other.introduced_names())
    }
}

/// What a macro needs of the expander.
pub trait Expansion {
    /// Whether `used`, in the form, means what `literal` means in `scope`.
    fn same_binding(&self, used: &Identifier, literal: &Identifier, scope: &Scope) -> bool;
    fn fresh_mark(&mut self) -> Mark;
    /// Counts work, and returns false once there has been too much.
    fn spend(&mut self, steps: usize) -> bool;
}

#[derive(Debug)]
pub enum Failure {
    NoRule,
    /// The rule that matches is malformed, in this way.
    Malformed(String),
    /// Variables under one ellipsis matched different numbers of forms.
    UnequalLengths,
    TooMuchWork,
}
