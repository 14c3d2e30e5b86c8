//! Makes calls, as cheaper nodes where the operator is known.

use super::{Call, Expr, ExprId, Formals, Lambda, Site, Speculation, Tree, VariableId};
use crate::bytecode::{Constant, Position};
use crate::environment::{Binding, Calls, Definition};
use std::rc::Rc;
use tracejit_runtime::primitives::{self, Intrinsic, Predicates, Returns, Vectors};

/// The intrinsic that the primitive called `name` is. The primitives of the VM are none.
fn intrinsic(name: &str) -> Option<Intrinsic> {
    primitives::find(name)?.intrinsic
}

pub fn is_negation(primitive: &str) -> bool {
    intrinsic(primitive) == Some(Intrinsic::Predicates(Predicates::Not))
}

impl Tree {
    pub fn call(&mut self, operator: ExprId, args: Vec<ExprId>, at: Position) -> ExprId {
        let inherited = self.inherited(operator);
        let callee = inherited.map(|(own, _)| own.clone());
        if let (Expr::Primitive(primitive), _) | (_, Some((_, Binding::Primitive(primitive)))) =
            (&self[operator], inherited)
            && (primitive.min_args..=primitive.max_args.unwrap_or(usize::MAX)).contains(&args.len())
        {
            return self.apply_pairwise(&primitive.name.clone(), args, callee, at);
        }
        if self.as_lambda(operator).is_some_and(|lambda| lambda.formals.takes_exactly(args.len()))
            && let Some((formals, body)) = self.dissolve(operator)
        {
            return self.bind(formals.variables.into_iter().zip(args).collect(), body, at);
        } else if let Expr::Local(variable) = self[operator] {
            let call = self.next();
            self[variable].calls.push(call);
        }
        let call = self.add(Expr::Call(Call { operator, args, site: None }), at);
        // The procedure that takes the import's place is owed a tail call.
        self.speculate(call, callee.filter(|_| self.keeps_caller(operator)), None);
        call
    }

    /// The variable that `id` reads and the import that it inherits, if that is expected to last.
    pub fn inherited(&self, id: ExprId) -> Option<(&Definition, &Binding)> {
        let Expr::Global(own, _) = &self[id] else { return None };
        let inheritance = self.inheritances.get(own).filter(|inheritance| !inheritance.will_be_defined)?;
        Some((own, &inheritance.import))
    }

    fn speculate(&mut self, node: ExprId, callee: Option<Definition>, evaluated: Option<Vec<ExprId>>) {
        self.speculations.extend(callee.map(|callee| (node, Speculation { callee, evaluated })));
    }

    pub fn apply(&mut self, primitive: &str, args: Vec<ExprId>, at: Position) -> ExprId {
        self.add(Expr::Apply(primitive.into(), args), at)
    }

    /// Applies arithmetic and comparisons to two arguments at a time, once all of them have been evaluated.
    fn apply_pairwise(
        &mut self,
        primitive: &str,
        args: Vec<ExprId>,
        callee: Option<Definition>,
        at: Position,
    ) -> ExprId {
        let pairwise = primitives::find(primitive).filter(|declared| declared.is_pairwise);
        let is_fold = args.len() > 2 && pairwise.is_some_and(|declared| declared.result != Returns::Boolean);
        if !(is_fold || args.len() == 3 && pairwise.is_some()) {
            let application = self.apply(primitive, args, at);
            self.speculate(application, callee, None);
            return application;
        }
        let bindings: Vec<_> = args.into_iter().map(|arg| (self.variable(None), arg)).collect();
        let values: Vec<_> = bindings.iter().map(|&(variable, _)| self.local(variable, at)).collect();
        let body = if is_fold {
            values[1..].iter().fold(values[0], |left, &right| self.apply(primitive, vec![left, right], at))
        } else {
            // The last argument has its type checked even when the first comparison fails.
            let [first, second, check] = [0, 1, 1].map(|from| self.apply(primitive, values[from..from + 2].into(), at));
            let no = self.constant(Constant::Boolean(false), at);
            let otherwise = self.after(vec![check], no);
            self.add(Expr::If(first, second, otherwise), at)
        };
        self.speculate(body, callee, Some(values));
        self.bind(bindings, body, at)
    }

    /// `(call-with-values producer consumer)` without the calls, if the consumer is a lambda.
    pub fn call_with_values(&mut self, producer: ExprId, consumer: ExprId, at: Position) -> Option<ExprId> {
        let (formals, body) = self.dissolve(consumer)?;
        let values = self.call(producer, Vec::new(), at);
        Some(self.receive(formals, values, body, at))
    }

    pub fn receive(&mut self, formals: Formals, values: ExprId, body: ExprId, at: Position) -> ExprId {
        match &self[values] {
            Expr::Apply(primitive, args)
                if intrinsic(primitive) == Some(Intrinsic::Vectors(Vectors::Values))
                    && formals.takes_exactly(args.len()) =>
            {
                self.bind(formals.variables.into_iter().zip(args.iter().copied()).collect(), body, at)
            }
            _ => self.add(Expr::Receive(formals, values, body), at),
        }
    }

    /// Labels the calls that give `expr` its value.
    pub fn label_calls(&mut self, expr: ExprId, mut site: Site) {
        site.variables.retain(|&variable| !self[variable].names_loop && !self.is_uninitialised(variable));
        site.variables.iter().for_each(|&variable| self.refer_to(variable));
        let site = Rc::new(site);
        for id in self.tail_calls(expr).collect::<Vec<_>>() {
            if let Expr::Call(call) = &mut self[id] {
                call.site = Some(site.clone());
            }
        }
    }

    /// `expr` and all that is in tail position in it.
    pub(super) fn tails(&self, expr: ExprId) -> impl Iterator<Item = ExprId> {
        let mut pending = vec![expr];
        std::iter::from_fn(move || {
            let id = pending.pop()?;
            match self[id] {
                Expr::If(_, first, second) | Expr::Join(_, first, _, second) => pending.extend([second, first]),
                Expr::Or(_, last)
                | Expr::Sequence(_, last)
                | Expr::Let(_, last)
                | Expr::Fix(_, last)
                | Expr::Receive(_, _, last)
                | Expr::Loop(_, _, last) => pending.push(last),
                _ => {}
            }
            Some(id)
        })
    }

    /// The calls without a label that are in tail position in `expr`.
    fn tail_calls(&self, expr: ExprId) -> impl Iterator<Item = ExprId> {
        self.tails(expr).filter(|&id| matches!(self[id], Expr::Call(Call { site: None, .. })))
    }

    /// Whether `expr` has `count` tail calls of `variable`, or more.
    pub(super) fn makes_tail_calls(&self, expr: ExprId, variable: VariableId, count: usize) -> bool {
        let is_callee = |id: ExprId| matches!(self[id], Expr::Local(callee) if callee == variable);
        let is_wanted = |&id: &ExprId| matches!(&self[id], Expr::Call(call) if is_callee(call.operator));
        self.tail_calls(expr).filter(is_wanted).take(count).count() == count
    }

    /// Whether each use of `name` is a call of `lambda` that a jump could replace.
    pub(super) fn is_only_called(&self, name: VariableId, lambda: &Lambda) -> bool {
        let variable = &self[name];
        let fits = |&call: &ExprId| match &self[call] {
            Expr::Call(Call { args, site: None, .. }) => lambda.formals.takes_exactly(args.len()),
            _ => false,
        };
        !lambda.elidable && variable.references == variable.calls.len() && variable.calls.iter().all(fits)
    }

    pub(super) fn take_args(&mut self, call: ExprId) -> Vec<ExprId> {
        if let Expr::Call(call) = &mut self[call] { std::mem::take(&mut call.args) } else { Vec::new() }
    }

    /// Whether a call of `operator` leaves the caller's frame in place, so that errors can point at it.
    pub fn keeps_caller(&self, operator: ExprId) -> bool {
        match self[operator] {
            Expr::Global(_, calls) => calls == Calls::KeepCaller,
            Expr::Local(variable) => self[variable].keeps_caller && !self[variable].assigned,
            Expr::Primitive(_) => true,
            _ => false,
        }
    }

    /// Whether the value of `id` is always `#t` or `#f`.
    pub fn is_boolean(&self, id: ExprId) -> bool {
        let is_predicate =
            |name: &str| primitives::find(name).is_some_and(|declared| declared.result == Returns::Boolean);
        matches!(&self[id], Expr::Apply(name, _) if is_predicate(name)) && self.is_final(id)
    }

    /// Whether the application `id` can be taken to mean its primitive for good.
    pub fn is_final(&self, id: ExprId) -> bool {
        self.folds_imports || !self.speculations.contains_key(&id)
    }
}
