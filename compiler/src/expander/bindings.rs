//! `lambda`, the `let` family and `do`.

use super::{Expanded, Expander, Form, Special};
use crate::bytecode::Position;
use crate::state::Meaning;
use crate::syntax::{Identifier, Syntax};
use crate::tree::{Expr, ExprId, Formals, Init, VariableId};

/// What is bound, and the syntax of its value.
type Pair<'s> = (&'s Syntax, &'s Syntax);

impl Expander<'_> {
    /// Binds a new variable in the innermost scope.
    pub(super) fn bind_variable(&mut self, special: Special, name: &Syntax) -> Expanded<VariableId> {
        let identifier = self.name(special, name)?;
        if self.context.scopes.innermost(identifier).is_some() {
            return Err(self.error(format!("`{identifier}` is bound twice in this `{}`", special.name()), name.at));
        }
        let variable = self.tree.variable(Some(identifier));
        self.context.scopes.bind(identifier, Meaning::Variable(variable));
        Ok(variable)
    }

    fn bind_formals(&mut self, special: Special, formals: &Syntax) -> Expanded<Formals> {
        let (names, rest) = formal_names(formals);
        let variables = names.into_iter().map(|name| self.bind_variable(special, name)).collect::<Expanded<_>>()?;
        Ok(Formals { variables, rest })
    }

    pub(super) fn lambda(&mut self, special: Special, formals: &Syntax, body: &[&Syntax], at: Position) -> Expanded {
        self.scoped(|this| {
            let first = this.tree.next();
            let formals = this.bind_formals(special, formals)?;
            this.context.timeline.lambdas += 1;
            let body = this.body(body, at)?;
            this.context.timeline.lambdas -= 1;
            Ok(this.tree.lambda(formals, first, body, at))
        })
    }

    pub(super) fn case_lambda(&mut self, form: &Form) -> Expanded {
        let clause = |clause: &&Syntax| match &self.list(form.special, clause)?[..] {
            [formals, body @ ..] if !body.is_empty() => self.lambda(form.special, formals, body, clause.at),
            _ => Err(self.malformed(form.special, clause)),
        };
        let clauses: Vec<_> = form.operands.iter().map(clause).collect::<Expanded<_>>()?;
        Ok(if let [only] = clauses[..] { only } else { self.tree.apply("%case-lambda", clauses, form.at) })
    }

    pub(super) fn binding_form(&mut self, form: &Form) -> Expanded {
        let special = form.special;
        let at = form.at;
        match form.operands {
            [variables, exit, commands @ ..] if special == Special::Do => self.do_loop(variables, exit, commands, at),
            [name, bindings, body @ ..]
                if special == Special::Let && name.identifier().is_some() && !body.is_empty() =>
            {
                self.named_let(name, &self.pairs(special, bindings)?, body, at)
            }
            [bindings, body @ ..] if !body.is_empty() => {
                let pairs = self.pairs(special, bindings)?;
                self.scoped(|this| match special {
                    Special::Let => this.parallel_let(&pairs, body, at),
                    Special::Letrec | Special::LetrecStar => this.letrec(special, &pairs, body, at),
                    Special::LetSyntax | Special::LetrecSyntax => this.let_syntax(special, &pairs, body, at),
                    _ => this.stepwise_let(special, &pairs, body, at),
                })
            }
            _ => Err(self.malformed(special, form.whole)),
        }
    }

    fn pairs<'s>(&self, special: Special, bindings: &'s Syntax) -> Expanded<Vec<Pair<'s>>> {
        let pair = |binding: &'s Syntax| match self.list(special, binding)?[..] {
            [name, value] => Ok((name, value)),
            _ => Err(self.malformed(special, binding)),
        };
        self.list(special, bindings)?.into_iter().map(pair).collect()
    }

    /// Expands the value of a variable, naming it if it is a procedure.
    pub(super) fn named_value(&mut self, name: Option<&Identifier>, value: &Syntax) -> Expanded {
        let value = self.expression(value)?;
        if let Some(name) = name {
            self.tree.name_procedure(value, name.name());
        }
        Ok(value)
    }

    fn values_of(&mut self, pairs: &[Pair]) -> Expanded<Vec<ExprId>> {
        pairs.iter().map(|(name, value)| self.named_value(name.identifier(), value)).collect()
    }

    fn variables_of(&mut self, special: Special, pairs: &[Pair]) -> Expanded<Vec<VariableId>> {
        pairs.iter().map(|(name, _)| self.bind_variable(special, name)).collect()
    }

    fn parallel_let(&mut self, pairs: &[Pair], body: &[&Syntax], at: Position) -> Expanded {
        let values = self.values_of(pairs)?;
        let bindings = self.variables_of(Special::Let, pairs)?.into_iter().zip(values).collect();
        let body = self.body(body, at)?;
        Ok(self.tree.bind(bindings, body, at))
    }

    /// `let*`, `let-values` and `let*-values`, which make one node for each binding.
    fn stepwise_let(&mut self, special: Special, pairs: &[Pair], body: &[&Syntax], at: Position) -> Expanded {
        let mut outer_values = self.values_of(if special == Special::LetValues { pairs } else { &[] })?.into_iter();
        let mut steps = Vec::new();
        for &(names, value) in pairs {
            let value = match outer_values.next() {
                Some(value) => value,
                None => {
                    let value = self.named_value(names.identifier(), value)?;
                    self.context.scopes.open();
                    value
                }
            };
            steps.push(match special {
                Special::LetStar => (Formals::fixed(vec![self.bind_variable(special, names)?]), value),
                _ => (self.bind_formals(special, names)?, value),
            });
        }
        let body = self.body(body, at)?;
        Ok(steps.into_iter().rev().fold(body, |body, (formals, value)| match special {
            Special::LetStar => self.tree.bind(vec![(formals.variables[0], value)], body, at),
            _ => self.tree.receive(formals, value, body, self.tree.position(value)),
        }))
    }

    fn letrec(&mut self, special: Special, pairs: &[Pair], body: &[&Syntax], at: Position) -> Expanded {
        let variables = self.variables_of(special, pairs)?;
        self.tree.open_letrec(variables.chunks(1));
        let mut inits = Vec::new();
        for (&variable, (name, value)) in variables.iter().zip(pairs) {
            self.tree.begin_item(self.is_lambda(value));
            inits.push(Init::Variables(vec![(variable, self.named_value(name.identifier(), value)?)]));
        }
        self.tree.begin_item(false);
        let body = self.body(body, at)?;
        Ok(self.tree.close_letrec(inits, body, special == Special::Letrec, at))
    }

    pub(super) fn is_lambda(&self, syntax: &Syntax) -> bool {
        syntax.pair().is_some_and(|(head, _)| {
            self.is_special(head, Special::Lambda) || self.is_special(head, Special::CaseLambda)
        })
    }

    fn let_syntax(&mut self, special: Special, pairs: &[Pair], body: &[&Syntax], at: Position) -> Expanded {
        let mut scope = self.context.scope();
        scope.depth -= usize::from(special == Special::LetSyntax);
        let macros = pairs
            .iter()
            .map(|(keyword, spec)| self.keyword_meaning(self.name(special, keyword)?, spec, scope.clone()))
            .collect::<Expanded<Vec<_>>>()?;
        for ((keyword, _), meaning) in pairs.iter().zip(macros) {
            self.context.scopes.bind(self.name(special, keyword)?, meaning);
        }
        self.body(body, at)
    }

    fn named_let(&mut self, name: &Syntax, pairs: &[Pair], body: &[&Syntax], at: Position) -> Expanded {
        let values = self.values_of(pairs)?;
        self.scoped(|this| {
            let first = this.tree.next();
            let procedure = this.bind_variable(Special::Let, name)?;
            this.tree[procedure].names_loop = true;
            this.context.scopes.open();
            let formals = Formals::fixed(this.variables_of(Special::Let, pairs)?);
            let body = this.body(body, at)?;
            let lambda = this.tree.lambda(formals, first, body, at);
            if let Some(name) = name.identifier() {
                this.tree.name_procedure(lambda, name.name());
            }
            let operator = this.tree.local(procedure, at);
            let start = this.tree.call(operator, values, at);
            Ok(this.tree.fix(vec![(procedure, lambda)], start, at))
        })
    }

    fn do_loop(&mut self, variables: &Syntax, exit: &Syntax, commands: &[&Syntax], at: Position) -> Expanded {
        let mut pairs = Vec::new();
        let mut steps = Vec::new();
        for variable in self.list(Special::Do, variables)? {
            let parts = self.list(Special::Do, variable)?;
            let ([name @ step, init] | [name, init, step]) = parts[..] else {
                return Err(self.malformed(Special::Do, variable));
            };
            pairs.push((name, init));
            steps.push(step);
        }
        let [test, results @ ..] = &self.list(Special::Do, exit)?[..] else {
            return Err(self.malformed(Special::Do, exit));
        };
        let values = self.values_of(&pairs)?;
        self.scoped(|this| {
            let bindings = this.variables_of(Special::Do, &pairs)?.into_iter().zip(values).collect();
            let test = this.expression(test)?;
            let result = this.sequence(results, at)?;
            let commands = this.expressions(commands)?;
            let steps = this.expressions(&steps)?;
            let name = this.tree.variable(None);
            let again = this.tree.add(Expr::Continue(name, steps), at);
            let iteration = this.tree.after(commands, again);
            let body = this.tree.add(Expr::If(test, result, iteration), at);
            Ok(this.tree.add(Expr::Loop(name, bindings, body), at))
        })
    }
}

/// The names in a parameter list, and whether the last takes the rest.
pub(super) fn formal_names(formals: &Syntax) -> (Vec<&Syntax>, bool) {
    let (mut names, tail) = formals.elements();
    names.extend(Some(tail).filter(|tail| !tail.is_null()));
    (names, !tail.is_null())
}
