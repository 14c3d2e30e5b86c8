//! Turns the procedures with which macros share code, as `match` does for its next clause, into targets of jumps.
//!
//! A patch can see procedures and frames, so only what no patch can tell is changed: the user did not name the procedure,
//! and each of its calls would have taken over the frame.

use super::{Expr, ExprId, Tree, VariableId};

impl Tree {
    /// The tree must be complete.
    pub fn make_joins(&mut self) {
        let bodies = (0..self.next().0).filter_map(|id| self.as_lambda(ExprId(id))).map(|lambda| lambda.body);
        let mut binders: Vec<ExprId> =
            bodies.flat_map(|body| self.tails(body)).filter(|&id| self.candidate(id).is_some()).collect();
        // Inner ones come first, so that a call from one of them counts as a tail call too.
        binders.sort_unstable();
        binders.into_iter().for_each(|binder| _ = self.make_join(binder));
    }

    /// The variable, its lambda and its scope, if `id` binds one procedure that a macro has named and only calls.
    fn candidate(&self, id: ExprId) -> Option<(VariableId, ExprId, ExprId)> {
        let (Expr::Let(bindings, scope) | Expr::Fix(bindings, scope)) = &self[id] else { return None };
        let [(name, value)] = bindings[..] else { return None };
        let (variable, lambda) = (&self[name], self.as_lambda(value)?);
        variable.identifier.as_ref()?.origin()?;
        (self.is_only_called(name, lambda) && !lambda.generated).then_some((name, value, *scope))
    }

    fn make_join(&mut self, binder: ExprId) -> Option<()> {
        let (name, lambda, scope) = self.candidate(binder)?;
        let calls = self[name].calls.clone();
        self.makes_tail_calls(scope, name, calls.len()).then_some(())?;
        let (formals, body) = self.dissolve(lambda)?;
        self[binder] = Expr::Join(name, scope, formals.variables, body);
        for call in calls {
            self[call] = Expr::Continue(name, self.take_args(call));
        }
        Some(())
    }
}
