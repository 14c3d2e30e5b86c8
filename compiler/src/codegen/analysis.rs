//! Finds each lambda's free variables, and the variables that need a box.
//!
//! An assigned variable needs one if a closure shares it, or if it is read after a call: a continuation copies
//! frames, and entering it again must not undo assignments.

use crate::limits::with_stack;
use crate::tree::{Expr, ExprId, Tree, VariableId};
use rustc_hash::{FxHashMap, FxHashSet};

pub struct Analysis {
    /// For each lambda, in the order of their first use.
    pub free: FxHashMap<ExprId, Vec<VariableId>>,
    /// By variable.
    pub boxed: Vec<bool>,
}

/// The state of the walk when a variable was bound.
#[derive(Clone, Copy, Default)]
struct Birth {
    lambdas: usize,
    loops: usize,
    calls: usize,
}

struct Walk<'a> {
    tree: &'a Tree,
    result: Analysis,
    births: Vec<Birth>,
    /// The free variables of each lambda around the node.
    lambdas: Vec<(Vec<VariableId>, FxHashSet<VariableId>)>,
    /// The loops around the node.
    loops: Vec<Loop>,
    /// The most calls on a path to the node.
    calls: usize,
}

struct Loop {
    name: VariableId,
    /// [`Walk::calls`] at its header.
    calls: usize,
    /// A call may come between one iteration and the next.
    repeats_calls: bool,
    /// The assigned variables from just outside that it reads.
    reads: Vec<VariableId>,
}

pub fn analyse(tree: &Tree, main: ExprId) -> Analysis {
    let count = tree.variables.len();
    let result = Analysis { free: FxHashMap::default(), boxed: vec![false; count] };
    let births = vec![Birth::default(); count];
    let mut walk = Walk { tree, result, births, lambdas: Vec::new(), loops: Vec::new(), calls: 0 };
    walk.visit(main);
    walk.result
}

impl Walk<'_> {
    fn bind(&mut self, variables: impl IntoIterator<Item = VariableId>) {
        let birth = Birth { lambdas: self.lambdas.len(), loops: self.loops.len(), calls: self.calls };
        variables.into_iter().for_each(|variable| self.births[variable.index()] = birth);
    }

    fn mention(&mut self, variable: VariableId) {
        for (free, seen) in self.lambdas[self.births[variable.index()].lambdas..].iter_mut().rev() {
            if !seen.insert(variable) {
                break;
            }
            free.push(variable);
            self.result.boxed[variable.index()] |= self.tree[variable].assigned;
        }
    }

    fn read(&mut self, variable: VariableId) {
        self.mention(variable);
        if self.tree[variable].assigned {
            let birth = self.births[variable.index()];
            self.result.boxed[variable.index()] |= birth.calls != self.calls;
            if let Some(outermost) = self.loops.get_mut(birth.loops) {
                outermost.reads.push(variable);
            }
        }
    }

    fn visit_all(&mut self, exprs: impl IntoIterator<Item = ExprId>) {
        exprs.into_iter().for_each(|expr| self.visit(expr));
    }

    fn visit(&mut self, id: ExprId) {
        with_stack(|| self.visit_node(id));
    }

    fn visit_node(&mut self, id: ExprId) {
        let tree = self.tree;
        match &tree[id] {
            Expr::Constant(_) | Expr::Global(..) | Expr::Undefined(_) | Expr::Primitive(_) => {}
            &Expr::Local(variable) => self.read(variable),
            &Expr::SetLocal(variable, value) => {
                self.visit(value);
                self.mention(variable);
            }
            &(Expr::SetGlobal(_, value) | Expr::DefineGlobal(_, value) | Expr::Promote(value)) => self.visit(value),
            &Expr::If(test, yes, no) => {
                self.visit(test);
                let before = self.calls;
                self.visit(yes);
                let after_yes = std::mem::replace(&mut self.calls, before);
                self.visit(no);
                self.calls = self.calls.max(after_yes);
            }
            Expr::Continue(name, args) => {
                self.visit_all(args.iter().copied());
                if let Some(target) = self.loops.iter_mut().rfind(|open| open.name == *name) {
                    target.repeats_calls |= target.calls != self.calls;
                }
            }
            &Expr::Or(first, second) => self.visit_all([first, second]),
            Expr::Sequence(statements, value) => self.visit_all(statements.iter().chain([value]).copied()),
            Expr::Apply(_, args) | Expr::Hint(_, args) => self.visit_all(args.iter().copied()),
            Expr::Lambda(lambda) => {
                let calls = self.calls;
                self.lambdas.push(Default::default());
                self.bind(lambda.formals.variables.iter().copied());
                self.visit(lambda.body);
                self.result.free.extend(self.lambdas.pop().map(|(free, _)| (id, free)));
                self.calls = calls;
            }
            Expr::Call(call) => {
                self.visit_all([&call.operator].into_iter().chain(&call.args).copied());
                self.calls += 1;
                call.site.iter().flat_map(|site| &site.variables).for_each(|&variable| self.read(variable));
            }
            Expr::Let(bindings, body) => {
                self.visit_all(bindings.iter().map(|&(_, value)| value));
                self.bind(bindings.iter().map(|&(variable, _)| variable));
                self.visit(*body);
            }
            Expr::Fix(bindings, body) => {
                self.bind(bindings.iter().map(|&(variable, _)| variable));
                self.visit_all(bindings.iter().map(|&(_, lambda)| lambda).chain([*body]));
            }
            Expr::Receive(formals, values, body) => {
                self.visit(*values);
                self.bind(formals.variables.iter().copied());
                self.visit(*body);
            }
            Expr::Join(_, scope, variables, body) => {
                self.visit(*scope);
                self.bind(variables.iter().copied());
                self.visit(*body);
            }
            Expr::Loop(name, bindings, body) => self.visit_loop(*name, bindings, *body),
        }
    }

    fn visit_loop(&mut self, name: VariableId, bindings: &[(VariableId, ExprId)], body: ExprId) {
        self.visit_all(bindings.iter().map(|&(_, value)| value));
        self.loops.push(Loop { name, calls: self.calls, repeats_calls: false, reads: Vec::new() });
        self.bind(bindings.iter().map(|&(variable, _)| variable));
        self.visit(body);
        if let Some(finished) = self.loops.pop().filter(|finished| finished.repeats_calls) {
            finished.reads.iter().for_each(|variable| self.result.boxed[variable.index()] = true);
            if let Some(outer) = self.loops.last_mut() {
                outer.repeats_calls = true;
            }
        }
    }
}
