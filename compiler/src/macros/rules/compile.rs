//! Checks and compiles patterns and templates: those of `syntax-rules`, and single ones for `syntax-case`.

use super::{Element, Fragment, Node, Rule, Rules};
use crate::bytecode::{Constant, Position};
use crate::limits::{MAX_EXPANSION_STEPS, MAX_NESTING, with_stack};
use crate::syntax::{Datum, Identifier, Scope, Syntax};
use rustc_hash::FxHashMap;

type Fault = (String, Position);
type Checked<T> = Result<T, Fault>;

/// Tells whether an identifier is the standard `...` or `_` named.
type IsKeyword<'a> = &'a dyn Fn(&Identifier, &str) -> bool;

const SHAPE: &str = "malformed `syntax-rules`: expected (syntax-rules (literal ...) (pattern template) ...)";

fn malformed(syntax: &Syntax) -> Fault {
    (SHAPE.to_string(), syntax.at)
}

/// Compiles `(syntax-rules ...)`, and gives the first fault of each malformed rule too.
pub fn compile(form: &Syntax, scope: Scope, is_keyword: IsKeyword) -> Checked<(Rules, Vec<Fault>)> {
    let parts = form.to_vec().ok_or_else(|| malformed(form))?;
    let ellipsis = parts.get(1).and_then(|part| part.identifier());
    let [literals, rules @ ..] = &parts[1 + usize::from(ellipsis.is_some())..] else { return Err(malformed(form)) };
    let identifiers = literals.to_vec().and_then(|all| all.into_iter().map(Syntax::identifier).collect());
    let literals = identifiers.ok_or_else(|| malformed(literals))?;
    let mut compiler = Compiler { literals, ellipsis, ..Compiler::new(scope, is_keyword) };
    let faults = rules.iter().filter_map(|rule| compiler.rule(rule).transpose()).collect::<Checked<_>>()?;
    Ok((compiler.made, faults))
}

pub fn pattern(pattern: &Syntax, literals: &[&Identifier], scope: Scope, is_keyword: IsKeyword) -> Checked<Fragment> {
    Compiler { literals: literals.to_vec(), ..Compiler::new(scope, is_keyword) }.fragment(pattern, Side::Pattern)
}

/// `depth_of` tells the number of ellipses over a pattern variable, if the identifier is one.
pub fn template(
    template: &Syntax,
    scope: Scope,
    is_keyword: IsKeyword,
    depth_of: &dyn Fn(&Identifier) -> Option<usize>,
) -> Checked<Fragment> {
    Compiler { depth_of, ..Compiler::new(scope, is_keyword) }.fragment(template, Side::Template)
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Pattern,
    Template,
}

struct Compiler<'a> {
    made: Rules,
    literals: Vec<&'a Identifier>,
    ellipsis: Option<&'a Identifier>,
    is_keyword: IsKeyword<'a>,
    /// For the variables of patterns that were compiled apart.
    depth_of: &'a dyn Fn(&Identifier) -> Option<usize>,
    /// Inside `(... template)`.
    escaped: bool,
    nesting: usize,
    sources: Vec<usize>,
    /// The number of each variable of the current pattern, and the number of ellipses over it.
    variables: FxHashMap<Identifier, (usize, usize)>,
    introduced: FxHashMap<Identifier, usize>,
    /// The variables of each ellipsis around the current node, outermost first.
    open_repeats: Vec<Vec<usize>>,
    /// The first of the current rule.
    fault: Option<Fault>,
}

impl<'a> Compiler<'a> {
    fn new(scope: Scope, is_keyword: IsKeyword<'a>) -> Compiler<'a> {
        Compiler {
            made: Rules { scope, rules: Vec::new(), nodes: Vec::new(), introduced: Vec::new() },
            literals: Vec::new(),
            ellipsis: None,
            is_keyword,
            depth_of: &|_| None,
            escaped: false,
            nesting: 0,
            sources: Vec::new(),
            variables: FxHashMap::default(),
            introduced: FxHashMap::default(),
            open_repeats: Vec::new(),
            fault: None,
        }
    }

    fn rule(&mut self, rule: &Syntax) -> Checked<Option<Fault>> {
        self.variables.clear();
        let (parts, end) = rule.elements();
        let pattern = parts.first().ok_or_else(|| malformed(rule))?;
        let pattern = self.node(pattern.pair().ok_or_else(|| malformed(pattern))?.1, Side::Pattern)?;
        let template = match parts[..] {
            [_, template] if end.is_null() => self.node(template, Side::Template)?,
            _ => {
                self.note(SHAPE.into(), rule.at);
                pattern
            }
        };
        let fault = self.fault.as_ref().map(|(message, _)| message.clone());
        self.made.rules.push(Rule { pattern, template, sources: std::mem::take(&mut self.sources), fault });
        Ok(self.fault.take())
    }

    fn fragment(mut self, syntax: &Syntax, side: Side) -> Checked<Fragment> {
        let root = self.node(syntax, side)?;
        let mut variables: Vec<_> =
            self.variables.into_iter().map(|(name, (slot, depth))| (slot, name, depth)).collect();
        variables.sort_by_key(|&(slot, ..)| slot);
        self.fault.map_or(Ok(Fragment { rules: self.made, root, sources: self.sources, variables }), Err)
    }

    /// Notes a fault of the current rule, and gives what stands for the part that has it.
    fn note(&mut self, message: String, at: Position) -> Node {
        self.fault.get_or_insert((message, at));
        Node::Wildcard
    }

    fn is_ellipsis(&self, syntax: &Syntax) -> bool {
        syntax.identifier().is_some_and(|identifier| {
            self.ellipsis.map_or_else(|| (self.is_keyword)(identifier, "..."), |ellipsis| ellipsis == identifier)
                && !self.escaped
                && !self.literals.contains(&identifier)
        })
    }

    fn node(&mut self, syntax: &Syntax, side: Side) -> Checked<usize> {
        if self.nesting >= MAX_NESTING || self.made.nodes.len() >= MAX_EXPANSION_STEPS / 4 {
            return Err((format!("this macro is too large, or nested past the limit of {MAX_NESTING}"), syntax.at));
        }
        self.nesting += 1;
        let node = with_stack(|| self.unnumbered_node(syntax, side))?;
        self.nesting -= 1;
        self.made.nodes.push(node);
        Ok(self.made.nodes.len() - 1)
    }

    fn unnumbered_node(&mut self, syntax: &Syntax, side: Side) -> Checked<Node> {
        match syntax.read() {
            _ if self.is_ellipsis(syntax) => Ok(self.note("this ellipsis follows nothing to repeat".into(), syntax.at)),
            Datum::Identifier(identifier) if side == Side::Pattern => {
                Ok(self.pattern_identifier(identifier, syntax.at))
            }
            Datum::Identifier(identifier) => Ok(self.template_identifier(identifier, syntax.at)),
            Datum::Vector(parts) => self.sequence(&parts.0.iter().collect::<Vec<_>>(), None, side),
            Datum::Pair(_) => match syntax.elements() {
                (items, tail)
                    if side == Side::Template && tail.is_null() && items.len() == 2 && self.is_ellipsis(items[0]) =>
                {
                    self.escaped = true;
                    let node = self.unnumbered_node(items[1], side);
                    self.escaped = false;
                    node
                }
                (items, tail) => self.sequence(&items, Some(tail), side),
            },
            Datum::Atom(atom) if matches!(**atom, Constant::Given(_)) => {
                Err(("a macro cannot hold an object that has no written form".into(), syntax.at))
            }
            _ => Ok(Node::Datum(syntax.clone())),
        }
    }

    /// A list, or without a tail a vector.
    fn sequence(&mut self, mut items: &[&Syntax], tail: Option<&Syntax>, side: Side) -> Checked<Node> {
        if let Some(second) = items.iter().filter(|item| side == Side::Pattern && self.is_ellipsis(item)).nth(1) {
            return Ok(self.note("a list in a pattern may have only one ellipsis".into(), second.at));
        }
        let mut elements = Vec::new();
        while let [item, rest @ ..] = items {
            let ellipses = rest.iter().take_while(|next| self.is_ellipsis(next)).count();
            let outer = self.open_repeats.len();
            if outer + ellipses > MAX_NESTING {
                return Err((format!("ellipses are nested past the limit of {MAX_NESTING}"), item.at));
            }
            self.open_repeats.resize(outer + ellipses, Vec::new());
            let node = self.node(item, side)?;
            let repeats = self.open_repeats.split_off(outer);
            if side == Side::Template && repeats.iter().any(Vec::is_empty) {
                self.note(format!("`{item}` has no pattern variable for this ellipsis to repeat"), rest[0].at);
            }
            elements.push(Element { node, repeats });
            items = &rest[ellipses..];
        }
        Ok(match tail {
            Some(tail) => Node::List(elements, self.node(tail, side)?),
            None => Node::Vector(elements),
        })
    }

    fn pattern_identifier(&mut self, identifier: &Identifier, at: Position) -> Node {
        if self.literals.contains(&identifier) {
            return Node::Literal(identifier.clone());
        }
        if (self.is_keyword)(identifier, "_") {
            return Node::Wildcard;
        }
        if self.variables.contains_key(identifier) {
            return self.note(format!("the pattern variable `{identifier}` appears twice"), at);
        }
        let (variable, _) = self.add_variable(identifier, self.open_repeats.len());
        self.open_repeats.iter_mut().for_each(|variables| variables.push(variable));
        Node::Variable(variable)
    }

    fn add_variable(&mut self, identifier: &Identifier, depth: usize) -> (usize, usize) {
        let variable = self.sources.len();
        self.sources.push(variable);
        self.variables.insert(identifier.clone(), (variable, depth));
        (variable, depth)
    }

    /// A variable is repeated by the innermost ellipses around it, each of which gets a cursor of its own.
    fn template_identifier(&mut self, identifier: &Identifier, at: Position) -> Node {
        let known = self.variables.get(identifier).copied();
        let from_outside = || (self.depth_of)(identifier).map(|depth| self.add_variable(identifier, depth));
        let Some((variable, depth)) = known.or_else(from_outside) else {
            return Node::Introduced(*self.introduced.entry(identifier.clone()).or_insert_with(|| {
                self.made.introduced.push(identifier.clone());
                self.made.introduced.len() - 1
            }));
        };
        let Some(outermost) = self.open_repeats.len().checked_sub(depth) else {
            return self.note(format!("the pattern variable `{identifier}` needs an ellipsis after it here"), at);
        };
        let mut source = variable;
        for cursors in &mut self.open_repeats[outermost..] {
            self.sources.push(source);
            source = self.sources.len() - 1;
            cursors.push(source);
        }
        Node::Variable(source)
    }
}
