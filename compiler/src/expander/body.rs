//! Bodies: definitions and expressions in any order, with the meaning of `letrec*`.

use super::definitions::{Scanned, Statement, Value};
use super::{Expanded, Expander};
use crate::bytecode::Position;
use crate::state::Meaning;
use crate::syntax::Syntax;
use crate::tree::{Formals, Init, VariableId};

/// A statement with its variables.
struct Declared {
    statement: Statement,
    variables: Vec<VariableId>,
    /// It defines a variable of this body again, which assigns it.
    assigns: Option<VariableId>,
}

impl Expander<'_> {
    pub(super) fn body(&mut self, forms: &[&Syntax], at: Position) -> Expanded {
        self.scoped(|this| {
            let declared = this.declare_all(forms)?;
            let definitions = declared.iter().rposition(|item| !item.statement.is_expression()).map_or(0, |at| at + 1);
            let (definitions, expressions) = declared.split_at(definitions);
            this.tree.open_letrec(definitions.iter().map(|item| &item.variables[..]));
            let inits = definitions.iter().map(|item| this.init(item)).collect::<Expanded<_>>()?;
            this.tree.begin_item(false);
            let expressions = expressions.iter().map(|item| this.value(&item.statement)).collect::<Expanded<_>>()?;
            let body = this.tree.sequence(expressions, at);
            Ok(this.tree.close_letrec(inits, body, false, at))
        })
    }

    fn declare_all(&mut self, forms: &[&Syntax]) -> Expanded<Vec<Declared>> {
        let mut pending = forms.iter().rev().copied().cloned().collect();
        let mut declared = Vec::new();
        while let Some(scanned) = self.scan(&mut pending)? {
            match scanned {
                Scanned::Statements(statements) => {
                    declared.extend(statements.into_iter().map(|statement| self.declare(statement)));
                }
                Scanned::Keyword(keyword, meaning) => self.context.scopes.bind(&keyword, meaning),
                Scanned::Declaration(_, form) => declared.push(self.declare(Statement::expression(form))),
            }
        }
        Ok(declared)
    }

    fn declare(&mut self, statement: Statement) -> Declared {
        if let ([name], Value::Expression(_) | Value::Procedure { .. }) = (&statement.names[..], &statement.value)
            && let Some(&Meaning::Variable(variable)) = self.context.scopes.innermost(name)
        {
            return Declared { statement, variables: Vec::new(), assigns: Some(variable) };
        }
        let mut variables = Vec::new();
        for name in &statement.names {
            let variable = self.tree.variable(Some(name));
            self.tree[variable].keeps_caller = matches!(statement.value, Value::RecordProcedure(_));
            self.context.scopes.bind(name, Meaning::Variable(variable));
            variables.push(variable);
        }
        Declared { statement, variables, assigns: None }
    }

    fn init(&mut self, Declared { statement, variables, assigns }: &Declared) -> Expanded<Init> {
        self.tree.begin_item(self.is_procedure(&statement.value));
        let value = self.value(statement)?;
        Ok(match (&statement.value, &variables[..], *assigns) {
            (&Value::Values { rest, .. }, ..) => Init::Values(Formals { variables: variables.clone(), rest }, value),
            (_, &[variable], _) => Init::Variables(vec![(variable, value)]),
            (_, _, Some(variable)) => Init::Statement(self.tree.set_local(variable, value, statement.at)),
            _ => Init::Statement(value),
        })
    }
}
