//! `syntax-case` and `syntax`. They become calls that match and fill in descriptions of their patterns and templates.

use super::{Expanded, Expander, Form, Special};
use crate::bytecode::{Constant, Position};
use crate::environment::{Calls, Definition};
use crate::macros::rules::{self, Fragment};
use crate::state::Meaning;
use crate::syntax::{Identifier, Scope, Syntax};
use crate::tree::{Expr, ExprId, Tree, VariableId};

/// The library that has the parts of procedural macros that are written in Scheme.
const LIBRARY: &str = "(tracejit internal syntax)";

/// A call of one of its procedures.
pub(super) fn support(tree: &mut Tree, name: &str, args: Vec<ExprId>, at: Position) -> ExprId {
    let definition = Definition { owner: LIBRARY.into(), name: name.into(), serial: 0 };
    let operator = tree.add(Expr::Global(definition, Calls::KeepCaller), at);
    tree.call(operator, args, at)
}

/// A clause's code, which needs that of the clauses after it to be whole.
struct Clause {
    /// It holds a vector of what the pattern's variables matched, or `#f`.
    matches: VariableId,
    matching: ExprId,
    test: ExprId,
    output: ExprId,
}

impl Expander<'_> {
    /// Where the identifiers of a template get their meaning: outside the transformer that it is in.
    fn template_scope(&self) -> Scope {
        self.transformer_scope.clone().unwrap_or_else(|| Scope { top: self.context.top.clone(), depth: 0 })
    }

    pub(super) fn syntax_case(&mut self, form: &Form) -> Expanded {
        let [subject, literals, clauses @ ..] = form.operands else {
            return Err(self.malformed(form.special, form.whole));
        };
        let literals = self.list(form.special, literals)?.into_iter().map(|literal| self.name(form.special, literal));
        let literals: Vec<&Identifier> = literals.collect::<Expanded<_>>()?;
        let value = self.expression(subject)?;
        let subject = self.tree.variable(None);
        let clauses = clauses.iter().map(|clause| self.scoped(|this| this.clause(subject, &literals, clause)));
        let clauses: Vec<Clause> = clauses.collect::<Expanded<_>>()?;
        let unmatched = self.tree.local(subject, form.at);
        let unmatched = support(&mut self.tree, "syntax-mismatch", vec![unmatched], form.at);
        let body = clauses.into_iter().rfold(unmatched, |others, Clause { matches, matching, test, output }| {
            let choice = self.tree.add(Expr::If(test, output, others), form.at);
            self.tree.bind(vec![(matches, matching)], choice, form.at)
        });
        Ok(self.tree.bind(vec![(subject, value)], body, form.at))
    }

    fn clause(&mut self, subject: VariableId, literals: &[&Identifier], clause: &Syntax) -> Expanded<Clause> {
        let at = clause.at;
        let (pattern, fender, output) = match self.list(Special::SyntaxCase, clause)?[..] {
            [pattern, output] => (pattern, None, output),
            [pattern, fender, output] => (pattern, Some(fender), output),
            _ => return Err(self.malformed(Special::SyntaxCase, clause)),
        };
        let pattern =
            rules::pattern(pattern, literals, self.template_scope(), &|name, special| self.is_keyword(name, special))
                .map_err(|(message, at)| self.error(message, at))?;
        let mut args = self.description(&pattern, at)?;
        args.push(self.tree.local(subject, at));
        let matching = support(&mut self.tree, "syntax-match", args, at);
        let matches = self.tree.variable(None);
        let mut test = self.tree.local(matches, at);
        if let Some(fender) = fender {
            let fender = self.with_matches(&pattern, matches, fender)?;
            let no = self.tree.constant(Constant::Boolean(false), at);
            test = self.tree.add(Expr::If(test, fender, no), at);
        }
        Ok(Clause { matches, matching, test, output: self.with_matches(&pattern, matches, output)? })
    }

    /// `expression`, in the scope of the variables of `pattern`.
    fn with_matches(&mut self, pattern: &Fragment, matches: VariableId, expression: &Syntax) -> Expanded {
        let at = expression.at;
        self.scoped(|this| {
            let mut bindings = Vec::new();
            for (slot, name, ellipses) in &pattern.variables {
                let args = vec![this.tree.local(matches, at), this.tree.constant(Constant::Fixnum(*slot as i64), at)];
                let variable = this.tree.variable(None);
                bindings.push((variable, this.tree.apply("vector-ref", args, at)));
                this.context.scopes.bind(name, Meaning::Pattern(variable, *ellipses));
            }
            let body = this.expression(expression)?;
            Ok(this.tree.bind(bindings, body, at))
        })
    }

    /// The description of `fragment`, and the number of its slots.
    fn description(&mut self, fragment: &Fragment, at: Position) -> Expanded<Vec<ExprId>> {
        let description = fragment.describe(self.compiler.fresh_mark());
        Ok(vec![self.quote(&description)?, self.tree.constant(Constant::Fixnum(fragment.slots() as i64), at)])
    }

    pub(super) fn syntax_template(&mut self, template: &Syntax, at: Position) -> Expanded {
        let variable_of = |name: &Identifier| match self.resolve(name) {
            Meaning::Pattern(variable, ellipses) => Some((variable, ellipses)),
            _ => None,
        };
        let is_keyword = |name: &Identifier, special: &str| self.is_keyword(name, special);
        let template =
            rules::template(template, self.template_scope(), &is_keyword, &|name| Some(variable_of(name)?.1))
                .map_err(|(message, at)| self.error(message, at))?;
        let used = template.variables.iter().filter_map(|(slot, name, _)| Some((*slot, variable_of(name)?.0)));
        let used: Vec<(usize, VariableId)> = used.collect();
        let mut args = self.description(&template, at)?;
        for (slot, variable) in used {
            args.extend([self.tree.constant(Constant::Fixnum(slot as i64), at), self.tree.local(variable, at)]);
        }
        Ok(support(&mut self.tree, "syntax-fill", args, at))
    }
}
