//! Turns local procedures into loops.
//!
//! A procedure that is called from one place outside itself, and otherwise only tail-calls itself, moves to that
//! place as a `Loop`. Inner procedures are tried first, so a call from an inner loop counts as a tail call too.

use super::{Expr, ExprId, Tree, VariableId};
use crate::bytecode::Position;

impl Tree {
    /// Binds mutually recursive procedures around `body`. All references to them must have been made, and only a
    /// lone one may be assigned.
    pub fn fix(&mut self, procedures: Vec<(VariableId, ExprId)>, body: ExprId, at: Position) -> ExprId {
        if let [(variable, lambda)] = procedures[..] {
            if self[variable].assigned {
                let nothing = self.unspecified(at);
                let assignment = self.set_local(variable, lambda, at);
                let body = self.after(vec![assignment], body);
                return self.bind(vec![(variable, nothing)], body, at);
            }
            if self.make_loop(variable, lambda).is_some() {
                return body;
            }
        }
        self.add(Expr::Fix(procedures, body), at)
    }

    fn make_loop(&mut self, name: VariableId, id: ExprId) -> Option<()> {
        let variable = &self[name];
        let lambda = self.as_lambda(id)?;
        let (inside, outside): (Vec<ExprId>, Vec<ExprId>) =
            variable.calls.iter().partition(|call| (lambda.first..id).contains(call));
        let [entry] = outside[..] else { return None };
        if (inside.is_empty() && !variable.names_loop)
            || !self.is_only_called(name, lambda)
            || !self.makes_tail_calls(lambda.body, name, inside.len())
        {
            return None;
        }
        let (formals, body) = self.dissolve(id)?;
        let bindings = formals.variables.into_iter().zip(self.take_args(entry)).collect();
        self[entry] = Expr::Loop(name, bindings, body);
        for call in inside {
            self[call] = Expr::Continue(name, self.take_args(call));
        }
        Some(())
    }
}
