//! Turns local procedures into loops.
//!
//! A procedure that is called from one place outside itself, and otherwise only tail-calls itself, moves to that
//! place as a `Loop`. Inner procedures are tried first, so a call from an inner loop counts as a tail call too.

use super::{Call, Expr, ExprId, Tree, VariableId};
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
        let fits = |&call: &ExprId| match &self[call] {
            Expr::Call(Call { args, site: None, .. }) => lambda.formals.takes_exactly(args.len()),
            _ => false,
        };
        if lambda.elidable || variable.references != variable.calls.len() {
            return None;
        }
        let (inside, outside): (Vec<ExprId>, Vec<ExprId>) =
            variable.calls.iter().partition(|call| (lambda.first..id).contains(call));
        let [entry] = outside[..] else { return None };
        let tail_calls = self.tail_calls(lambda.body).filter(|&call| self.is_call_of(call, name));
        if (inside.is_empty() && !variable.names_loop)
            || !variable.calls.iter().all(fits)
            || tail_calls.take(inside.len()).count() != inside.len()
        {
            return None;
        }
        let parameters = lambda.formals.variables.clone();
        let body = lambda.body;
        let bindings = parameters.into_iter().zip(self.take_args(entry)).collect();
        self[entry] = Expr::Loop(name, bindings, body);
        for call in inside {
            self[call] = Expr::Continue(name, self.take_args(call));
        }
        Some(())
    }

    fn take_args(&mut self, call: ExprId) -> Vec<ExprId> {
        if let Expr::Call(call) = &mut self[call] { std::mem::take(&mut call.args) } else { Vec::new() }
    }
}
