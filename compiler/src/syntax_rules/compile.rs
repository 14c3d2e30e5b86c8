//! Checks a `syntax-rules` form and compiles its patterns and templates.

use super::{Element, Macro, Node, Rule};
use crate::bytecode::{Constant, Position};
use crate::limits::{MAX_EXPANSION_STEPS, MAX_NESTING, with_stack};
use crate::syntax::{Datum, Identifier, Scope, Syntax};
use rustc_hash::FxHashMap;

type Checked<T> = Result<T, (String, Position)>;

const SHAPE: &str = "malformed `syntax-rules`: expected (syntax-rules (literal ...) (pattern template) ...)";

/// Compiles `(syntax-rules ...)`. `is_keyword` tells whether an identifier is the standard `...` or `_` named.
pub fn compile(form: &Syntax, scope: Scope, is_keyword: &dyn Fn(&Identifier, &str) -> bool) -> Checked<Macro> {
    let malformed = |syntax: &Syntax| (SHAPE.to_string(), syntax.at);
    let parts = form.to_vec().ok_or_else(|| malformed(form))?;
    let ellipsis = parts.get(1).and_then(|part| part.identifier());
    let [literals, rules @ ..] = &parts[1 + usize::from(ellipsis.is_some())..] else { return Err(malformed(form)) };
    let identifiers = literals.to_vec().and_then(|all| all.into_iter().map(Syntax::identifier).collect());
    let mut compiler = Compiler {
        made: Macro { scope, rules: Vec::new(), nodes: Vec::new(), introduced: Vec::new() },
        literals: identifiers.ok_or_else(|| malformed(literals))?,
        ellipsis,
        is_keyword,
        escaped: false,
        nesting: 0,
        depths: Vec::new(),
        sources: Vec::new(),
        variables: FxHashMap::default(),
        introduced: FxHashMap::default(),
        open_repeats: Vec::new(),
    };
    for rule in rules {
        let Some(&[pattern, template]) = rule.to_vec().as_deref() else { return Err(malformed(rule)) };
        compiler.rule(pattern.pair().ok_or_else(|| malformed(pattern))?.1, template)?;
    }
    Ok(compiler.made)
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Pattern,
    Template,
}

struct Compiler<'a> {
    made: Macro,
    literals: Vec<&'a Identifier>,
    ellipsis: Option<&'a Identifier>,
    is_keyword: &'a dyn Fn(&Identifier, &str) -> bool,
    /// Inside `(... template)`.
    escaped: bool,
    nesting: usize,
    /// The number of ellipses over each variable of the current pattern.
    depths: Vec<usize>,
    sources: Vec<usize>,
    variables: FxHashMap<Identifier, usize>,
    introduced: FxHashMap<Identifier, usize>,
    /// The variables of each ellipsis around the current node, outermost first.
    open_repeats: Vec<Vec<usize>>,
}

impl Compiler<'_> {
    fn rule(&mut self, pattern: &Syntax, template: &Syntax) -> Checked<()> {
        self.depths.clear();
        self.variables.clear();
        let pattern = self.node(pattern, Side::Pattern)?;
        let template = self.node(template, Side::Template)?;
        self.made.rules.push(Rule { pattern, template, sources: std::mem::take(&mut self.sources) });
        Ok(())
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
            _ if self.is_ellipsis(syntax) => Err(("this ellipsis follows nothing to repeat".into(), syntax.at)),
            Datum::Identifier(identifier) if side == Side::Pattern => self.pattern_identifier(identifier, syntax.at),
            Datum::Identifier(identifier) => self.template_identifier(identifier, syntax.at),
            Datum::Vector(parts) => Ok(Node::Vector(self.elements(&parts.0.iter().collect::<Vec<_>>(), side)?)),
            Datum::Pair(_) => match syntax.elements() {
                (items, tail)
                    if side == Side::Template && tail.is_null() && items.len() == 2 && self.is_ellipsis(items[0]) =>
                {
                    self.escaped = true;
                    let node = self.unnumbered_node(items[1], side);
                    self.escaped = false;
                    node
                }
                (items, tail) => Ok(Node::List(self.elements(&items, side)?, self.node(tail, side)?)),
            },
            Datum::Atom(atom) if matches!(**atom, Constant::Given(_)) => {
                Err(("a macro cannot hold an object that has no written form".into(), syntax.at))
            }
            _ => Ok(Node::Datum(syntax.clone())),
        }
    }

    fn elements(&mut self, mut items: &[&Syntax], side: Side) -> Checked<Vec<Element>> {
        let mut elements = Vec::new();
        let mut total = 0;
        while let [item, rest @ ..] = items {
            let ellipses = rest.iter().take_while(|next| self.is_ellipsis(next)).count();
            total += ellipses;
            if side == Side::Pattern && total > 1 {
                return Err(("a list in a pattern may have only one ellipsis".into(), rest[ellipses - 1].at));
            }
            let outer = self.open_repeats.len();
            if outer + ellipses > MAX_NESTING {
                return Err((format!("ellipses are nested past the limit of {MAX_NESTING}"), item.at));
            }
            self.open_repeats.resize(outer + ellipses, Vec::new());
            let node = self.node(item, side)?;
            let repeats = self.open_repeats.split_off(outer);
            if side == Side::Template && repeats.iter().any(Vec::is_empty) {
                return Err((format!("`{item}` has no pattern variable for this ellipsis to repeat"), rest[0].at));
            }
            elements.push(Element { node, repeats });
            items = &rest[ellipses..];
        }
        Ok(elements)
    }

    fn pattern_identifier(&mut self, identifier: &Identifier, at: Position) -> Checked<Node> {
        if self.literals.contains(&identifier) {
            return Ok(Node::Literal(identifier.clone()));
        }
        if (self.is_keyword)(identifier, "_") {
            return Ok(Node::Wildcard);
        }
        let variable = self.depths.len();
        if self.variables.insert(identifier.clone(), variable).is_some() {
            return Err((format!("the pattern variable `{identifier}` appears twice"), at));
        }
        self.depths.push(self.open_repeats.len());
        self.sources.push(variable);
        self.open_repeats.iter_mut().for_each(|variables| variables.push(variable));
        Ok(Node::Variable(variable))
    }

    /// A variable is repeated by the innermost ellipses around it, each of which gets a cursor of its own.
    fn template_identifier(&mut self, identifier: &Identifier, at: Position) -> Checked<Node> {
        let Some(&variable) = self.variables.get(identifier) else {
            return Ok(Node::Introduced(*self.introduced.entry(identifier.clone()).or_insert_with(|| {
                self.made.introduced.push(identifier.clone());
                self.made.introduced.len() - 1
            })));
        };
        let Some(outermost) = self.open_repeats.len().checked_sub(self.depths[variable]) else {
            return Err((format!("the pattern variable `{identifier}` needs an ellipsis after it here"), at));
        };
        let mut source = variable;
        for cursors in &mut self.open_repeats[outermost..] {
            self.sources.push(source);
            source = self.sources.len() - 1;
            cursors.push(source);
        }
        Ok(Node::Variable(source))
    }
}
