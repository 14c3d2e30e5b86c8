//! `if`, `when`, `unless`, `and`, `or`, `cond` and `case`.

use super::{Expanded, Expander, Form, Special};
use crate::bytecode::{Constant, Position};
use crate::syntax::Syntax;
use crate::tree::{Expr, ExprId, VariableId};

/// A clause that waits for the code of the clauses after it.
enum Clause {
    If(ExprId, ExprId),
    /// The value of the test is the result.
    Or(ExprId),
    /// The test's value is bound for the consequent.
    Arrow(VariableId, ExprId, ExprId),
    Else(ExprId),
}

impl Expander<'_> {
    pub(super) fn conditional(&mut self, form: &Form) -> Expanded {
        let at = form.at;
        let clauses = match (form.special, form.operands) {
            (Special::If, [test, yes]) => vec![Clause::If(self.expression(test)?, self.expression(yes)?)],
            (Special::If, [test, yes, no]) => {
                vec![Clause::If(self.expression(test)?, self.expression(yes)?), Clause::Else(self.expression(no)?)]
            }
            (Special::When, [test, body @ ..]) => vec![Clause::If(self.expression(test)?, self.sequence(body, at)?)],
            (Special::Unless, [test, body @ ..]) => {
                let skip = Clause::If(self.expression(test)?, self.tree.unspecified(at));
                vec![skip, Clause::Else(self.sequence(body, at)?)]
            }
            (Special::And, tests) => return self.and(tests, at),
            (Special::Or, tests) => return self.expressions(tests).map(|tests| self.or(tests, at)),
            (Special::Cond, clauses) => self.clauses(Special::Cond, clauses, Self::cond_clause)?,
            (Special::Case, [key, clauses @ ..]) => return self.case(key, clauses, at),
            _ => return Err(self.malformed(form.special, form.whole)),
        };
        Ok(self.chain(clauses, at))
    }

    fn chain(&mut self, clauses: Vec<Clause>, at: Position) -> ExprId {
        let mut rest = self.tree.unspecified(at);
        for clause in clauses.into_iter().rev() {
            rest = match clause {
                Clause::If(test, yes) => self.tree.add(Expr::If(test, yes, rest), at),
                Clause::Or(test) => self.tree.add(Expr::Or(test, rest), at),
                Clause::Arrow(variable, test, yes) => {
                    let value = self.tree.local(variable, at);
                    let choice = self.tree.add(Expr::If(value, yes, rest), at);
                    self.tree.bind(vec![(variable, test)], choice, at)
                }
                Clause::Else(value) => value,
            };
        }
        rest
    }

    fn and(&mut self, tests: &[&Syntax], at: Position) -> Expanded {
        let tests = self.expressions(tests)?;
        let no = self.tree.constant(Constant::Boolean(false), at);
        let all = tests.into_iter().rev().reduce(|rest, test| self.tree.add(Expr::If(test, rest, no), at));
        Ok(all.unwrap_or_else(|| self.tree.constant(Constant::Boolean(true), at)))
    }

    fn or(&mut self, tests: Vec<ExprId>, at: Position) -> ExprId {
        let any = tests.into_iter().rev().reduce(|rest, test| self.tree.add(Expr::Or(test, rest), at));
        any.unwrap_or_else(|| self.tree.constant(Constant::Boolean(false), at))
    }

    /// `expand` gets the head of each clause, or `None` for `else`, and the rest of it.
    fn clauses(
        &mut self,
        special: Special,
        clauses: &[&Syntax],
        mut expand: impl FnMut(&mut Self, Option<&Syntax>, &[&Syntax], Position) -> Expanded<Clause>,
    ) -> Expanded<Vec<Clause>> {
        let mut expanded = Vec::with_capacity(clauses.len());
        for clause in clauses {
            let [head, body @ ..] = &self.list(special, clause)?[..] else {
                return Err(self.malformed(special, clause));
            };
            let head = Some(*head).filter(|head| !self.is_special(head, Special::Else));
            if head.is_none() && expanded.len() + 1 < clauses.len() {
                return Err(self.error("the `else` clause must be the last", clause.at));
            }
            expanded.push(expand(self, head, body, clause.at)?);
        }
        Ok(expanded)
    }

    fn cond_clause(&mut self, test: Option<&Syntax>, body: &[&Syntax], at: Position) -> Expanded<Clause> {
        let Some(test) = test else { return self.sequence(body, at).map(Clause::Else) };
        let test = self.expression(test)?;
        Ok(match body {
            [] => Clause::Or(test),
            [arrow, _] if self.is_special(arrow, Special::Arrow) => {
                let value = self.tree.variable(None);
                Clause::Arrow(value, test, self.consequent(value, body, at)?)
            }
            _ => Clause::If(test, self.sequence(body, at)?),
        })
    }

    /// The body of a clause, which may pass `value` on with `=>`.
    fn consequent(&mut self, value: VariableId, body: &[&Syntax], at: Position) -> Expanded {
        match body {
            [arrow, receiver] if self.is_special(arrow, Special::Arrow) => {
                let receiver = self.expression(receiver)?;
                let value = self.tree.local(value, at);
                Ok(self.tree.call(receiver, vec![value], at))
            }
            _ => self.sequence(body, at),
        }
    }

    fn case(&mut self, key: &Syntax, clauses: &[&Syntax], at: Position) -> Expanded {
        let value = self.expression(key)?;
        let key = self.tree.variable(None);
        let clauses = self.clauses(Special::Case, clauses, |this, data, body, at| {
            let consequent = this.consequent(key, body, at)?;
            let Some(data) = data else { return Ok(Clause::Else(consequent)) };
            let tests = this.list(Special::Case, data)?.into_iter().map(|datum| this.is_datum(key, datum));
            let tests = tests.collect::<Expanded<_>>()?;
            Ok(Clause::If(this.or(tests, at), consequent))
        })?;
        let choice = self.chain(clauses, at);
        Ok(self.tree.bind(vec![(key, value)], choice, at))
    }

    fn is_datum(&mut self, key: VariableId, datum: &Syntax) -> Expanded {
        let boxed = matches!(datum.atom(), Some(Constant::Number(_) | Constant::Flonum(_)));
        let args = vec![self.tree.local(key, datum.at), self.quote(datum)?];
        Ok(self.tree.apply(if boxed { "eqv?" } else { "eq?" }, args, datum.at))
    }
}
